"""Metering that is a thousand times its own history, or a thousandth of it: kWh written as MWh, or the reverse."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.events.inputs.readings import EnergyReadings
from prudentials.rules.plausibility.blocks import ImplausibleCells, doubt, first_of
from prudentials.rules.plausibility.levels import SPIKES, EnergyDirection, flows_of
from prudentials.wording import figure

# A day's peak varies, so "a thousand times" is anything between these. So is a million, with no upper bound.
_THOUSAND, _MILLION = (200, 5000), 200_000
# A slip moves the least value too, and a real change seldom does.
_LEAST_MOVES = 10
# A series is steady if its peak is within this many times its least value.
_STEADY = 20

History = Callable[[Sequence[str]], Floats]  # gives the levels of some series, with NaN for those that have none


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
