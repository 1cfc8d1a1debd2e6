"""Which weeks need which stage, and the statements, marked as estimates, that each stage issues."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import BillingDates, Parameter, Participant, Statement
from prudentials.market_time import NEVER, Day, Instant, date_of, day_at, interval_seconds, midnight, show_time
from prudentials.money import Dollars, show
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.command_rows import CommandRow, standing
from prudentials.rules.energy.series import Blocks
from prudentials.rules.outage.scaling import BaseWeek, Scaled, WeekDispatch, scale, total_of
from prudentials.rules.outage.tables import BaseAmount, Dispatch, OfInterval, Week, WeeklyAmount
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.companies import company_of_alias
from prudentials.rules.register.versions import FactBook
from prudentials.wording import count_of, some_of

R = TypeVar("R", bound=OfInterval)


@dataclass(frozen=True)
class Request:
    weeks: Sequence[Day] = ()  # none: every week that the inputs allow
    base_week: Day | None = None
    issued_at: Instant | None = None  # none: when the calendar says, or at `now` if that is sooner
    now: Instant | None = None
    finalise: bool = False  # make final statements from the estimated preliminary ones too


@dataclass(frozen=True)
class EstimatedWeek:
    week: Week
    base: Week
    scaled: Scaled


@dataclass
class OutageEstimates:
    statements: list[Statement] = field(default_factory=list)
    weeks: list[EstimatedWeek] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def estimate(entries: Sequence[CommandRow], book: FactBook, blocks: Blocks, request: Request) -> OutageEstimates:
    """Estimate the statements of an outage. Earlier estimates are not inputs, so they may lie among the files."""
    parameters, company_of = Parameters(book.rows(Parameter)), company_of_alias(book.rows(Participant))
    calendar = BillingCalendar(parameters, book.rows(BillingDates))
    stated = [row for row in book.rows(Statement) if row.estimated_from is None]
    data, result = _BaseData(entries, blocks), OutageEstimates()

    def issue(due: Day) -> Instant:
        return request.issued_at or min(midnight(due), request.now or NEVER)

    for week in _weeks_to_scale(data, stated, request, result.notes):
        estimated = data.scaled(week, _base_for(week, data, request), parameters)
        result.weeks.append(estimated)
        result.notes += _remarks(estimated)
        done = {company_of.get(row.company_id, row.company_id) for row in stated if row.period == week}
        totals = {
            name: total for name, total in estimated.scaled.totals.items() if company_of.get(name, name) not in done
        }
        if done:
            result.notes.append(f"Week of {date_of(week)}: {some_of(done)} has a statement, and keeps it.")
        result.statements += preliminaries_from(
            totals, week, estimated.base.start, issue(calendar.dates(week).preliminary)
        )
    waiting = awaiting_finals([*stated, *(result.statements if request.finalise else [])], company_of)
    wanted = [row for row in waiting if not request.weeks or row.period in request.weeks]
    result.statements += [final_from(row, issue(calendar.dates(row.period).final)) for row in wanted]
    result.statements.sort(key=lambda row: (row.period, row.statement == "final", row.company_id))
    if not result.statements:
        raise RefusedError(
            "There is nothing to estimate. Give preliminary statements that have no final one, or a base week and the "
            'dispatch of a later week. To see the inputs, run "prudentials example outage DIR".'
        )
    return result


class _BaseData:
    def __init__(self, entries: Sequence[CommandRow], blocks: Blocks) -> None:
        self.amounts = _by_week(standing(row for row in entries if isinstance(row, BaseAmount)))
        self.dispatch = _by_week(standing(row for row in entries if isinstance(row, Dispatch)))
        self.weekly = standing(row for row in entries if isinstance(row, WeeklyAmount))
        self._blocks = blocks
        for row in self.weekly:
            if day_at(row.period_start) not in self.amounts:
                raise row.refusal("its week has no base_amounts. Correct its period_start, or remove it")

    def scaled(self, start: Day, base_start: Day, parameters: Parameters) -> EstimatedWeek:
        week, base = (Week(day, interval_seconds(start + 6)) for day in (start, base_start))
        old, new = self._market(base), self._market(week)
        for company, region in sorted(old.dispatch_mw.keys() ^ new.dispatch_mw.keys()):
            lacking = start if (company, region) in old.dispatch_mw else base_start
            raise RefusedError(f"{company} ({region}) has no dispatch in the week of {date_of(lacking)}. {_ZEROS}")
        least, tolerance = (parameters.at(name, midnight(start)) for name in _PARAMETERS)
        return EstimatedWeek(week, base, scale(self._base_week(base, old), new, least, tolerance))

    def _market(self, week: Week) -> WeekDispatch:
        if week.start not in self.dispatch:
            raise RefusedError(f"There is no dispatch for the week of {date_of(week.start)}. Add it to that table.")
        dispatch = week.dispatch(self.dispatch[week.start])
        return WeekDispatch(dispatch, week.prices(self._blocks, sorted({region for _, region in dispatch})))

    def _base_week(self, week: Week, market: WeekDispatch) -> BaseWeek:
        amounts = week.amounts(self.amounts[week.start])
        customers, generators, residues = (
            {name[0]: values for name, values in amounts.items() if name[1] == kind}
            for kind in ("customer", "generator", "residue")
        )
        dispatched = {company for company, _ in market.dispatch_mw}
        if idle := generators.keys() - dispatched:
            raise RefusedError(
                f"{some_of(idle)} has generator amounts but no dispatch, so it would get nothing. Add its dispatch, "
                'or if it is not dispatched give its amounts the kind "customer", which is scaled by SF alone.'
            )
        if unpaid := dispatched - generators.keys():
            raise RefusedError(f"{some_of(unpaid)} has dispatch but no generator amounts in the base week. {_ZEROS}")
        weekly = self._weekly(week.start, "residue"), self._weekly(week.start, "transfer")
        return BaseWeek(market, customers, generators, residues, *weekly)

    def _weekly(self, week: Day, kind: str) -> dict[str, Dollars]:
        totals: dict[str, Dollars] = defaultdict(float)
        for row in self.weekly:
            if row.kind == kind and row.period_start == midnight(week):
                totals[row.company_id] += row.weekly_amount
        return dict(totals)


_PARAMETERS = ("outage_least_base_share", "outage_balance_tolerance")
_ZEROS = "Add them. If there was none, a row a day with 0 and 1440 minutes says so."


def _by_week(rows: Iterable[R]) -> Mapping[Day, list[R]]:
    weeks: dict[Day, list[R]] = {}
    for row in rows:
        weeks.setdefault(row.week, []).append(row)
    return weeks


def _weeks_to_scale(data: _BaseData, stated: list[Statement], request: Request, notes: list[str]) -> list[Day]:
    """List the weeks with dispatch and no results of their own.

    A week with statements is scaled only when asked for.
    """
    with_statements = {row.period for row in stated}
    if request.weeks:
        return sorted({week for week in request.weeks if week not in with_statements or _can_scale(week, data)})
    base = request.base_week
    weeks = {week for week in data.dispatch if (week > base if base else week not in data.amounts)}
    for week in sorted(weeks & with_statements):
        notes.append(f"Week of {date_of(week)}: it has statements, so it is not scaled. --week estimates the rest.")
    return sorted(weeks - with_statements)


def _can_scale(week: Day, data: _BaseData) -> bool:
    return week in data.dispatch and week not in data.amounts


def _base_for(week: Day, data: _BaseData, request: Request) -> Day:
    """A week's base is the last week before it whose results are given (5.2.1(a))."""
    earlier = [start for start in data.amounts if start < week]
    if request.base_week is None and earlier:
        return max(earlier)
    if request.base_week is not None and request.base_week in data.amounts:
        return request.base_week
    which = f"the week of {date_of(request.base_week)}" if request.base_week else f"any week before {date_of(week)}"
    raise RefusedError(
        f"The week of {date_of(week)} needs a base week, and base_amounts has none for {which}. Add one."
    )


def _remarks(estimated: EstimatedWeek) -> list[str]:
    scaled, week = estimated.scaled, estimated.week
    remarks = []
    negative = (scaled.base_value < 0) & ~scaled.unscalable & ~scaled.unchanged
    for flags, what in (
        (scaled.unscalable, "is zero or nearly so in {}, which keep the base week's amounts (SF = 1)"),
        (negative, "is negative in {}, which are scaled by the formula, so SF may be negative"),
    ):
        if flags.any():
            first = show_time(midnight(week.start) + (int(np.argmax(flags)) + 1) * week.step)
            intervals = f"{count_of(int(flags.sum()), 'interval')} (the first ends {first})"
            remarks.append(f"the base week's total of dispatch × price {what.format(intervals)}")
    if not scaled.base_balances:
        remarks.append(
            f"the base week adds up to {show(total_of(scaled.before))}, not zero, so the estimate does not balance "
            "either. Check that it has every participant, residue and fee"
        )
    if holders := [name for name, amounts in scaled.after.items() if amounts.balancing]:
        moved = show(sum(amounts.balancing for amounts in scaled.after.values()))
        remarks.append(f"the base week balances, but not in every interval, so {moved} goes to {some_of(holders)}")
    return [f"Week of {date_of(week.start)}: {remark}." for remark in remarks]


def final_from(preliminary: Statement, issued_at: Instant) -> Statement:
    """A final statement is the preliminary one already published (5.1).

    >>> week = {"company_id": "X", "period_start": "2024-03-03", "issued_at": "2024-03-15"}
    >>> final = final_from(Statement(**week, statement="preliminary", amount=-500), midnight(19_816))
    >>> final.statement, final.amount, final.marker
    ('final', -500.0, 'Estimated in an outage from the preliminary statement of 2024-03-15')
    """
    return Statement(
        company_id=preliminary.company_id,
        period_start=preliminary.period_start,
        statement="final",
        amount=preliminary.amount,
        issued_at=max(issued_at, preliminary.issued_at),
        deposit_applied=preliminary.deposit_applied,
        estimated_from=preliminary.estimated_from or "preliminary",
        based_on=preliminary.based_on or preliminary.issued_at,
    )


def preliminaries_from(totals: Mapping[str, Dollars], week: Day, base: Day, issued_at: Instant) -> Iterator[Statement]:
    """Issue estimated preliminary statements from the scaled week (5.2.1(a))."""
    for name, amount in totals.items():
        yield Statement(
            company_id=name,
            period_start=midnight(week),
            statement="preliminary",
            amount=amount,
            issued_at=max(issued_at, midnight(week + 7)),
            estimated_from="base_week",
            based_on=midnight(base),
        )


def awaiting_finals(statements: Iterable[Statement], company_of: Mapping[str, str]) -> list[Statement]:
    """Give the latest preliminary statement of each participant and week that no final statement covers."""
    ordered = sorted(statements, key=lambda row: row.issued_at)
    final = {(row.period, row.company_id) for row in ordered if row.statement == "final"}
    latest = {(row.period, row.company_id): row for row in ordered if row.statement == "preliminary"}
    return [
        row
        for (week, name), row in sorted(latest.items())
        if (week, name) not in final and (week, company_of.get(name)) not in final
    ]
