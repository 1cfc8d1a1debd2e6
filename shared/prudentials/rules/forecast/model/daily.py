"""How a region's mean price moves from day to day: a weighted recent level, and errors scaled by recent spread.

A day is 24 hours counted from now. Each array's first axis is the series: a region, at one starting time.
"""

from typing import NamedTuple

import numpy as np

from prudentials.arrays import Floats, Ints, median_of_known, or_zero
from prudentials.rules.forecast.model.constants import DailyConstants

_KNEE = 50  # $/MWh
_SPIKE_PRICE = 300  # $/MWh: the strike of the market's standard cap contract
_CLOSING_PARTS = 8  # the last eighth of a day is three hours
_WEEK = 7
_TYPICAL_SPREAD = 0.2  # it stands in for the days that a history of under a week lacks
_MOST_FROM_SPIKES = 1  # in levels, so that one day's spike does not set the next month's spread
_SPIKE_SCORE = 1.5  # about one day in fifteen scores more
_LASTING_FADE = 0.98  # what lasts has halved in five weeks


def to_level(prices: Floats) -> Floats:
    """A level is asinh(price ÷ $50). It acts as a logarithm at high prices, and still allows negative ones."""
    return np.asarray(np.arcsinh(prices / _KNEE))


def to_price(levels: Floats) -> Floats:
    return np.asarray(_KNEE * np.sinh(levels))


def without_spikes(days: Floats) -> Floats:
    """Cut each day's prices (the last axis) at $300, or at twice its median if more, so that a lasting rise stays.

    >>> without_spikes(np.array([[80.0, 90, 9000], [500, 500, 9000]])).tolist()
    [[80.0, 90.0, 300.0], [500.0, 500.0, 1000.0]]
    """
    return np.asarray(np.minimum(days, spike_price(days)))


def spike_price(days: Floats) -> Floats:
    """Give the price above which each day's prices (the last axis) are spikes."""
    return np.asarray(np.fmax(_SPIKE_PRICE, 2 * median_of_known(np.moveaxis(days, -1, 0))[..., np.newaxis]))


class PastDays(NamedTuple):
    """These are mean prices, with a column for each day and the latest last. A day that is not whole is NaN."""

    mean: Floats
    calm: Floats  # without spikes
    closing: Floats  # of the day's last three hours, without spikes
    rest: Floats  # the share of the day that fell on a weekend or holiday

    @classmethod
    def of(cls, days: Floats, rest: Floats) -> "PastDays":
        """Sum up prices that are by series, day and time of day."""
        calm = without_spikes(days)
        closing = calm[..., -days.shape[-1] // _CLOSING_PARTS :]
        return cls(days.mean(axis=-1), calm.mean(axis=-1), closing.mean(axis=-1), rest)


def running_mean(values: Floats, memory: float) -> Floats:
    """Give the weighted mean up to each day, leaving out NaN. Each day weighs `memory` times as much as the next.

    >>> running_mean(np.array([[np.nan, 10, 40]]), memory=0.5).tolist()
    [[nan, 10.0, 30.0]]
    """
    days = np.arange(values.shape[-1])
    weights = np.triu(memory ** np.abs(days - days[:, np.newaxis]))
    total = ~np.isnan(values) @ weights
    return np.asarray(or_zero(values) @ weights / np.where(total > 0, total, np.nan))


class DailyModel:
    def __init__(self, past: PastDays, constants: DailyConstants) -> None:
        self._constants, memory = constants, constants.memory
        mean, calm, closing = map(to_level, (past.mean, past.calm, past.closing))
        self._rest_dip = constants.rest_day * or_zero(running_mean(np.abs(np.diff(calm)), memory)[:, -1:])
        levels = calm + self._rest_dip * past.rest
        recent = running_mean(levels, memory)
        gaps, spikes = levels - recent, np.minimum(mean - calm, _MOST_FROM_SPIKES)
        expected = np.pad((recent + constants.last_day * gaps)[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
        # By past day: how far its level lay above what was expected the day before.
        self.errors: Floats = levels + spikes - expected
        self._level = recent[:, -1:] + constants.recent_spikes * running_mean(spikes, memory)[:, -1:]
        self._gap = or_zero(gaps[:, -1:])
        shape = (closing - calm)[:, -_WEEK - 1 :]
        self._surprise = or_zero(shape[:, -1] - median_of_known(shape[:, :-1].T))[:, np.newaxis]
        # Prices that never move have no spread, where rounding would leave a trace of one.
        self._spread = np.hypot(_spread(self.errors, memory), constants.gap_width * self._gap).round(9)

    def middle_means(self, rest: Floats, spreads_above: float = 0) -> Floats:
        """Give the mean price expected on each day ahead. `rest` is each day's share of weekend or holiday."""
        return to_price(self._centres(rest) + spreads_above * self._spread)

    def means(self, rest: Floats, scores: Floats, regions: Ints) -> Floats:
        """Give mean prices by series, day and path. `scores` are standard normal, by day and path.

        `regions` has the row of each series' region.
        """
        constants, days = self._constants, np.arange(rest.shape[-1])
        since = np.abs(days[:, np.newaxis] - days - 1)
        passing = constants.passing[regions, np.newaxis, np.newaxis] * constants.fade**since
        carry = np.tril(passing + constants.lasting * _LASTING_FADE**since, -1)
        errors = constants.shift + np.expm1(constants.skew * scores) / constants.skew + carry @ scores
        # Spikes come in calm spells too, so their size does not depend on the spread, unless prices have never moved.
        sizes = constants.spike_sizes[regions, np.newaxis] * (self._spread > 0)
        spikes = np.maximum(scores - _SPIKE_SCORE, 0) ** 2
        levels = constants.width * self._spread[..., np.newaxis] * errors + sizes[..., np.newaxis] * spikes
        return to_price(self._centres(rest)[..., np.newaxis] + levels)

    def _centres(self, rest: Floats) -> Floats:
        constants, days = self._constants, np.arange(rest.shape[-1])
        gap = constants.last_day * self._gap * constants.fade**days
        surprise = constants.last_hours * self._surprise * (constants.fade / 2) ** days
        return np.asarray(self._level + gap + surprise - self._rest_dip * rest)


def _spread(errors: Floats, memory: float) -> Floats:
    """The spread is the weighted mean size of the past errors."""
    own_share = np.minimum(np.count_nonzero(~np.isnan(errors), axis=1, keepdims=True) / _WEEK, 1)
    own = or_zero(running_mean(np.abs(errors), memory)[:, -1:])
    return np.asarray(own_share * own + (1 - own_share) * _TYPICAL_SPREAD)
