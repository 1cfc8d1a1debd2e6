"""Gathers all that a company's position rests on at one moment, and reworks a notice's figures from it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import (
    BillingDates,
    Deregistration,
    Fact,
    Parameter,
    Participant,
    Reallocation,
    ReallocationPeriod,
    folded,
)
from prudentials.events.notices.exports import DayInputs, EnergyRow, GivenTotal, Inputs
from prudentials.events.notices.notice import Figures
from prudentials.market_time import NEVER, Day, Instant, Span, day_ended, midnight, spans_between
from prudentials.regions import REGION_ROW
from prudentials.rules.billing.periods import NOTHING, Moment, Period, Traded, periods_of
from prudentials.rules.notices.calls import figures_of
from prudentials.rules.notices.reproduction import Reworking
from prudentials.rules.register.companies import Company
from prudentials.rules.register.versions import FactBook
from prudentials.runtime.state import State
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.totals import Totals
from prudentials.state.ledger.trading import Trading


def reallocations_of(book: FactBook, company: Company) -> list[Reallocation]:
    """List every row of each reallocation to which the company is, or was, a party."""
    rows = book.rows(Reallocation)
    own = {folded(row.reallocation_id) for row in rows if {row.credit_company_id, row.debit_company_id} & company.ids}
    return [row for row in rows if folded(row.reallocation_id) in own]


def gather_inputs(trading: Trading, totals: Totals, company: Company, moment: Moment, first_day: Day) -> Inputs:
    """Gather the inputs of a company's position. Days before `first_day` are trimmed, and have only their totals."""
    book, traded = trading.facts.book, totals.periods_before(moment.current)
    reallocations = reallocations_of(book, company)
    days: list[DayInputs] = []
    given: list[GivenTotal] = []
    for period in periods_of(company, {**traded, moment.current: {}}, moment):
        spans = list(spans_between(max(moment.opened, midnight(period.start)), _end_of(period, moment)))
        is_open = period.start == moment.current or not (period.is_paid or period.start < first_day)
        itemised = company.ids - period.billed_ids if is_open else set()
        days += [_day(trading, span, itemised, reallocations) for span in spans if itemised]
        given += _given(period.start, company.ids - itemised, traded.get(period.start, {}))
    facts = sorted(
        _facts(book, company, reallocations),
        key=lambda fact: (type(fact).__name__, repr(fact.key), fact.known, fact.place),
    )
    times = {"opened": moment.opened, "end": moment.end, "at": moment.at}
    times |= {"confirm_after": moment.confirm_after} if moment.confirm_after < NEVER else {}
    return Inputs.model_validate({"company_id": company.id, **times, "facts": facts, "days": days, "given": given})


def _end_of(period: Period, moment: Moment) -> int:
    return min(moment.end, midnight(period.start + 7))


def _day(trading: Trading, span: Span, ids: set[str], reallocations: list[Reallocation]) -> DayInputs:
    day, prices = trading.energy.of(span.day), trading.rrp(span).used
    energy = [
        EnergyRow(participant_id=name, region=region, nano_mwh=values.tolist())
        for name, region in sorted(account for account in day.rows if account[0] in ids)
        if (values := day.nano_mwh[day.rows[name, region], span.columns_in(day.span)]).any()
    ]
    regions = {row.region for row in energy} | {row.region for row in reallocations}
    rrp = {
        region: [None if np.isnan(price) else price for price in prices[REGION_ROW[region]].tolist()]
        for region in sorted(regions)
    }
    return DayInputs(start=span.start, end=span.end, rrp=rrp, energy=energy)


def _given(period: Day, ids: set[str], traded: Mapping[str, Traded]) -> Iterator[GivenTotal]:
    for name in sorted(ids):
        total = traded.get(name, NOTHING)
        yield GivenTotal(
            period_start=midnight(period),
            participant_id=name,
            energy=total.energy,
            reallocations=total.reallocations,
            dated_reallocations=list(total.dated_reallocations),
            gaps=list(total.gaps[:1]),
        )


def _facts(book: FactBook, company: Company, reallocations: list[Reallocation]) -> list[Fact]:
    own = {folded(row.reallocation_id) for row in reallocations}
    return [
        *(row for row in book.rows(Participant) if company.answers_to(row.company_id)),
        *company.entries,
        *(row for row in company.aemo.rows if not isinstance(row, Reallocation)),
        *reallocations,
        *(row for row in book.rows(ReallocationPeriod) if folded(row.reallocation_id) in own),
        *(row for row in book.rows(Deregistration) if folded(row.reallocation_id) in own),
        *book.rows(Parameter),
        *book.rows(BillingDates),
    ]


def as_known_now(ledger: State, company_id: str, frozen: Figures, received_at: Instant | None = None) -> Figures:
    """Rework a notice's figures from today's inputs. `received_at` is that of the action that froze them, if any."""
    books, trading = Books(ledger), Trading(ledger)
    if not (company := books.companies.get(company_id)):
        raise RefusedError(f"{company_id} is no longer in the ledger, so it has no figures to compare.")
    if day_ended(frozen.trading_to) < books.trim.first_day:
        raise RefusedError("The intervals of that time are no longer held. The notice's export has them as they were.")
    moment = replace(books.now, end=frozen.trading_to, at=frozen.at)
    inputs = gather_inputs(trading, books.totals, company, moment, books.trim.first_day)
    facts = [fact for fact in inputs.facts if not _came_just_after(fact, frozen.at, received_at or frozen.at)]
    position = Reworking(inputs.model_copy(update={"facts": facts})).position
    if position.trading_limit is None:
        raise RefusedError(f"As now known, {company_id} had no limits or credit support then, and was unassessed.")
    figures = figures_of(position, frozen.trading_to, frozen.at)
    return figures if position.status == "breach" else figures.model_copy(update={"call_amount": 0.0})


def _came_just_after(fact: Fact, at: Instant, received_at: Instant) -> bool:
    """Say whether a fact is a response entered in the very second of the notice, which is no revision of it."""
    starts = (getattr(fact, name, None) for name in ("at", "paid_at", "valid_from"))
    return at in starts and (fact.received_at or 0) > received_at
