"""Prices that are yet to be set. A matrix here has a row for each region, and a column for each five minutes."""

from typing import Literal, get_args

import numpy as np

from prudentials.arrays import Floats, Singles, or_zero
from prudentials.market_time import DAY, HOUR, SLOT, Instant, Span, midnight
from prudentials.regions import REGIONS
from prudentials.rules.energy import series
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.parameters import Parameters

Case = Literal["low", "middle", "high"]
CASES: tuple[Case, ...] = get_args(Case)
SLOTS_A_DAY = DAY // SLOT
# The cumulative price is the sum over seven days (NER 3.14.2(c)).
CUMULATIVE_DAYS = 7
_FLOOR_PRICE = -1000  # NER 3.9.6
_TRADING_DAY_STARTS = 4 * HOUR


def prices_by_slot(blocks: series.Blocks, span: Span) -> Floats:
    """Give each region's price in each five minutes, or NaN where it has none."""
    return np.repeat(series.prices(blocks, span), span.step // SLOT, axis=1)


def flat(price: float, horizon: Horizon) -> Floats:
    return np.full((len(REGIONS), horizon.slots), price, np.float64)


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
    cap, threshold, administered = price_limits(horizon, parameters)
    before_each = _cumulative_prices(recent, cap)
    has_begun = np.logical_or.accumulate(before_each > threshold, axis=1)
    return np.where(has_begun, administered, cap), (horizon.start + SLOT * (~has_begun).sum(axis=1)).tolist()


def price_limits(horizon: Horizon, parameters: Parameters) -> list[Floats]:
    """Give the market price cap, the cumulative price threshold and the administered price cap."""
    return [
        np.hstack([np.repeat(parameters.over(name, span), span.step // SLOT, axis=1) for span in horizon.spans])
        for name in ("market_price_cap", "cumulative_price_threshold", "administered_price_cap")
    ]


def _cumulative_prices(recent: Floats, ahead: Floats | Singles) -> Floats:
    """Give the sum of the seven days' prices before each five minutes ahead. Rows ahead may share one `recent`."""
    window = CUMULATIVE_DAYS * SLOTS_A_DAY
    past, sums = or_zero(recent[:, -window:]), ahead.cumsum(axis=1, dtype=np.float64) - ahead
    sums[:, window:] -= sums[:, :-window].copy()
    sums[:, :window] += past[:, ::-1].cumsum(axis=1)[:, ::-1][:, : ahead.shape[1]]
    return np.asarray(sums)


def within_price_limits(paths: Singles, recent: Floats, row: int, limits: list[Floats], start: Instant) -> Singles:
    """Hold one region's paths, which are by five minutes and path, between the floor and the market price cap.

    Once the cumulative price exceeds its threshold they are administered, to the end of the last trading day on which
    it does (NER 3.14.2). `limits` are from `price_limits`.
    """
    cap, threshold, administered = (each[row] for each in limits)
    np.clip(paths, _FLOOR_PRICE, cap[:, np.newaxis].astype(np.float32), out=paths)
    most = np.maximum(paths, 0).sum(axis=0) + np.maximum(or_zero(recent[-CUMULATIVE_DAYS * SLOTS_A_DAY :]), 0).sum()
    trading_days = (start + SLOT * np.arange(len(paths)) - midnight(0) - _TRADING_DAY_STARTS) // DAY
    dear = np.flatnonzero(most > threshold.min())
    if not len(dear):
        return paths
    over = _cumulative_prices(recent[np.newaxis], paths.T[dear]) > threshold
    dear, over = dear[over.any(axis=1)], over[over.any(axis=1)]
    held = np.maximum.accumulate(np.where(over, trading_days, 0), axis=1) == trading_days
    paths.T[dear] = np.where(held, np.clip(paths.T[dear], -administered, administered), paths.T[dear])
    return paths
