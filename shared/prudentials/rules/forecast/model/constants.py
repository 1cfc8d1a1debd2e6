"""The constants of the price model, and what each means. Their values are in `fitted.py`."""

from typing import NamedTuple

import numpy as np

from prudentials.arrays import Floats


class DailyConstants(NamedTuple):
    """These say how a day's mean price moves. A spread is a typical error in its level."""

    memory: float  # a day's weight in the recent level and spread, as a share of the next day's
    last_day: float  # of the gap from the recent level to the last day's, the share that is left on the first day
    fade: float  # the share of that which is left on each later day
    last_hours: float  # of the surprise in the last three hours, the share that is left on the first day
    recent_spikes: float  # the share of what spikes have lately added that is expected again
    rest_day: float  # how far a weekend or holiday lies below a business day, in typical daily changes
    width: float  # the size of an error, in spreads
    gap_width: float  # what the last day's gap adds to the spread
    shift: float  # the median error, in sizes of an error
    skew: float  # above 0, errors reach further up than down
    lasting: float  # the share of an error that stays for weeks
    # The share of an error that carries into the next day, and then fades.
    nsw_passing: float
    qld_passing: float
    sa_passing: float
    tas_passing: float
    vic_passing: float
    # What a region's dearest days add even after a calm spell, in levels.
    nsw_spikes: float
    qld_spikes: float
    sa_spikes: float
    tas_spikes: float
    vic_spikes: float

    @property
    def passing(self) -> Floats:
        return _by_region(self.nsw_passing, self.qld_passing, self.sa_passing, self.tas_passing, self.vic_passing)

    @property
    def spike_sizes(self) -> Floats:
        return _by_region(self.nsw_spikes, self.qld_spikes, self.sa_spikes, self.tas_spikes, self.vic_spikes)


def _by_region(nsw: float, *others: float) -> Floats:
    """The abolished Snowy region, which comes last, takes the value of New South Wales."""
    return np.array([nsw, *others, nsw])


class EvidenceConstants(NamedTuple):
    """These say how much weight AEMO's forecasts of price get, before any have been verified."""

    weight: float  # at no lead time
    half_weight_hours: float  # the lead time at which it has halved
    narrowing: float  # the share of the paths' own scatter that a full weight removes
    carry: float  # the share of the last day's shift that lasts beyond the forecast's end
    spike_share: float  # the mean share of a forecast spike that comes


class Constants(NamedTuple):
    daily: DailyConstants
    evidence: EvidenceConstants
