"""What each participant id has traded on each day, as last valued."""

from collections import defaultdict
from collections.abc import Mapping

from prudentials.market_time import Day, period_of
from prudentials.rules.billing.periods import NOTHING, Traded
from prudentials.runtime.state import State
from prudentials.state.ledger.day_columns import DayColumns, unpack_totals

DayTotals = Mapping[str, Traded]


def _add(totals: dict[str, Traded], more: DayTotals) -> dict[str, Traded]:
    for name, traded in more.items():
        totals[name] = totals[name].plus(traded) if name in totals else traded
    return totals


class Totals:
    def __init__(self, ledger: State, only: set[str] | None = None) -> None:
        """Read the daily totals. With `only`, the totals of other ids are skipped."""
        self._table = ledger.table("totals")
        stored = self._table.everything()
        self.days: dict[Day, DayTotals] = {int(day): unpack_totals(each, only) for day, each in stored.items()}
        self._periods: dict[Day, DayTotals] = {}
        self._before: tuple[Day, DayTotals] | None = None

    def put(self, day: Day, totals: DayTotals) -> None:
        self.days[day] = totals
        self._table.put(str(day), DayColumns.of(totals).pack())
        self._changed(day)

    def drop(self, day: Day) -> None:
        del self.days[day]
        self._table.delete(str(day))
        self._changed(day)

    def _changed(self, day: Day) -> None:
        self._periods.pop(period_of(day), None)
        if self._before and day < self._before[0]:
            self._before = None

    def fold_before(self, period: Day) -> None:
        """Fold each earlier billing period into one total, which is held as its Saturday's."""
        for start in sorted({start for day in self.days if day < period and day != (start := period_of(day)) + 6}):
            self.put(start + 6, self._sum(start, start + 6))
            for day in range(start, start + 6):
                self.days.pop(day, None)
                self._table.delete(str(day))

    def owners(self) -> set[str]:
        """Return the ids that have had a point at some time since the ledger opened."""
        return {name for totals in self.days.values() for name, traded in totals.items() if traded.intervals}

    def _sum(self, first: Day, last: Day) -> dict[str, Traded]:
        totals: dict[str, Traded] = {}
        for day in range(first, last + 1):
            _add(totals, self.days.get(day, {}))
        return totals

    def periods_before(self, period: Day) -> dict[Day, DayTotals]:
        starts = sorted({start for day in self.days if (start := period_of(day)) < period})
        for start in starts:
            if start not in self._periods:
                self._periods[start] = self._sum(start, start + 6)
        return {start: self._periods[start] for start in starts}

    def period_to(self, day: Day) -> DayTotals:
        """Total each id's trading from the start of the day's billing period to the end of the day."""
        return defaultdict(lambda: NOTHING, _add(dict(self.period_before(day)), self.days.get(day, {})))

    def period_before(self, day: Day) -> DayTotals:
        """Total each id's trading from the start of the day's billing period to the start of the day."""
        if not self._before or self._before[0] != day:
            self._before = day, self._sum(period_of(day), day - 1)
        return self._before[1]
