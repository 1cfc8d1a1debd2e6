"""Each region's parameters for each season: from its history, from a proxy's, or as published."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from prudentials.events.inputs.facts import RegionalParameters, RegionalProfile, Season
from prudentials.market_time import ALWAYS, Instant, day_at
from prudentials.regions import Region
from prudentials.rules.limits import backtest
from prudentials.rules.limits.history import SLOTS, RegionHistory, without_carbon
from prudentials.rules.limits.regional import Profiles, SeasonFigures, SeasonStep, by_proxy, steps
from prudentials.rules.limits.seasons import SEASONS, previous_like_season
from prudentials.rules.parameters import Parameters

_HALF_HOURS = 48


@dataclass(frozen=True)
class Estimated:
    """These are one region's parameters for a season, as worked out from history."""

    region: str
    season: Season
    figures: SeasonFigures
    choice: int  # which of the percentiles tried was taken
    percentile: float
    steps: list[SeasonStep]
    left_out: list[str] = field(default_factory=list)
    proxy: str | None = None

    @property
    def row(self) -> RegionalParameters:
        figures, whose = self.figures, f"{self.proxy}'s" if self.proxy else "its"
        return RegionalParameters.model_construct(
            region=cast(Region, self.region),
            season=self.season,
            price=round(figures.price, 4),
            vf_osl=round(float(figures.vf_osl[self.choice]), 4),
            vf_pm=round(float(figures.vf_pm[self.choice]), 4),
            daily_load_mwh=round(figures.daily_load_mwh, 3),
            source=f"{whose} history to {self.steps[-1].season.name}",
        )

    def staleness(self, time: Instant) -> str | None:
        """Warn when the latest like season is not among those used."""
        last, latest = self.steps[-1].season, previous_like_season(self.season, day_at(time))
        if last == latest:
            return None
        return (
            f"{self.region}'s figures for {self.season} may be out of date: its last whole season is {last.name}, not "
            f"{latest.name}. Give the missing months, or AEMO's published values."
        )


def from_history(
    history: RegionHistory, parameters: Parameters, time: Instant, *, calibrate: bool = False
) -> tuple[list[Estimated], float | None]:
    """Estimate from the whole seasons that ended by `time`. If the percentile was calibrated, also give its POE."""
    known = without_carbon(history.before(day_at(time)), parameters)
    given = parameters.at("volatility_percentile", time, history.region)
    percentiles = np.append(backtest.PERCENTILES, given) if calibrate else np.array([given])
    taken, choice, poe = steps(known, percentiles, parameters, time), len(percentiles) - 1, None
    if calibrate and (tried := list(backtest.trials(known, taken, parameters, time))):
        choice = backtest.calibrated(tried, parameters.at("prudential_standard", time))
        poe = sum(int(trial.exceedances[choice]) for trial in tried) / sum(len(trial.days) for trial in tried)
    found = []
    for season in SEASONS:
        if like := [step for step in taken if step.season.season == season]:
            gaps = list(_left_out(known, season, like, time))
            found.append(Estimated(history.region, season, like[-1].estimate, choice, percentiles[choice], like, gaps))
    return found, poe


def _left_out(history: RegionHistory, season: Season, used: list[SeasonStep], time: Instant) -> Iterator[str]:
    for each in history.seasons_to(day_at(time)):
        if each.season == season and all(step.season != each for step in used):
            share = history.coverage(each)
            yield f"{each.name} ({f'{int(share * 100)}% of its intervals' if share else 'no data'})"


def with_proxies(
    found: list[Estimated], proxies: Mapping[str, str], histories: Mapping[str, RegionHistory], time: Instant
) -> Iterator[Estimated]:
    """A proxy stands in only for the seasons of which a region has no whole one (9.3.6)."""
    own = {(each.region, each.season) for each in found}
    yield from found
    for region, proxy in proxies.items():
        history = histories[region].before(day_at(time)) if region in histories else None
        for each in found:
            if each.region == proxy and (region, each.season) not in own:
                figures = by_proxy(each.figures, history)
                yield Estimated(region, each.season, figures, each.choice, each.percentile, each.steps, [], proxy)


def published(rows: Iterable[RegionalParameters], season: Season, time: Instant) -> dict[str, RegionalParameters]:
    """Give each region's latest published row in force."""
    started = [row for row in rows if row.season == season and (row.valid_from or ALWAYS) <= time]
    return {row.region: row for row in sorted(started, key=lambda row: row.valid_from or ALWAYS)}


def published_profiles(rows: Iterable[RegionalProfile], season: Season) -> dict[str, Profiles]:
    """Give the profiles of each region that has prices and loads for all 288 periods of the day, or for all 48."""
    days: dict[str, dict[float | None, list[RegionalProfile]]] = defaultdict(lambda: defaultdict(list))
    for row in sorted((row for row in rows if row.season == season), key=lambda row: row.period):
        days[row.region][row.cap_value].append(row)
    found = {}
    for region, by_cap in days.items():
        whole = {cap: day for cap, day in by_cap.items() if len(day) == day[-1].period in (_HALF_HOURS, SLOTS)}
        if (day := whole.get(None)) and all(row.load_mwh is not None for row in day):
            prices = {cap: np.repeat([row.price for row in each], SLOTS // len(each)) for cap, each in whole.items()}
            load = np.repeat([row.load_mwh or 0 for row in day], SLOTS // len(day)) * len(day) / SLOTS
            found[region] = Profiles(prices[None], load, {cap: each for cap, each in prices.items() if cap is not None})
    return found
