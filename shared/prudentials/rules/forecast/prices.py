"""Prices that are yet to be set. A matrix here has a row for each region, and a column for each five minutes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.market_time import DAY, MINUTE, SLOT, Instant, Span, show_time
from prudentials.money import show
from prudentials.regions import REGION_ROW, REGIONS
from prudentials.rules.energy import series
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.parameters import Parameters

Case = Literal["low", "middle", "high"]
CASES: tuple[Case, ...] = get_args(Case)
PERCENTILES: dict[Case, int] = {"low": 10, "middle": 50, "high": 90}
SLOTS_A_DAY = DAY // SLOT
# The cumulative price is the sum over seven days (NER 3.14.2(c)).
CUMULATIVE_DAYS = 7


@dataclass(frozen=True)
class PriceOutlook:
    recent: Floats  # up to the horizon's start; NaN before a region's first price
    published: Floats  # AEMO's forecasts over the horizon; NaN where there is none
    history_days: int

    def case(self, case: Case) -> Floats:
        """A case takes AEMO's forecast as far as it goes, and then repeats the recent day at the case's percentile."""
        recent = self.recent[:, -self.history_days * SLOTS_A_DAY :]
        days = np.array([day_at_percentile(row, PERCENTILES[case]) for row in recent])
        repeated = days[:, np.arange(self.published.shape[1]) % SLOTS_A_DAY]
        path = np.where(np.isnan(self.published), repeated, self.published)
        return series.carried_forward(path, self.recent[:, -1])

    def describe(self, horizon: Horizon, price: float | None = None) -> str:
        if price is not None:
            return f"Every price is {show(price)}/MWh."
        history = f"the 10th, 50th and 90th percentile days of each region's last {self.history_days}"
        covered = np.flatnonzero(~np.isnan(self.published).all(axis=0))
        if not len(covered):
            return f"No P5MIN or PREDISPATCH is known, so prices are {history}."
        until = show_time(horizon.start + (int(covered[-1]) + 1) * SLOT)
        return f"Prices are AEMO's P5MIN and PREDISPATCH to {until}, then {history}."


def day_at_percentile(recent: Floats, percentile: float) -> Floats:
    """Pick, of the whole 24 hours counted back from now, the one whose mean price ranks nearest the percentile.

    Outstandings add prices up, so days are ranked, not intervals; and a real day keeps the spikes that caps pay on.
    With less than a day of prices, it is their mean throughout.

    >>> days = np.repeat([30.0, 10, 50, 20, 40], SLOTS_A_DAY)
    >>> [float(day_at_percentile(days, percentile)[0]) for percentile in (10, 50, 90)]
    [10.0, 30.0, 50.0]
    """
    days = recent.reshape(-1, SLOTS_A_DAY)
    whole = days[~np.isnan(days).any(axis=1)]
    if not len(whole):
        known = recent[~np.isnan(recent)]
        return np.full(SLOTS_A_DAY, known.mean() if len(known) else np.nan)
    rank = int(np.ceil(percentile * len(whole) / 100)) - 1
    return np.asarray(whole[np.argsort(whole.mean(axis=1), kind="stable")[rank]])


def prices_by_slot(blocks: series.Blocks, span: Span) -> Floats:
    """Give each region's price in each five minutes, or NaN where it has none."""
    return np.repeat(series.prices(blocks, span), span.step // SLOT, axis=1)


def flat(price: float, horizon: Horizon) -> Floats:
    return np.full((len(REGIONS), horizon.slots), price, np.float64)


def published_prices(runs: Iterable[PriceForecast], horizon: Horizon) -> Floats:
    """Each five minutes takes the latest P5MIN that covers it, or else the latest PREDISPATCH."""
    path = flat(np.nan, horizon)
    for run in sorted(runs, key=lambda run: (run.run == "p5min", run.issued_at, run.received_at or 0, run.load or "")):
        by_slot = np.full((len(REGIONS), (run.end - run.start) // SLOT), np.nan)
        by_slot[[REGION_ROW[region] for region in run.regions]] = np.repeat(run.rrp, run.minutes * MINUTE // SLOT, 1)
        path = laid_over(path, by_slot, (run.start - horizon.start) // SLOT)
    return path


def laid_over(path: Floats, other: Floats, first: int) -> Floats:
    """Replace a path's prices with another's, wherever that has any.

    It begins at column `first`, which may be negative.

    >>> laid_over(np.array([[1.0, 1, 1]]), np.array([[7, np.nan, 9]]), first=-1).tolist()
    [[1.0, 9.0, 1.0]]
    """
    columns = np.arange(path.shape[1]) - first
    over = np.where((columns >= 0) & (columns < other.shape[1]), other.take(columns, axis=1, mode="clip"), np.nan)
    return np.where(np.isnan(over), path, over)


def capped_until_administered(recent: Floats, horizon: Horizon, parameters: Parameters) -> tuple[Floats, list[Instant]]:
    """Prices are at the market price cap until the cumulative price exceeds its threshold, and are then administered
    (NER 3.14.2).

    The sum goes on counting prices from before that cap, so the administered period lasts as long as the stress does.
    Also gives when it begins in each region, which is the horizon's end if it does not.
    """
    cap, threshold, administered = (
        np.hstack([np.repeat(parameters.over(name, span), span.step // SLOT, axis=1) for span in horizon.spans])
        for name in ("market_price_cap", "cumulative_price_threshold", "administered_price_cap")
    )
    window = CUMULATIVE_DAYS * SLOTS_A_DAY
    sums = np.hstack([np.nan_to_num(recent[:, -window:]), cap]).cumsum(axis=1)
    sums = np.pad(sums, ((0, 0), (1, 0)))
    before_each = sums[:, window:-1] - sums[:, : -window - 1]
    has_begun = np.logical_or.accumulate(before_each > threshold, axis=1)
    return np.where(has_begun, administered, cap), (horizon.start + SLOT * (~has_begun).sum(axis=1)).tolist()
