"""What every participant id traded over some time, as columns, so that a tick does no work for each id."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np

from prudentials.arrays import Ints
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import Instant
from prudentials.money import Micro
from prudentials.rules.periods import Traded

ENERGY, REALLOCATIONS, INTERVALS, ESTIMATED = range(4)  # the rows of `figures`


@dataclass(frozen=True, eq=False)
class DayColumns(Mapping[str, Traded]):
    """It reads as a mapping of the ids that traded anything. Fill it in before it is first read so."""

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
        """A copy to add to, with no gaps yet, and a column for each of these ids too."""
        ids, figures = self.ids, self.figures.copy()
        if lacking := [names for names in wanted if names and len(self.places_of(names)) < len(names)]:
            ids = SeriesIds(dict.fromkeys(chain(ids, *lacking)))
            figures = np.pad(figures, ((0, 0), (0, len(ids) - len(self.ids))))
        return DayColumns(ids, figures, dict(self.dated))

    def places_of(self, names: SeriesIds) -> Ints:
        """Of those that have a column."""
        return names.among(self.ids)[1]

    def figures_of(self, names: SeriesIds) -> Ints:
        """A column for each."""
        figures, (found, places) = np.zeros((len(self.figures), len(names)), np.int64), names.among(self.ids)
        figures[:, found] = self.figures.take(places, axis=1)
        return figures

    def has_owner_beyond(self, owners: SeriesIds) -> bool:
        """Whether any other id had a point."""
        intervals = self.figures[INTERVALS]
        return bool(np.count_nonzero(intervals) > np.count_nonzero(intervals[self.places_of(owners)]))

    def plain(self) -> dict[str, tuple[Any, ...]]:
        """Each id's `Traded`, as a bare tuple."""
        energy, reallocations, intervals, estimated = self.figures.tolist()
        dated, gaps = (map(each.get, self.ids, repeat(())) if each else repeat(()) for each in (self.dated, self.gaps))
        traded = zip(energy, reallocations, dated, intervals, estimated, gaps, strict=False)
        rows = dict(zip(self.ids, traded, strict=True))
        for place in np.flatnonzero(~self.figures.any(axis=0)).tolist():
            if not any(rows[self.ids[place]]):
                del rows[self.ids[place]]
        return rows

    @cached_property
    def _traded(self) -> dict[str, Traded]:
        return {name: Traded(*row) for name, row in self.plain().items()}

    def __getitem__(self, name: str) -> Traded:
        return self._traded[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._traded)

    def __len__(self) -> int:
        return len(self._traded)
