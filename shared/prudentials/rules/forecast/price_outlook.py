"""What is known of the prices ahead: recent prices and AEMO's forecasts, and the one middle path that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from prudentials.arrays import Flags, Floats, median_of_known, or_zero
from prudentials.events.inputs.forecasts import RUN_NAMES, PriceForecast, Run
from prudentials.market_time import DAY, SLOT, Instant, day_at, midnight, show_time
from prudentials.money import show
from prudentials.regions import REGIONS
from prudentials.rules.billing.calendar import is_business_day
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.model.constants import Constants
from prudentials.rules.forecast.model.daily import DailyModel, PastDays, to_level, to_price, without_spikes
from prudentials.rules.forecast.model.evidence import PriceEvidence, Verification, verify, weigh
from prudentials.rules.forecast.model.fitted import FITTED
from prudentials.rules.forecast.prices import SLOTS_A_DAY, laid_over
from prudentials.wording import some_of

_SHAPE_DAYS = 14


def rest_shares(start: Instant, days: int) -> Floats:
    """Give, by region, the share of each 24 hours from `start` that falls on a weekend or holiday.

    >>> from prudentials.market_time import instant
    >>> rest_shares(instant("2024-03-15 18:00"), 3)[0].tolist()  # from a Friday evening
    [0.75, 1.0, 0.25]
    """
    first = day_at(start)
    rest = np.array([[not is_business_day(first + day, region) for day in range(days + 1)] for region in REGIONS])
    later_share = (start - midnight(first)) / DAY
    return np.asarray((1 - later_share) * rest[:, :-1] + later_share * rest[:, 1:])


@dataclass(frozen=True)
class PriceOutlook:
    """A matrix here has a row for each region, and a column for each five minutes."""

    horizon: Horizon
    recent: Floats  # up to the horizon's start; NaN before a region's first price
    history_days: int
    runs: Sequence[PriceForecast] = ()
    constants: Constants = FITTED
    _models: dict[int, DailyModel] = field(default_factory=dict, init=False, compare=False)

    @property
    def days_ahead(self) -> int:
        return -(-self.horizon.slots // SLOTS_A_DAY)

    @cached_property
    def past_days(self) -> Floats:
        """Give prices by region, day and five minutes. Where even the last day is not whole, its mean fills it."""
        # The model compares each day with the one before, so it is always given two.
        days = np.full((len(REGIONS), max(self.history_days, 2), SLOTS_A_DAY), np.nan)
        known = self.recent[:, -self.history_days * SLOTS_A_DAY :]
        days[:, -self.history_days :] = known.reshape(len(REGIONS), -1, SLOTS_A_DAY)
        for last in days[:, -1]:
            if not (missing := np.isnan(last)).all():
                last[missing] = last[~missing].mean()
        return days

    @cached_property
    def whole_days(self) -> Flags:
        return np.asarray(~np.isnan(self.past_days).any(axis=2))

    @cached_property
    def rest_ahead(self) -> Floats:
        return rest_shares(self.horizon.start, self.days_ahead)

    @cached_property
    def past(self) -> PastDays:
        count = self.past_days.shape[1]
        return PastDays.of(self.past_days, rest_shares(self.horizon.start - count * DAY, count))

    def levels_before(self, end: Instant, days: int) -> Floats:
        """Give each region's price level without spikes on the days before `end`, or NaN where a day is not whole."""
        slots = days * SLOTS_A_DAY
        first = slots - self.recent.shape[1] + (self.horizon.start - end) // SLOT
        prices = laid_over(np.full((len(REGIONS), slots), np.nan), self.recent, first)
        return to_level(without_spikes(prices.reshape(len(REGIONS), days, SLOTS_A_DAY)).mean(axis=2))

    def daily_model(self, row: int) -> DailyModel:
        if row not in self._models:
            self._models[row] = DailyModel(PastDays(*(each[[row]] for each in self.past)), self.constants.daily)
        return self._models[row]

    @cached_property
    def verified(self) -> dict[Run, Verification]:
        return verify(self.runs, self.recent, self.horizon.start)

    @cached_property
    def evidence(self) -> PriceEvidence:
        return weigh(self.runs, self.verified, self.recent, self.horizon, self.constants.evidence)

    @cached_property
    def from_history(self) -> Floats:
        """Give the middle path without AEMO's forecasts: the usual shape of a day, at each day's expected mean."""
        usual = median_of_known(without_spikes(self.past_days[:, -_SHAPE_DAYS:]).swapaxes(0, 1))[:, np.newaxis]
        means = DailyModel(self.past, self.constants.daily).middle_means(self.rest_ahead)[..., np.newaxis]
        size = np.abs(usual) + 1
        days = usual + (means - usual.mean(axis=2, keepdims=True)) * size / size.mean(axis=2, keepdims=True)
        return np.asarray(days.reshape(len(REGIONS), -1)[:, : self.horizon.slots])

    @cached_property
    def evidence_shift(self) -> Floats:
        """Give what AEMO's forecasts add to the middle path. Beyond their end, part of the last day's shift lingers."""
        fade = self.constants.daily.fade
        calm, weight = self.evidence.calm, self.evidence.weight
        usual, covered = to_level(self.from_history), weight.shape[1]
        pull = or_zero(weight * (to_level(calm) - usual[:, :covered]))
        last_day = pull[:, -SLOTS_A_DAY:].sum(axis=1) / SLOTS_A_DAY
        days_after = np.arange(self.horizon.slots - covered) / SLOTS_A_DAY
        pull = np.hstack([pull, np.outer(self.constants.evidence.carry * last_day, fade**days_after)])
        return np.asarray(to_price(usual + pull) - self.from_history)

    @cached_property
    def middle(self) -> Floats:
        """Give the one path about which the others scatter, or NaN in a region that has had no price."""
        return np.round(self.from_history + self.evidence_shift, 2)

    def describe(self, price: float | None = None) -> str:
        if price is not None:
            return f"Every price is {show(price)}/MWh."
        days = int(self.whole_days.sum(axis=1).max())
        history = f"Prices are simulated from the last {days} days" if days > 1 else "Prices are simulated from a day"
        if not self.evidence.kinds:
            return f"{history}. No P5MIN, PREDISPATCH or PD7DAY is known."
        until = show_time(self.horizon.start + self.evidence.calm.shape[1] * SLOT)
        return f"{history}, with {some_of(RUN_NAMES[kind] for kind in self.evidence.kinds)} as evidence to {until}."
