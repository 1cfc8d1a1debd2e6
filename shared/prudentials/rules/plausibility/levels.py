"""How much each metered series usually carries: its daily peak and its least value above 0, in MW."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Flags, Floats, Ints, median_of_known
from prudentials.events.inputs.readings import Channel, EnergyReadings
from prudentials.market_time import HOUR, Day
from prudentials.rules.plausibility.blocks import values_of

_SUFFIXES = {"consumed_mwh": "E1", "sent_out_mwh": "B1"}
# A day's peak leaves out this many values, so that a slip in one or two does not become the series' level.
SPIKES = 2
# Anything shorter says little about a series whose output follows the sun or the price.
_PART_OF_A_DAY = 6 * HOUR


class EnergyDirection(NamedTuple):
    """This is a block's energy in one direction, consumed or sent out."""

    suffix: str
    ids: Sequence[str]
    mw: Floats  # 0 where blank
    is_brief: bool

    @property
    def series(self) -> list[str]:
        return [f"{self.suffix} {name}" for name in self.ids]

    @property
    def is_output(self) -> bool:
        return self.suffix.startswith("B")

    def levels(self) -> Floats:
        """Give each row's peak and least value above 0, which are NaN for a row that has none."""
        above = self.mw > 0
        peak, least = self.mw.max(axis=1), self.mw.min(axis=1, where=above, initial=np.inf)
        if (long := np.count_nonzero(above, axis=1) > 4 * SPIKES).any():
            peak = np.where(long, np.partition(self.mw, -1 - SPIKES, axis=1)[:, -1 - SPIKES], peak)
        return np.where((peak > 0)[:, np.newaxis], np.column_stack([peak, least]), np.nan)


def flows_of(block: EnergyReadings) -> Iterator[EnergyDirection]:
    for name, mwh in values_of(block).items():
        if not (suffix := block.suffix if isinstance(block, Channel) else _SUFFIXES.get(name)):
            continue
        mw = np.abs(mwh)
        mw *= HOUR / block.seconds
        mw[np.isnan(mw)] = 0
        if mw.max() > 0:
            yield EnergyDirection(suffix, block.ids, mw, is_brief=block.end - block.start < _PART_OF_A_DAY)


class Levels:
    """This holds the levels of some series on some days."""

    def __init__(self) -> None:
        self._rows: dict[str, int] = {}  # from 1, since row 0 stands for a series that is not known
        self._days: dict[Day, Floats] = {}

    @property
    def series(self) -> list[str]:
        return list(self._rows)

    def add(self, day: Day, series: Sequence[str], levels: Floats) -> None:
        rows = np.array([self._rows.setdefault(name, len(self._rows) + 1) for name in series], np.int64)
        held = self._days.get(day, np.zeros((0, 2)))
        if len(held) <= len(self._rows):
            held = self._days[day] = np.vstack([held, np.full((2 * len(self._rows) + 1 - len(held), 2), np.nan)])
        held[rows, 0], held[rows, 1] = np.fmax(held[rows, 0], levels[:, 0]), np.fmin(held[rows, 1], levels[:, 1])

    def forget(self, day: Day) -> None:
        self._days.pop(day, None)

    def usual(self, series: Sequence[str]) -> Floats:
        """Take the median over the days. Of an even number the latest is left out, so that the earlier side wins.

        >>> levels = Levels()
        >>> for day, peak in enumerate([5, 4000, 6, 7000]):
        ...     levels.add(day, ["E1 P"], np.array([[peak, 1.0]]))
        >>> levels.usual(["E1 P", "E1 NEW"]).tolist()
        [[6.0, 1.0], [nan, nan]]
        """
        layers = self._layers(series)
        known = ~np.isnan(layers)
        layers[_last(known) & (known.sum(axis=0) % 2 == 0)] = np.nan
        return median_of_known(layers)

    def latest(self, series: Sequence[str]) -> Floats:
        layers = self._layers(series)
        return np.asarray(np.fmax.reduce(np.where(_last(~np.isnan(layers)), layers, np.nan)))

    def _layers(self, series: Sequence[str]) -> Floats:
        rows: Ints = np.array([self._rows.get(name, 0) for name in series], np.int64)
        days = [held[np.where(rows < len(held), rows, 0)] for _, held in sorted(self._days.items())]
        return np.stack(days) if days else np.full((1, len(rows), 2), np.nan)


def _last(known: Flags) -> Flags:
    """Mark the last of each column's flags that is set."""
    return np.asarray(known & (known.cumsum(axis=0) == known.sum(axis=0)))
