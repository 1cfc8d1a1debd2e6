"""What every participant id traded over some time, as columns, so that a tick does no work for each id."""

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
from prudentials.market_time import Instant
from prudentials.money import Micro
from prudentials.rules.billing.periods import Traded

ENERGY, REALLOCATIONS, INTERVALS, ESTIMATED = range(4)  # the rows of `figures`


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
