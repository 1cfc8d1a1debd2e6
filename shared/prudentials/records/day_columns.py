"""What every participant id traded over some time, as columns, so that a tick does no work for each id."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, repeat
from typing import Any

import numpy as np

from prudentials.arrays import Ints
from prudentials.market_time import Instant
from prudentials.money import Micro
from prudentials.rules.periods import Traded

ENERGY, REALLOCATIONS, INTERVALS, ESTIMATED = range(4)  # the rows of `figures`


@dataclass(frozen=True, eq=False)
class DayColumns(Mapping[str, Traded]):
    """It reads as a mapping of the ids that traded anything. Fill it in before it is first read so."""

    places: dict[str, int]  # each id's column, counting from 0 in order
    figures: Ints
    dated: dict[str, tuple[tuple[Instant, Micro], ...]] = field(default_factory=dict)  # for ids that have any
    gaps: dict[str, tuple[str, ...]] = field(default_factory=dict)  # likewise

    @classmethod
    def of(cls, totals: Mapping[str, Traded]) -> "DayColumns":
        if isinstance(totals, DayColumns):
            return totals
        figures = [(each.energy, each.reallocations, each.intervals, each.estimated) for each in totals.values()]
        return cls(
            {name: place for place, name in enumerate(totals)},
            np.array(figures, np.int64).reshape(-1, 4).T,
            {name: each.dated_reallocations for name, each in totals.items() if each.dated_reallocations},
            {name: each.gaps for name, each in totals.items() if each.gaps},
        )

    def carried_on(self, *ids: Collection[str]) -> "DayColumns":
        """A copy to add to, with no gaps yet, and a column for each of these ids too."""
        places, figures = self.places, self.figures.copy()
        if new := {name: None for names in ids if not self._has(names) for name in names if name not in places}:
            places = places | {name: place for place, name in enumerate(new, len(places))}
            figures = np.pad(figures, ((0, 0), (0, len(new))))
        return DayColumns(places, figures, dict(self.dated))

    def _has(self, names: Collection[str]) -> bool:
        return all(map(self.places.__contains__, names))

    def places_of(self, names: Collection[str]) -> Ints:
        """−1 for an id that has no column."""
        return np.fromiter(map(self.places.get, names, repeat(-1)), np.int64, len(names))

    def figures_of(self, names: Collection[str]) -> Ints:
        return np.concatenate([self.figures, np.zeros((4, 1), np.int64)], axis=1).take(self.places_of(names), axis=1)

    def owners(self) -> Iterator[str]:
        """The ids that had a point."""
        return compress(self.places, self.figures[INTERVALS].tolist())

    def plain(self) -> dict[str, tuple[Any, ...]]:
        """Each id's `Traded`, as a bare tuple."""
        energy, reallocations, intervals, estimated = self.figures.tolist()
        dated, gaps = (
            map(each.get, self.places, repeat(())) if each else repeat(()) for each in (self.dated, self.gaps)
        )
        rows = dict(
            zip(self.places, zip(energy, reallocations, dated, intervals, estimated, gaps, strict=False), strict=True)
        )
        for name in compress(self.places, (~self.figures.any(axis=0)).tolist()):
            if not any(rows[name]):
                del rows[name]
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
