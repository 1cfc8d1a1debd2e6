"""The whole market as it was known at a past time, and the reports of a day or a month that has closed."""

import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

import orjson
from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Action
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.entries import SignOff
from prudentials.events.inputs.facts import Parameter
from prudentials.events.notices.defaults import Default
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.positions.published import Position
from prudentials.events.topics import CHAIN
from prudentials.market_time import EARLIEST, LATEST, NEVER, Instant, day_number, midnight, show_time
from prudentials.money import Dollars, show
from prudentials.record.folder import RecordFolder
from prudentials.record.image import Image
from prudentials.record.past import states_ever
from prudentials.rules.parameter_history import ParameterValue, values_between
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.versions import FactBook
from prudentials.runtime.versions import release
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.ledger.positions import LatestPositions
from prudentials.state.trims import last_trim
from prudentials.state.views import Views
from prudentials_services.app.credit.audit import AuditRow
from prudentials_services.app.credit.worksheets import worksheet_inputs
from prudentials_services.app.positions.explain import now_and_then
from prudentials_services.app.replay import Files, Source, opened
from prudentials_services.app.running.wiring import factories

# Reading every company's facts would take most of a report's time, and they seldom differ from one to the next.
_FACTS_NOW, _FACTS_THEN = CreditFacts(), CreditFacts()


class ReportedNotice(Model):
    """A call notice that was open at some time in a report's days, as it stands now."""

    id: str
    company_id: str
    raised_at: Time
    outstandings: Dollars = Field(description="As raised, like the next two.")
    trading_limit: Dollars
    call_amount: Dollars
    issued_at: Time | None
    issued_by: str | None
    approved_by: str | None
    issued_amount: Dollars | None
    deadline: Time | None
    received: Dollars
    state: str
    closed_at: Time | None

    @classmethod
    def of(cls, notice: CallNotice) -> "ReportedNotice":
        issue = notice.issue
        return cls(
            **notice.model_dump(include=set(cls.model_fields)),
            issued_at=issue.figures.at if issue else None,
            issued_by=issue.by if issue else None,
            approved_by=issue.approved_by if issue else None,
            issued_amount=notice.amount if issue else None,
            deadline=notice.deadline,
            received=notice.received,
        )


class Signature(Model):
    day: date
    by: str
    at: Time
    note: str
    sha256: str = Field(description="Of the figures that were signed off.")
    load: str | None = Field(description="Void this to withdraw it.")


class MarketReport(Model):
    first_day: date
    last_day: date
    as_at: Time = Field(description="The end of the last day.")
    software: str
    sha256: str = Field(description="Of each company's status, outstandings, trading limit and security.")
    positions: list[Position] = Field(description="As they were known at `as_at`.")
    notices: list[ReportedNotice]
    reviews: list[Review]
    defaults: list[Default]
    actions: list[AuditRow] = Field(description="Those sent or approved in its days, oldest first.")
    approvals: list[AuditRow] = Field(description="Those of the actions that were put to a second officer.")
    parameters: list[ParameterValue] = Field(description="Every value in force in its days, as known at `as_at`.")
    sign_offs: list[Signature]


def positions_at(source: Source, time: Instant | None) -> LatestPositions:
    with now_and_then(source, time) as (_, then):
        return then.positions.snapshot()


def parameters_of(source: Source | None) -> tuple[Parameters, Instant | None]:
    """Give the parameters that a system or some files have, and the ledger's time. Files need no prices."""
    if source is None:
        return Parameters(), None
    if isinstance(source, Files):
        with worksheet_inputs(source.paths, {}, source.progress) as inputs:
            return Parameters(inputs.book.rows(Parameter)), inputs.batch.last_price_end
    with opened(source) as running:
        tick = running.views.tick
        return _FACTS_NOW.read(running.views.ledger).parameters, tick.at if tick else None


def days_of(period: str) -> tuple[date, date]:
    """Read a month or a day as its first day and its last."""
    with suppress(ValueError):
        return (day := date.fromisoformat(period)), day
    return days_of_month(period)


def days_of_month(month: str) -> tuple[date, date]:
    """Give a month's first day and its last.

    >>> [str(day) for day in days_of_month("2024-02")]
    ['2024-02-01', '2024-02-29']
    """
    if not (match := re.fullmatch(r"([12]\d\d\d)-(0?[1-9]|1[0-2])", month.strip())):
        raise RefusedError(f"{month[:40]!r} is not a month. Write the year and then the month, such as 2026-06.")
    year, number = map(int, match.groups())
    following = date(year + number // 12, number % 12 + 1, 1)
    return date(year, number, 1), date.fromordinal(following.toordinal() - 1)


def market_report(source: Source, first: date, last: date) -> MarketReport:
    """Report some whole days. The positions are those that `explain` gives as at the end of the last."""
    start, end = midnight(day_number(first)), midnight(day_number(last) + 1)
    if not EARLIEST <= start < end <= LATEST:
        raise RefusedError(f"{first} lies outside the years 1998 to 2099. Check the year.")
    _check_is_over(source, last, end)
    with now_and_then(source, end) as (now, then):
        ever, positions = _with_retired(source, now, start), then.positions.snapshot().positions
        entries = [each for each in ever.audit.entries()[::-1] if _concerns(each.action, start, end)]
        return MarketReport(
            first_day=first,
            last_day=last,
            as_at=end,
            software=release(),
            sha256=_digest(positions),
            positions=positions,
            notices=[ReportedNotice.of(each) for each in ever.call_notices.every() if _was_open(each, start, end)],
            reviews=[each for each in ever.reviews.every() if _was_open(each, start, end)],
            defaults=[each for each in ever.defaults.every()[::-1] if _was_in_default(each, start, end)],
            actions=list(map(AuditRow.of, entries)),
            approvals=[AuditRow.of(each) for each in entries if each.action.needs_approval or each.action.approved_by],
            parameters=values_between(_FACTS_THEN.read(then.ledger).parameters, start, end - 1),
            sign_offs=[each for each in signatures(_FACTS_NOW.read(now.ledger).book) if first <= each.day <= last],
        )


def signatures(book: FactBook) -> list[Signature]:
    rows = sorted(book.rows(SignOff), key=lambda row: (row.day, row.at))
    return [Signature(**row.model_dump(include=set(Signature.model_fields))) for row in rows]


def _check_is_over(source: Source, last: date, end: Instant) -> None:
    if not isinstance(source, Files):
        with opened(source) as running:
            if (tick := running.views.tick) and tick.end < end:
                raise RefusedError(f"{last} is not over: the ledger has reached {show_time(tick.end)}. Ask after it.")


def _with_retired(source: Source, now: Views, start: Instant) -> Views:
    """Read the record too, if Redis has let go of any notice or action from this time on."""
    if isinstance(source, Files) or last_trim(now.ledger).closed_before <= start:
        return now
    with opened(source) as running:
        folder = RecordFolder.behind(running.redis, source)
    return Views.over(states_ever(Image(folder.path, factories(source)), CHAIN))


def _concerns(action: Action, start: Instant, end: Instant) -> bool:
    """An action that takes effect at the very end is in the closing positions, so it is listed with them."""
    return start <= (action.received_at or 0) < end or start < (action.at or 0) <= end


def _was_open(subject: CallNotice | Review, start: Instant, end: Instant) -> bool:
    return subject.opened_at <= end and (subject.is_open or (subject.closed_at or NEVER) >= start)


def _was_in_default(default: Default, start: Instant, end: Instant) -> bool:
    return default.recorded_at <= end and (default.is_open or any(step.at >= start for step in default.steps))


def _digest(positions: Iterable[Position]) -> str:
    lines = (
        [each.company_id, each.status, *map(show, (each.outstandings, each.trading_limit, each.security))]
        for each in positions
    )
    return hashlib.sha256(orjson.dumps(list(lines))).hexdigest()
