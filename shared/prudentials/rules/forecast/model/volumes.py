"""How far a company's energy may lie from its like-day's: by as much as it has lately."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.market_time import DAY, HOUR, Instant

_HOURS_A_DAY = DAY // HOUR
_WEEK = 7
LIKE_DAY_LAG = 14  # the usual like-day is two weeks back


class PastVolumes(NamedTuple):
    """This is each owner's energy in each region, in MWh by day and hour. A day without the account is NaN."""

    end: Instant  # the last midnight
    mwh: dict[tuple[str, str], Floats]

    def of(self, owners: Collection[str]) -> "PastVolumes":
        return PastVolumes(self.end, {account: mwh for account, mwh in self.mwh.items() if account[0] in owners})

    def hours_borrowed(self, hour_starts: Ints, start: Instant, days_back: Ints) -> Ints:
        """Give, by hour ahead and path, the past hour whose prices the path borrows, counted from `end`."""
        days = np.maximum(hour_starts - start, 0) // DAY
        hours = (hour_starts - days * DAY - self.end) // HOUR
        return np.asarray(hours[:, np.newaxis] - _HOURS_A_DAY * days_back[days])


class Drift(NamedTuple):
    """This is what decides how far a path's energy drifts in one region. A score is standard normal."""

    own: Floats  # a score for each path, which owes nothing to prices
    price_scores: Floats  # by day ahead and path: how dear the day is
    past_levels: Floats  # the region's price level on each day of the past volumes, or NaN

    def scores(self, correlation: float) -> Floats:
        """Give a score by day and path. The share that follows prices builds up over a week.

        >>> Drift(np.array([1.0]), np.full((7, 1), 7**-0.5), np.zeros(0)).scores(-1)[[0, -1]].round(2).tolist()
        [[0.78], [-1.0]]
        """
        days = np.arange(1, len(self.price_scores) + 1)[:, np.newaxis]
        span = np.maximum(days, _WEEK)
        dearness = self.price_scores.cumsum(axis=0) / np.sqrt(span)
        return np.asarray(correlation * dearness + np.sqrt(1 - correlation**2 * days / span) * self.own)


def volume_errors(past_mwh: Floats, expected_mwh: Floats, borrowed: Ints, drift: Drift) -> Floats | None:
    """Give an account's error in MWh, by hour ahead and path, or None if it has had none.

    An hour's error is how far the borrowed hour lay from the same hour on its like-day. So a path that borrows a hot
    day's prices has that day's extra load, and one that borrows a windy day's has its wind. Load also drifts with the
    season, so each path adds a multiple of how far a whole week's errors have lain from zero. That follows the path's
    prices as closely as the account's errors have followed the region's.

    >>> past = np.array([[10.0]] * 7 + [[13.0], [7.0]])  # the errors are +3 and −3, so none lasts
    >>> drift = Drift(np.ones(2), np.ones((1, 2)), np.ones(9))
    >>> volume_errors(past, np.array([10.0]), borrowed=np.array([[-1, -2]]), drift=drift).tolist()
    [[-3.0, 3.0]]
    """
    known_days = np.count_nonzero(~np.isnan(past_mwh[:, 0]))
    lag = LIKE_DAY_LAG if known_days >= LIKE_DAY_LAG + _WEEK else _WEEK
    changes = past_mwh[lag:] - past_mwh[:-lag]
    with_prices = _correlation(changes.mean(axis=1), drift.past_levels[lag:] - drift.past_levels[:-lag])
    changes = changes[~np.isnan(changes).any(axis=1)]
    if not changes.any() or not (size := np.nanmean(np.abs(past_mwh))):
        return None
    # An account that is shrinking, or ends, has less to be wrong about.
    scale = min(1, np.abs(expected_mwh).mean() / size)
    daily = changes.mean(axis=1)
    weekly = np.convolve(daily, np.ones(min(_WEEK, len(daily))), "valid") / min(_WEEK, len(daily))
    lasting = scale * np.sqrt(np.mean(weekly**2))
    changes, hours = scale * (changes - changes.mean(axis=0)), borrowed % changes.size
    days = np.arange(len(hours)) // _HOURS_A_DAY
    errors: Floats = changes.take(hours) + (lasting * drift.scores(with_prices)).take(days, axis=0, mode="clip")
    halfway = np.minimum(np.unique(days) * _HOURS_A_DAY + _HOURS_A_DAY // 2, len(hours) - 1)
    errors += _carried_over(changes.mean(axis=1), hours[halfway] // changes.shape[1])[days]
    # An error never turns a generator into a load, or a load into a generator, by more than it has been one.
    if np.nansum(past_mwh) > 0:
        return np.maximum(errors, np.minimum(min(np.nanmin(past_mwh), 0) - expected_mwh, 0)[:, np.newaxis])
    return np.minimum(errors, np.maximum(max(np.nanmax(past_mwh), 0) - expected_mwh, 0)[:, np.newaxis])


def _correlation(first: Floats, second: Floats) -> float:
    """Correlate two series of daily changes about zero. Under a week of them shows nothing."""
    known = ~np.isnan(first + second)
    size = np.linalg.norm(first[known]) * np.linalg.norm(second[known])
    return float(np.clip(first[known] @ second[known] / size, -1, 1)) if size and known.sum() >= _WEEK else 0


def _carried_over(daily_errors: Floats, borrowed_days: Ints) -> Floats:
    """Weather lasts, so each day keeps as much of the last day's error as the account's own days have kept.

    This gives what that adds to each borrowed day's mean error, by day and path. The errors' variance stays the same.
    """
    kept = np.clip(daily_errors[1:] @ daily_errors[:-1] / (daily_errors @ daily_errors + 1e-18), 0, 1)
    own = daily_errors[borrowed_days]
    lasting = own.copy()
    for day in range(1, len(own)):
        lasting[day] = kept * lasting[day - 1] + np.sqrt(1 - kept**2) * own[day]
    return np.asarray(lasting - own)
