"""The probability of exceedance over a region's history, with limits set only from what came before each season."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from pydantic import Field

from prudentials.events.fields import Model
from prudentials.events.inputs.facts import Season
from prudentials.market_time import Instant, date_of, day_at
from prudentials.rules.limits import exceedance
from prudentials.rules.limits.history import RegionHistory, without_carbon
from prudentials.rules.limits.regional import steps
from prudentials.rules.limits.seasons import SEASONS
from prudentials.rules.parameters import Parameters


class Tally(Model):
    region: str
    season: Season | None = Field(description="Null for all seasons together.")
    days: int
    osl_breaches: int = Field(description="Days on which outstandings exceeded the OSL.")
    exceedances: int = Field(description="Those that ended the reaction period above the MCL.")
    poe: float = Field(description="Exceedances as a share of all days.")
    poe_given_breach: float | None = Field(description="Exceedances as a share of OSL breaches.")
    meets_standard: bool


class SeasonResult(Tally):
    name: str
    first_day: str
    like_seasons: int = Field(description="How many earlier seasons its parameters rest on.")
    percentile: float
    osl: float
    mcl: float


def _counts(days: int, breaches: int, exceedances: int, standard: float) -> dict[str, float | None]:
    return {
        "days": days,
        "osl_breaches": breaches,
        "exceedances": exceedances,
        "poe": round(exceedances / days, 6),
        "poe_given_breach": round(exceedances / breaches, 6) if breaches else None,
        "meets_standard": exceedances / days <= standard,
    }


def backtest(
    history: RegionHistory, parameters: Parameters, time: Instant, *, calibrate: bool
) -> Iterator[SeasonResult]:
    """With `calibrate`, each season takes the percentile that met the standard over the days before it began."""
    known = without_carbon(history.before(day_at(time)), parameters)
    given = parameters.at("volatility_percentile", time, history.region)
    percentiles = np.append(exceedance.PERCENTILES, given) if calibrate else np.array([given])
    taken, standard = steps(known, percentiles, parameters, time), parameters.at("prudential_standard", time)
    tried = list(exceedance.trials(known, taken, parameters, time))
    for number, trial in enumerate(tried):
        choice = len(percentiles) - 1
        if calibrate and number:
            # The last days of the season before end their reaction period in this one, so they are tried again.
            latest = exceedance.trials(
                known.before(trial.season.first), taken, parameters, time, tried[number - 1].season
            )
            if earlier := [*tried[: number - 1], *latest]:
                choice = exceedance.calibrated(earlier, standard)
        yield SeasonResult.model_validate(
            _counts(trial.days, int(trial.breaches[choice]), int(trial.exceedances[choice]), standard)
            | {"region": history.region, "season": trial.season.season, "name": trial.season.name}
            | {"first_day": str(date_of(trial.season.first)), "like_seasons": trial.like_seasons}
            | {"percentile": percentiles[choice], "osl": round(trial.osl[choice]), "mcl": round(trial.mcl[choice])}
        )


def tallies(results: Sequence[SeasonResult], standard: float) -> Iterator[Tally]:
    """Tally each region's trials by season over all years, and then for all seasons together."""
    for region in dict.fromkeys(result.region for result in results):
        for season in (*SEASONS, None):
            if own := [each for each in results if each.region == region and season in (None, each.season)]:
                yield Tally.model_validate({"region": region, "season": season} | _total(own, standard))


def _total(results: Iterable[SeasonResult], standard: float) -> dict[str, float | None]:
    days, breaches, exceedances = np.sum([(r.days, r.osl_breaches, r.exceedances) for r in results], axis=0).tolist()
    return _counts(days, breaches, exceedances, standard)
