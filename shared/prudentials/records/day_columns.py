"""What every participant id traded over some time, as columns, so that a tick does no work for each id."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain, compress

import numpy as np
import orjson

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

    def to_json(self) -> bytes:
        """An object of each id's `Traded`, as a list. Most have only numbers, which are put into a pattern."""
        others = {name: traded for name in (*self.dated, *self.gaps) if any(traded := self._traded_by(name))}
        plain = np.asarray(self.figures.any(axis=0))
        plain[[self.ids.places[name] for name in others]] = False
        numbers = tuple(self.figures.T[plain].ravel().tolist())
        parts = _pattern(self.ids.as_json, plain.tobytes()) % numbers, orjson.dumps(others, default=tuple)[1:-1]
        return b"{%b}" % b",".join(filter(None, parts))

    def _traded_by(self, name: str) -> Traded:
        energy, reallocations, *counts = self.figures[:, self.ids.places[name]].tolist()
        return Traded._make([energy, reallocations, self.dated.get(name, ()), *counts, self.gaps.get(name, ())])

    @cached_property
    def _traded(self) -> dict[str, Traded]:
        return {name: traded for name in self.ids if any(traded := self._traded_by(name))}

    def __getitem__(self, name: str) -> Traded:
        return self._traded[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._traded)

    def __len__(self) -> int:
        return len(self._traded)


@lru_cache(maxsize=2)
def _pattern(ids_json: bytes, wanted: bytes) -> bytes:
    keys = (orjson.dumps(name).replace(b"%", b"%%") for name in compress(orjson.loads(ids_json), wanted))
    return b",".join(key + b":[%d,%d,[],%d,%d,[]]" for key in keys)
