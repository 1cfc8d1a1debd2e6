"""How much each metered series usually carries, and metering that is a thousand times that, or a thousandth of it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Flags, Floats, Ints, median_of_known
from prudentials.events.inputs.readings import Channel, EnergyReadings
from prudentials.market_time import HOUR, Day
from prudentials.rules.plausibility.blocks import ImplausibleCells, doubt, first_of, values_of
from prudentials.wording import figure

_SUFFIXES = {"consumed_mwh": "E1", "sent_out_mwh": "B1"}
# A day's peak leaves out this many values, so that a slip in one or two does not become the series' level.
SPIKES = 2
# Anything shorter says little about a series whose output follows the sun or the price.
_PART_OF_A_DAY = 6 * HOUR
# A day's peak varies, so "a thousand times" is anything between these. So is a million, with no upper bound.
_THOUSAND, _MILLION = (200, 5000), 200_000
# A slip moves the least value too, and a real change seldom does.
_LEAST_MOVES = 10
# A series is steady if its peak is within this many times its least value.
_STEADY = 20

History = Callable[[Sequence[str]], Floats]  # gives the levels of some series, with NaN for those that have none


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


def wrongly_scaled(block: EnergyReadings, usual: History, latest: History) -> Iterator[ImplausibleCells]:
    """A series is held only if it is unlike both its usual day and its latest, which an officer may have released."""
    for flow in flows_of(block):
        series, own = flow.series, flow.levels()
        past = usual(series)
        if not _is_far(flow, own, past).any():
            continue
        output = usual([f"B1 {name}" for name in flow.ids])[:, 0]
        last = np.where(np.isnan(last := latest(series)), past, last)
        for kind, test in (("times", _too_large), ("of", _too_small)):
            if (cells := test(flow, own, past, output) & test(flow, own, last, output)).any():
                yield doubt("metering", block, cells, _wording(flow, cells, past, kind))


def _is_far(flow: EnergyDirection, own: Floats, past: Floats) -> Flags:
    """Rule out nearly every row at little cost."""
    return np.asarray(np.fmax(flow.mw.max(axis=1) / past[:, 0], past[:, 0] / own[:, 0]) >= _THOUSAND[0])


def _is_a_slip(ratio: Floats) -> Flags:
    """A site that is first energised grows by any factor, but a wrong unit only by a power of a thousand.

    >>> _is_a_slip(np.array([50, 700, 40_000, 900_000, np.nan])).tolist()
    [False, True, False, True, False]
    """
    return ((_THOUSAND[0] <= ratio) & (ratio <= _THOUSAND[1])) | (ratio >= _MILLION)


def _too_large(flow: EnergyDirection, own: Floats, past: Floats, output: Floats) -> Flags:
    """A pump or a battery may consume as much as it sends out, and a unit may run after days of next to nothing."""
    peak = np.where(np.isnan(past[:, 0]), np.nan, np.fmax(past[:, 0], output))[:, np.newaxis]
    raised, far = flow.mw >= peak * _LEAST_MOVES, flow.mw >= peak * _THOUSAND[0]
    scaled = _is_a_slip(own[:, 0] / peak[:, 0])
    if flow.is_output:
        scaled &= own[:, 1] >= past[:, 1] * _LEAST_MOVES
    spiked = np.count_nonzero(raised, axis=1) <= SPIKES
    return np.asarray((far & spiked[:, np.newaxis]) | (raised & scaled[:, np.newaxis]))


def _too_small(flow: EnergyDirection, own: Floats, past: Floats, output: Floats) -> Flags:
    """A reading of nothing at all is believed, since sites shut down. So is a power station that consumes little."""
    scaled = _is_a_slip(past[:, 0] / own[:, 0]) & (own[:, 1] * _LEAST_MOVES <= past[:, 1])
    if flow.is_brief:
        scaled &= past[:, 0] <= past[:, 1] * _STEADY
    if not flow.is_output:
        scaled &= ~(output * _LEAST_MOVES >= past[:, 0])
    return scaled[:, np.newaxis] & (flow.mw > 0)


def _wording(flow: EnergyDirection, cells: Flags, past: Floats, kind: str) -> str:
    row, column = first_of(cells)
    size = "about a thousand times" if kind == "times" else "about a thousandth of"
    if flow.mw[row, column] > past[row, 0] * _THOUSAND[1]:
        size = "many thousand times"
    return (
        f"is {figure(flow.mw[row, column])} MW {'sent out' if flow.is_output else 'consumed'}, which is {size} "
        f"its usual daily peak of {figure(past[row, 0])} MW. Check the unit"
    )
