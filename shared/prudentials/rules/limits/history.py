"""A region's past prices and load, and what each season of them came to (Credit Limit Procedures 9.1 to 9.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from prudentials.arrays import Floats
from prudentials.market_time import DAY, HOUR, SLOT, Day, midnight
from prudentials.rules.limits.seasons import SeasonDays, seasons_between
from prudentials.rules.parameters import Parameters

SLOTS = DAY // SLOT


@dataclass(frozen=True)
class RegionHistory:
    """The arrays have a row for each day from `first`, and a column for each five minutes. NaN is "not known"."""

    region: str
    first: Day
    rrp: Floats
    demand_mw: Floats

    @property
    def end(self) -> Day:
        return self.first + len(self.rrp)

    @cached_property
    def load_mwh(self) -> Floats:
        return self.demand_mw * (SLOT / HOUR)

    @cached_property
    def daily_purchases(self) -> Floats:
        """A day's purchases are Σ RRP × load (9.3.4(b)(i)(A), (B)).

        A day with most of its intervals is scaled up, and any other is NaN.
        """
        amounts = self.rrp * self.load_mwh
        known = (~np.isnan(amounts)).sum(axis=1)
        return np.where(known > SLOTS / 2, np.nansum(amounts, axis=1) * SLOTS / np.maximum(known, 1), np.nan)

    def rows(self, season: SeasonDays) -> slice:
        return slice(max(season.first - self.first, 0), max(season.end - self.first, 0))

    def before(self, day: Day) -> "RegionHistory":
        rows = slice(max(day - self.first, 0))
        return RegionHistory(self.region, self.first, self.rrp[rows], self.demand_mw[rows])

    def seasons(self) -> list[SeasonDays]:
        return seasons_between(self.first, self.end)

    def seasons_to(self, day: Day) -> list[SeasonDays]:
        """List the seasons from the history's start that had ended before this day, whether or not it covers them."""
        return [season for season in seasons_between(self.first, day) if season.end <= day]

    def coverage(self, season: SeasonDays) -> float:
        """Give the share of the season's intervals that have both a price and a demand."""
        rows = self.rows(season)
        return float((~np.isnan(self.rrp[rows] + self.demand_mw[rows])).sum() / (len(season.days) * SLOTS))


def without_carbon(history: RegionHistory, parameters: Parameters) -> RegionHistory:
    """From July 2012 to June 2014, prices are lowered by $21/MWh on the mainland and $12/MWh in Tasmania (9.1)."""
    name = "carbon_tasmania" if history.region == "TAS1" else "carbon_mainland"
    carbon = np.array([parameters.at(name, midnight(day)) for day in range(history.first, history.end)])
    return RegionHistory(history.region, history.first, history.rrp - carbon[:, np.newaxis], history.demand_mw)


def trailing_sums(daily: Floats, days: int) -> Floats:
    """Add up each day's value and those of the days before it. A sum is NaN unless all of its days are known.

    >>> trailing_sums(np.array([1, 2, 3, np.nan, 5, 6]), 2).tolist()
    [nan, 3.0, 5.0, nan, nan, 11.0]
    """
    sums: Floats = sliding_window_view(np.concatenate([np.full(days, np.nan), daily]), days).sum(axis=1)
    return sums[1:]


def actual_volatility(rolling: Floats, percentiles: Floats) -> Floats | None:
    """Volatility is X ÷ M to one decimal place, for a percentile X of the rolling purchases (9.3.4(b)(i), 9.3.5(b)(i)).

    None where it has no meaning: with no complete window, or a mean that is not positive.

    >>> actual_volatility(np.array([100.0, 100, 100, 500]), np.array([50, 100])).tolist()
    [0.5, 2.5]
    """
    known = rolling[~np.isnan(rolling)]
    if not len(known) or known.mean() <= 0:
        return None
    ratios: Floats = np.floor(np.percentile(known, percentiles) / known.mean() * 10 + 0.5 + 1e-9) / 10
    return np.maximum(ratios, 0.1)


def mean_day(values: Floats) -> Floats:
    """Average each five minutes of the day. Five minutes that are never known take the mean of the rest."""
    counts = (~np.isnan(values)).sum(axis=0)
    return np.where(counts, np.nansum(values, axis=0) / np.maximum(counts, 1), np.nanmean(values))
