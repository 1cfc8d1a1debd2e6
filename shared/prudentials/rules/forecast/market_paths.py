"""Many seeded paths of every region's prices. A matrix of paths has a row for each five minutes and a column for each.

Each day of a path borrows one real past day, the same in every region. That day's rank among the region's past errors
says how dear the path's day is, and its five-minute prices give the shape. So regions move together as of late.
"""

from copy import copy
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from prudentials.arrays import Flags, Floats, Ints, Singles, or_zero
from prudentials.market_time import HOUR, SLOT
from prudentials.regions import REGION_ROW
from prudentials.rules.forecast.model.daily import spike_price
from prudentials.rules.forecast.model.draws import Draws, normal_scores
from prudentials.rules.forecast.model.shapes import DayShapes
from prudentials.rules.forecast.price_outlook import PriceOutlook
from prudentials.rules.forecast.prices import SLOTS_A_DAY, flat, price_limits, within_price_limits
from prudentials.rules.parameters import Parameters

USUAL_PATHS, _FEWEST_PATHS = 1000, 200
_MOST_PRICES = 4_100_000  # in one region's paths, so that a horizon beyond a fortnight has fewer
_SLOTS_AN_HOUR = HOUR // SLOT
_SPREADS_TO_CEILING = 2
_WEIGHT_SCATTER = 0.4  # from path to path, so that the band widens where AEMO's forecast and history disagree
_Number = TypeVar("_Number", np.float32, np.float64)


class MarketPaths:
    def __init__(self, outlook: PriceOutlook, parameters: Parameters, seed: int = 0, count: int | None = None) -> None:
        self._outlook, self._limits, self._seed = outlook, price_limits(outlook.horizon, parameters), seed
        self.horizon = horizon = outlook.horizon
        self.count = count or min(USUAL_PATHS, max(_FEWEST_PATHS, _MOST_PRICES // horizon.slots))
        self.middle = np.minimum(outlook.middle, self._limits[0])
        self.is_certain = False
        self.hour_starts = np.arange(horizon.start - horizon.start % HOUR, horizon.end, HOUR)
        self._fixed = np.zeros(horizon.slots, np.bool_)
        self._departures: dict[str, Singles] = {}
        self._hourly: dict[str, Floats] = {}
        self._borrowings: dict[int, tuple[Ints, Floats]] = {}

    def at_price(self, price: float, within: Flags | None = None) -> "MarketPaths":
        """Fix the price in some five-minute slots. If it is fixed throughout, there is one path and nothing varies."""
        fixed = copy(self)
        fixed._departures, fixed._hourly = {}, {}
        if within is None:
            fixed.count, fixed.is_certain, within = 1, True, np.ones_like(self._fixed)
        fixed._fixed, fixed.middle = self._fixed | within, np.where(within, flat(price, self.horizon), self.middle)
        return fixed

    @cached_property
    def draws(self) -> Draws:
        whole_days = np.asarray(self._outlook.whole_days.any(axis=0))
        days_back = len(whole_days) - np.flatnonzero(whole_days) if whole_days.any() else np.array([1])
        return Draws(self._seed, self._outlook.days_ahead, self.count, days_back)

    def prices(self, region: str) -> Singles:
        """Give a region's trading prices, with a row for each path and a column for each interval."""
        first = (self.horizon.start - self.hour_starts[0]) // SLOT
        by_slot = self.departures(region).reshape(-1, self.count)[first : first + self.horizon.slots].T
        by_slot = by_slot + or_zero(self.middle[REGION_ROW[region]]).astype(np.float32)
        is_five_minutes = self.horizon.count == self.horizon.slots
        return by_slot if is_five_minutes else self.horizon.by_interval(by_slot.astype(np.float64)).astype(np.float32)

    def in_hours(self, by_slot: NDArray[_Number]) -> NDArray[_Number]:
        """Arrange the horizon's five minutes (the first axis) by hour and five minutes, with 0 outside the horizon."""
        before = (self.horizon.start - self.hour_starts[0]) // SLOT
        padded = np.zeros((len(self.hour_starts) * _SLOTS_AN_HOUR, *by_slot.shape[1:]), by_slot.dtype)
        padded[before : before + len(by_slot)] = by_slot
        return padded.reshape(len(self.hour_starts), _SLOTS_AN_HOUR, *by_slot.shape[1:])

    def departures(self, region: str) -> Singles:
        """Give how far a region's prices lie above the middle path, by hour, five minutes and path."""
        if region not in self._departures:
            row = REGION_ROW[region]
            if self.is_certain or not self._outlook.whole_days[row].any():
                departures = np.zeros((self.horizon.slots, self.count), np.float32)
            else:
                departures = self._paths(row).round(2) - self.middle[row, :, np.newaxis].astype(np.float32)
                departures[self._fixed] = 0
            self._departures[region] = self.in_hours(departures)
        return self._departures[region]

    def hourly_prices(self, region: str) -> Floats:
        """Give a region's mean price by hour and path. An hour that the horizon cuts short counts for less."""
        if region not in self._hourly:
            middle = self.in_hours(or_zero(self.middle[REGION_ROW[region]])).mean(axis=1, keepdims=True)
            self._hourly[region] = middle + self.departures(region).mean(axis=1)
        return self._hourly[region]

    def scores(self, region: str) -> Floats:
        """Give how dear each day of each path is in a region, as a standard normal score."""
        row = REGION_ROW[region]
        return self._borrowing(row)[1] if self._outlook.whole_days[row].any() else np.zeros(self.draws.days_back.shape)

    def _borrowing(self, row: int) -> tuple[Ints, Floats]:
        if row not in self._borrowings:
            self._borrowings[row] = self._sources_and_scores(row)
        return self._borrowings[row]

    def _paths(self, row: int) -> Singles:
        outlook, (sources, scores) = self._outlook, self._borrowing(row)
        model, rest = outlook.daily_model(row), outlook.rest_ahead[[row]]
        (means,), (middles,) = model.means(rest, scores, np.array([row])), model.middle_means(rest)
        (ceilings,) = model.middle_means(rest, _SPREADS_TO_CEILING)
        shapes = DayShapes(outlook.past_days[row, outlook.whole_days[row]])
        days = [shapes.stretched(*day) for day in zip(sources, means, middles, ceilings, strict=True)]
        paths = np.concatenate(days)[: self.horizon.slots]
        self._add_evidence(paths, row)
        return within_price_limits(paths, outlook.recent[row], row, self._limits, self.horizon.start)

    def _sources_and_scores(self, row: int) -> tuple[Ints, Floats]:
        """Give, by day and path, which of the region's whole days is borrowed, and the normal score of its rank."""
        whole, draws = self._outlook.whole_days[row], self.draws
        own_count, borrowed = np.count_nonzero(whole), len(whole) - draws.days_back
        # A region with a shorter history takes one of its own days in place of any that it lacks.
        substitutes = (draws.within_rank * own_count**2).astype(np.int64) % own_count
        sources = np.where(whole[borrowed], whole.cumsum()[borrowed] - 1, substitutes)
        ranks = or_zero(self._outlook.daily_model(row).errors[0, whole]).argsort(kind="stable").argsort()
        return sources, normal_scores((ranks[sources] + draws.within_rank) / own_count)

    def _add_evidence(self, paths: Singles, row: int) -> None:
        """Move the paths toward AEMO's forecast, each by a weight of its own, and give a few of them its spikes."""
        outlook, constants = self._outlook, self._outlook.constants.evidence
        if not outlook.evidence.weight[row].any():
            return
        weight, spikes = outlook.evidence.weight[row], outlook.evidence.spikes[row]
        usual, covered = outlook.from_history[row, : len(weight), np.newaxis], paths[: len(weight)]
        # The narrowing is fitted on prices without spikes, so a path keeps the spikes that AEMO has not foreseen.
        calm = np.minimum(covered, spike_price(usual.T))
        covered -= constants.narrowing * weight[:, np.newaxis] * (calm - usual)
        believed = np.maximum(0, 1 + _WEIGHT_SCATTER * self.draws.evidence)
        paths += np.outer(outlook.evidence_shift[row].astype(np.float32), believed.astype(np.float32))
        # A uniform draw to the power of 1 ÷ share − 1 has that share as its mean, and is mostly near 0 if it is small.
        slots = np.flatnonzero(spikes)
        powers = 1 / outlook.evidence.spike_share[row, slots, np.newaxis] - 1
        paths[slots] += spikes[slots, np.newaxis] * self.draws.spike[slots // SLOTS_A_DAY] ** powers
