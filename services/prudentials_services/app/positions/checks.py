"""Whether positions can be relied on: what is still missing, and how they compare with other figures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from prudentials.errors import RefusedError
from prudentials.events.inputs.aemo_facts import CompanyPosition
from prudentials.formats.loading import read_paths
from prudentials.market_time import DAY, Instant, day_at, midnight
from prudentials.rules import readiness
from prudentials.rules.aemo.reports import AemoReports
from prudentials.rules.billing import reconciliation
from prudentials.rules.energy.estimate_errors import LevelError, estimate_errors
from prudentials.rules.readiness import Finding
from prudentials.rules.reconciling.assessments import PositionDifference, against_aemo, not_compared
from prudentials.rules.reconciling.ours import OurLedger
from prudentials.rules.register.companies import Company
from prudentials.runtime.process.health import read_health
from prudentials.state.energy.estimates import Estimates
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.ledger.trading import Trading
from prudentials.state.loads.problems import dead_letter_problems
from prudentials.wording import some_of
from prudentials_services.app.replay import OpenedSource, Source, opened

_EVERY_DAY = 36_500


def doctor(source: Source) -> list[Finding]:
    with opened(source) as subject:
        return sorted(_findings(subject), key=lambda finding: (finding.severity, finding.check))


def _findings(subject: OpenedSource) -> Iterator[Finding]:
    where = subject.redis, subject.namespace
    for health in read_health(*where):
        if not health.ok:
            yield Finding(check="services", severity="missing", message=f"{health.service}: {health.error}")
    snapshot = subject.views.positions.snapshot()
    if tick := snapshot.tick:
        review_days = StoredFacts(subject.views.ledger).parameters.whole("review_days", tick.end)
        yield from readiness.opening_statements(snapshot.positions)
        yield from readiness.limits(snapshot.positions)
        yield from readiness.incomplete(snapshot.positions, tick)
        yield from readiness.like_day_history(Estimates(subject.views.estimator), tick.end)
        yield from readiness.days_for_review(tick.opened, tick.end, review_days)
    else:
        message = "The ledger has not opened. Load prices from the start of the oldest unpaid week."
        yield Finding(check="prices", severity="missing", message=message)
    yield from readiness.problems([*subject.views.problems, *dead_letter_problems(*where)])


@dataclass(frozen=True)
class Reconciliation:
    as_at: Instant
    statements: list[reconciliation.StatementDifference]
    positions: list[PositionDifference]
    estimates: list[LevelError]
    estimates_since: Instant


def reconcile(source: Source, aemo: list[Path], company: str | None, days: int) -> Reconciliation:
    """Compare our figures with statements and AEMO's reports, and the latest days' estimates with metering."""
    theirs = _read_aemo(aemo) if aemo else []
    with opened(source) as subject:
        books, estimates = subject.views.books, Estimates(subject.views.estimator)
        companies, points = list(books.companies.values()), estimates.points
        if company is not None:
            if not (companies := [each for each in companies if company in each.ids]):
                raise RefusedError(f"There is no company {company}. There are: {some_of(books.companies, 10)}.")
            points = points.owned_by(companies[0].ids)
            theirs = [row for row in theirs if companies[0].answers_to(row.company_id)]
        statements = [row for each in companies for row in reconciliation.against_statements(books, each)]
        positions = list(_against_aemo(books, companies, theirs))
        start = max(books.now.opened, midnight(day_at(books.now.end - days * DAY)))
        prices = Trading(subject.views.ledger, books.facts).prices
        errors = estimate_errors(estimates, prices, books.facts.parameters, points, start, books.now.end)
        return Reconciliation(books.now.end, statements, positions, errors, start)


def _against_aemo(books: Books, companies: list[Company], given: list[CompanyPosition]) -> Iterator[PositionDifference]:
    """Reconcile the assessments that are loaded, together with any that are only given for this comparison."""
    for company in companies:
        if own := [row for row in given if company.answers_to(row.company_id)]:
            reports = AemoReports([*company.aemo.rows, *own], books.now.calendar)
            company = replace(company, aemo=reports).from_entries(company.entries, books.now.parameters)
        ours = OurLedger(company, books.totals, books.now, books.trim.first_day_of_totals)
        yield from (each.difference for each in against_aemo(ours, _EVERY_DAY))
    for row in given:
        if not any(company.answers_to(row.company_id) for company in companies):
            yield not_compared(row.company_id, row, "We have no company with this id.")


def _read_aemo(paths: list[Path]) -> list[CompanyPosition]:
    with read_paths(paths) as batch:
        facts = (row for message in batch.facts() for row in message.facts)
        if rows := [row for row in facts if isinstance(row, CompanyPosition)]:
            return rows
    raise RefusedError(
        f"There is no PRUDENTIAL,COMPANY_POSITION row in {some_of(map(str, paths))}. Give AEMO's report."
    )
