"""One company's rows from AEMO's reports, and which run stands where there are several."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from prudentials.events.inputs.aemo_facts import (
    AcceptedRun,
    BilledAmount,
    BillingRun,
    CompanyPosition,
    DepositProvision,
    SettledAmount,
)
from prudentials.events.inputs.entries import OpeningBalance
from prudentials.events.inputs.facts import Fact, Reallocation, folded
from prudentials.market_time import NEVER, Day, Instant, day_at, midnight, period_of
from prudentials.rules.billing.calendar import BillingCalendar, sydney_time

F = TypeVar("F", bound=Fact)

# The kinds of row that are about one company, and those that say what each of the market's runs was.
COMPANY_REPORTS = (CompanyPosition, SettledAmount, BilledAmount, DepositProvision)
RUN_REPORTS = (AcceptedRun, BillingRun)

_RUN_HOUR = 11.5  # in Sydney
_LONGEST_BREAK_DAYS = 7


def first_day_covered(settled_days: Collection[Day], position_days: Collection[Day]) -> Day:
    """Find the day from which AEMO's daily files give a company's energy. Its positions cover the time before.

    A revision of a day long past is no start.

    >>> first_day_covered([10, 150, 151, 153, 160], [155, 156]), first_day_covered([10, 170], [155, 169, 171])
    (150, 169)
    """
    first_settled = min((day for day in settled_days if day >= min(position_days)), default=min(position_days))
    start = max(day for day in position_days if day <= first_settled)
    for day in sorted(settled_days, reverse=True):
        if 0 < start - day <= _LONGEST_BREAK_DAYS:
            start = day
    return start


@dataclass(frozen=True)
class AemoReports:
    """These are the rows, of every run, that bear on one company."""

    rows: Sequence[Fact] = ()
    calendar: BillingCalendar = field(default_factory=BillingCalendar, compare=False, repr=False)

    def of_kind(self, kind: type[F]) -> list[F]:
        return self._by_kind.get(kind, [])  # type: ignore[return-value]

    @cached_property
    def _by_kind(self) -> dict[type[Fact], list[Fact]]:
        found = defaultdict(list)
        for row in self.rows:
            found[type(row)].append(row)
        return dict(found)

    def before(self, day: Day) -> "AemoReports":
        """Leave out AEMO's positions from this day on."""
        dated = (CompanyPosition, OpeningBalance)
        kept = [row for row in self.rows if not isinstance(row, dated) or row.prudential_date < midnight(day)]
        return replace(self, rows=kept)

    def until(self, time: Instant) -> "AemoReports":
        """Leave out the positions and deposits that lie ahead of a time."""
        rows = self.before(day_at(time) + 1).rows
        return replace(
            self, rows=[row for row in rows if not isinstance(row, DepositProvision) or row.lodged_at <= time]
        )

    @cached_property
    def positions(self) -> list[CompanyPosition]:
        """List the run that stands for each date, oldest first: the last that AEMO accepted, or else the last."""
        accepted = {(day_at(row.prudential_date), row.run) for row in self.of_kind(AcceptedRun)}

        def precedence(row: CompanyPosition) -> tuple[Day, bool, int, Instant, float]:
            return row.day, (row.day, row.run) in accepted, row.run, row.revised_at or 0, -row.credit

        return list({row.day: row for row in sorted(self.of_kind(CompanyPosition), key=precedence)}.values())

    @staticmethod
    def ran_at(position: CompanyPosition) -> Instant:
        changed = position.revised_at or 0
        is_its_time = day_at(changed) == position.day and changed > position.prudential_date
        return changed if is_its_time else sydney_time(position.day, _RUN_HOUR)

    def weeks_not_due(self, position: CompanyPosition) -> list[Day]:
        """List the billing periods that a position covers if every earlier one was paid when due."""
        return self.calendar.periods_not_due(period_of(position.day - 1), self.ran_at(position))

    @cached_property
    def billing_runs(self) -> dict[tuple[Day, int], BillingRun]:
        return {(row.period, row.run): row for row in self.of_kind(BillingRun)}

    def posted_at(self, run: BillingRun) -> Instant:
        """A run that gives no time was posted on the calendar's date."""
        dates = self.calendar.dates(run.period)
        usual = midnight(dates.final if run.status == "final" else dates.preliminary)
        return run.posted_at or run.revised_at or usual

    @cached_property
    def runs_by_day(self) -> dict[Day, list[SettledAmount]]:
        """Give each day's amounts in every run."""
        found = defaultdict(list)
        for row in self.of_kind(SettledAmount):
            found[row.day].append(row)
        return dict(found)

    @cached_property
    def settled(self) -> list[SettledAmount]:
        """List each day's amounts from its latest run of each item.

        A run after the week's final statement is a revision, which a later week bills, so an earlier run is preferred.
        """
        finals = (run for run in self.billing_runs.values() if run.status == "final")
        closed = {run.period: midnight(day_at(self.posted_at(run)) + 1) for run in finals}
        by_item = defaultdict(list)
        for row in self.of_kind(SettledAmount):
            by_item[row.day, folded(row.company_id), row.item].append(row)
        standing: list[SettledAmount] = []
        for (day, *_), rows in sorted(by_item.items()):
            in_time = [row.run for row in rows if (row.revised_at or 0) < closed.get(period_of(day), NEVER)]
            run = max(in_time, default=min(row.run for row in rows))
            standing += (row for row in rows if row.run == run)
        return standing

    @cached_property
    def billed(self) -> list[BilledAmount]:
        """List the amounts of every billing run but revisions and interim ones, with each week's runs in order."""
        others = {which for which, run in self.billing_runs.items() if run.status in ("revision", "interim")}
        rows = (row for row in self.of_kind(BilledAmount) if (row.period, row.run) not in others)
        return sorted(rows, key=lambda row: (row.period, row.run))

    @property
    def deposits(self) -> list[DepositProvision]:
        return sorted(self.of_kind(DepositProvision), key=lambda row: row.lodged_at)

    @property
    def reallocations(self) -> list[Reallocation]:
        """List the company's agreements, from any table, which the ledger values for itself."""
        return self.of_kind(Reallocation)

    @cached_property
    def participant_ids(self) -> set[str]:
        kinds = (SettledAmount, BilledAmount, DepositProvision)
        return {folded(row.company_id) for row in self.rows if isinstance(row, kinds)}

    @property
    def category(self) -> str | None:
        """Tell the company's category from the kinds of meter that it is settled for."""
        kinds = {row.reference for row in self.settled if row.item == "energy"}
        if len(kinds) == 1 and kinds <= {"customer", "generator"}:
            return kinds.pop()
        return "integrated" if kinds else None

    def opening_at(self, end: Instant, at: Instant = NEVER) -> list[OpeningBalance]:
        """Give the opening balance by the latest position that states outstandings, for trading up to `end`.

        A position allows for the payments made before it ran. Until they fall due, the one before it stands.
        """
        if not (openings := self.of_kind(OpeningBalance)):
            return []
        stated = [row for row in self.positions if row.outstandings is not None and row.prudential_date <= end]
        if stated[1:] and self._awaits_a_payment(stated[-1], at):
            stated.pop()
        return [row for row in openings if stated and row.prudential_date == stated[-1].prudential_date]

    def _awaits_a_payment(self, position: CompanyPosition, time: Instant) -> bool:
        if time >= self.ran_at(position):
            return False
        return self.calendar.periods_not_due(period_of(position.day - 1), time) != self.weeks_not_due(position)
