"""What each participant id has traded on each day, as last valued. Columns let a tick add to all of them at once."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np
import orjson

from prudentials.arrays import Ints
from prudentials.compression import QUICKLY
from prudentials.events.matrix import pack_wholes, unpack_wholes
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import Day, Instant, period_of
from prudentials.money import Micro
from prudentials.rules.billing.periods import NOTHING, Traded
from prudentials.runtime.state import State

ENERGY, REALLOCATIONS, INTERVALS, ESTIMATED = range(4)  # the rows of `figures`
DayTotals = Mapping[str, Traded]


@dataclass(frozen=True, eq=False)
class DayColumns(Mapping[str, Traded]):
    """One day's totals as columns, readable as a mapping of the ids that traded. Fill the columns before reading it."""

    ids: SeriesIds
    figures: Ints  # a column for each
    dated: dict[str, tuple[tuple[Instant, Micro], ...]] = field(default_factory=dict)  # for ids that have any
    gaps: dict[str, tuple[str, ...]] = field(default_factory=dict)  # likewise

    @classmethod
    def of(cls, totals: Mapping[str, Traded]) -> "DayColumns":
        if isinstance(totals, DayColumns):
            return totals
        figures = [(each.energy, each.reallocations, each.intervals, each.estimated) for each in totals.values()]
        return cls(
            SeriesIds(totals),
            np.array(figures, np.int64).reshape(-1, 4).T,
            {name: each.dated_reallocations for name, each in totals.items() if each.dated_reallocations},
            {name: each.gaps for name, each in totals.items() if each.gaps},
        )

    def carried_on(self, *wanted: SeriesIds) -> "DayColumns":
        """Return a copy to add to, which has no gaps yet and has a column for each wanted id."""
        ids, figures = self.ids, self.figures.copy()
        if lacking := [names for names in wanted if names and len(self.places_of(names)) < len(names)]:
            ids = SeriesIds(dict.fromkeys(chain(ids, *lacking)))
            figures = np.pad(figures, ((0, 0), (0, len(ids) - len(self.ids))))
        return DayColumns(ids, figures, dict(self.dated))

    def places_of(self, names: SeriesIds) -> Ints:
        """Return the column of each of the ids that has one."""
        return names.among(self.ids)[1]

    def figures_of(self, names: SeriesIds) -> Ints:
        """Return a column of figures for each id, with zeros for an id that did not trade."""
        figures, (found, places) = np.zeros((len(self.figures), len(names)), np.int64), names.among(self.ids)
        figures[:, found] = self.figures.take(places, axis=1)
        return figures

    def has_owner_beyond(self, owners: SeriesIds) -> bool:
        """Say whether any id outside `owners` had a point on this day."""
        intervals = self.figures[INTERVALS]
        return bool(np.count_nonzero(intervals) > np.count_nonzero(intervals[self.places_of(owners)]))

    def pack(self) -> bytes:
        figures = pack_wholes(self.figures, level=QUICKLY)
        return orjson.dumps([self.ids, figures, self.dated, self.gaps])

    def traded_by(self, name: str) -> Traded:
        energy, reallocations, *counts = self.figures[:, self.ids.places[name]].tolist()
        return Traded._make([energy, reallocations, self.dated.get(name, ()), *counts, self.gaps.get(name, ())])

    @cached_property
    def _traded(self) -> dict[str, Traded]:
        return {name: traded for name in self.ids if any(traded := self.traded_by(name))}

    def __getitem__(self, name: str) -> Traded:
        return self._traded[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._traded)

    def __len__(self) -> int:
        return len(self._traded)


def unpack_totals(stored: bytes, only: Collection[str] | None = None) -> dict[str, Traded]:
    """Read what `DayColumns.pack` wrote, leaving out the ids that traded nothing."""
    ids, figures, dated, gaps = orjson.loads(stored)
    columns = DayColumns(
        SeriesIds(ids),
        unpack_wholes(figures),
        {name: tuple(map(tuple, amounts)) for name, amounts in dated.items()},
        {name: tuple(texts) for name, texts in gaps.items()},
    )
    wanted = (name for name in ids if only is None or name in only)
    return {name: traded for name in wanted if any(traded := columns.traded_by(name))}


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
