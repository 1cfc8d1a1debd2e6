"""Regional parameters, as weighted moving averages of like seasons (Credit Limit Procedures 9.2 and 9.3)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.inputs.facts import Season
from prudentials.market_time import Instant, day_at
from prudentials.rules.limits.history import RegionHistory, actual_volatility, mean_day, trailing_sums
from prudentials.rules.limits.seasons import SeasonDays
from prudentials.rules.parameters import Parameters

Figure = TypeVar("Figure", float, Floats)


@dataclass(frozen=True)
class Profiles:
    """A profile is an average day, with a value for each five minutes."""

    price: Floats  # P_TI,R
    load_mwh: Floats  # ERL_TI,R
    capped: Mapping[float, Floats]  # P_TI,R,C, by cap value


@dataclass(frozen=True)
class SeasonFigures:
    """These are one season's actual figures, or the estimates that like seasons lead to."""

    price: float
    daily_load_mwh: float
    profiles: Profiles
    vf_osl: Floats  # one for each percentile tried
    vf_pm: Floats


@dataclass(frozen=True)
class SeasonStep:
    season: SeasonDays
    actual: SeasonFigures
    estimate: SeasonFigures  # for the next like season


def cap_values(parameters: Parameters, time: Instant) -> list[float]:
    """List the predefined cap values, least first (9.4.6(f))."""
    return sorted({float(parameters.at(f"cap_value_{which}", time)) for which in ("low", "middle", "high")})


def moving_average(previous: Figure, actual: Figure, weight: float) -> Figure:
    """The moving average is previous × (1 − W) + actual × W (9.2.1(b)).

    >>> moving_average(100.0, 200.0, 0.7)
    170.0
    """
    return previous + (actual - previous) * weight


def restrained(previous: Figure, proposed: Figure, share: float) -> Figure:
    """Hold a value within ±20% of the previous value (9.2.2(b)), which in a profile may be negative.

    >>> restrained(np.array([100, 100, -10]), np.array([180, 110, -50]), 0.2).tolist()
    [120.0, 110.0, -12.0]
    """
    most = np.abs(previous) * share
    held: Figure = np.clip(proposed, previous - most, previous + most)
    return held


def next_estimate(
    previous: SeasonFigures, actual: SeasonFigures, parameters: Parameters, time: Instant
) -> SeasonFigures:
    """Load is not restrained (9.2.1, 9.3.1). Prices (9.2.2, 9.3.2, 9.3.3) and volatility (9.3.4, 9.3.5) are."""

    def moved(old: Figure, new: Figure, weight: str) -> Figure:
        proposed = moving_average(old, new, parameters.at(weight, time))
        return restrained(old, proposed, parameters.at("yearly_change", time))

    was, now, load_weight = previous.profiles, actual.profiles, parameters.at("load_weight", time)
    return SeasonFigures(
        price=float(moved(previous.price, actual.price, "price_weight")),
        daily_load_mwh=moving_average(previous.daily_load_mwh, actual.daily_load_mwh, load_weight),
        profiles=Profiles(
            moved(was.price, now.price, "price_weight"),
            moving_average(was.load_mwh, now.load_mwh, load_weight),
            {cap: moved(was.capped[cap], now.capped[cap], "price_weight") for cap in was.capped},
        ),
        vf_osl=moved(previous.vf_osl, actual.vf_osl, "volatility_weight"),
        vf_pm=moved(previous.vf_pm, actual.vf_pm, "volatility_weight"),
    )


def actual_seasons(
    history: RegionHistory, percentiles: Floats, parameters: Parameters, time: Instant
) -> Iterator[tuple[SeasonDays, SeasonFigures]]:
    """Give the figures of each whole season that ended by `time`. A rolling window reaches into the season before."""
    rolling = [trailing_sums(history.daily_purchases, parameters.whole(name, time)) for name in ("t_osl", "t_rp")]
    for season in history.seasons_to(day_at(time)):
        if history.coverage(season) < parameters.at("season_coverage", time):
            continue
        rows = history.rows(season)
        vf_osl, vf_pm = (actual_volatility(sums[rows], percentiles) for sums in rolling)
        if vf_osl is not None and vf_pm is not None:
            rrp, load = history.rrp[rows], mean_day(history.load_mwh[rows])
            capped = {cap: mean_day(np.minimum(rrp, cap)) for cap in cap_values(parameters, time)}
            profiles = Profiles(mean_day(rrp), load, capped)
            yield season, SeasonFigures(float(np.nanmean(rrp)), float(load.sum()), profiles, vf_osl, vf_pm)


def steps(history: RegionHistory, percentiles: Floats, parameters: Parameters, time: Instant) -> list[SeasonStep]:
    """The first whole season of each name starts its average. One that is not whole leaves the average as it was."""
    latest: dict[Season, SeasonFigures] = {}
    found = []
    for season, actual in actual_seasons(history, percentiles, parameters, time):
        previous = latest.get(season.season)
        latest[season.season] = next_estimate(previous, actual, parameters, time) if previous else actual
        found.append(SeasonStep(season, actual, latest[season.season]))
    return found


def by_proxy(proxy: SeasonFigures, own: RegionHistory | None) -> SeasonFigures:
    """With too little history, a region takes a proxy's prices and volatility (9.3.6), and any load of its own."""
    if own is None or np.isnan(own.load_mwh).all():
        return proxy
    load = mean_day(own.load_mwh)
    return replace(proxy, daily_load_mwh=float(load.sum()), profiles=replace(proxy.profiles, load_mwh=load))
