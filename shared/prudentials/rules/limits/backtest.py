"""How often limits set from earlier seasons would have been exceeded, and the percentile that meets the standard.

This follows Credit Limit Procedures 3.1(c) and 4.2.2. The whole region is taken as one customer with no generation or
reallocations (4.2.2(a)). GST would scale both sides.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from prudentials.arrays import Floats, Ints
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import Season
from prudentials.market_time import Instant, date_of, day_at
from prudentials.money import HALF_A_CENT
from prudentials.rules.limits.history import RegionHistory, trailing_sums, without_carbon
from prudentials.rules.limits.regional import SeasonStep, steps
from prudentials.rules.limits.seasons import SEASONS, SeasonDays
from prudentials.rules.parameters import Parameters

# The percentiles among which calibration chooses.
PERCENTILES: Floats = np.arange(500, 1001) / 10


@dataclass(frozen=True)
class Trial:
    """A trial sets one season against limits from earlier like seasons.

    Its arrays have an entry for each percentile.
    """

    season: SeasonDays
    like_seasons: int
    days: int
    osl: Floats
    mcl: Floats
    breaches: Ints  # days on which outstandings exceeded the OSL
    exceedances: Ints  # those of them that ended the reaction period above the MCL


def exceeded(outstandings: Floats, after_reaction: Floats, osl: Floats, mcl: Floats) -> tuple[Ints, Ints]:
    """Count, for each pair of limits, the days over the OSL, and those that are then over the MCL too (3.1(c)).

    >>> owed, later = np.array([90, 101, 101]), np.array([130, 120, 121])
    >>> [count.tolist() for count in exceeded(owed, later, osl=np.array([100]), mcl=np.array([120]))]
    [[2], [1]]
    """
    breached = outstandings - osl[:, np.newaxis] >= HALF_A_CENT
    return breached.sum(axis=1), (breached & (after_reaction - mcl[:, np.newaxis] >= HALF_A_CENT)).sum(axis=1)


def trials(
    history: RegionHistory,
    steps: Sequence[SeasonStep],
    parameters: Parameters,
    time: Instant,
    only: SeasonDays | None = None,
) -> Iterator[Trial]:
    """Outstandings are T_OSL days of purchases. A defaulter pays nothing, so the reaction period adds T_RP more."""
    t_osl, t_rp = parameters.whole("t_osl", time), parameters.whole("t_rp", time)
    owed = trailing_sums(history.daily_purchases, t_osl)
    later = np.concatenate([trailing_sums(history.daily_purchases, t_osl + t_rp), np.full(t_rp, np.nan)])[t_rp:]
    for season in [only] if only else history.seasons():
        earlier = [step for step in steps if step.season.season == season.season and step.season.end <= season.first]
        rows = history.rows(season)
        known = ~np.isnan(later[rows])
        if earlier and known.any():
            expected = earlier[-1].estimate
            daily = expected.daily_load_mwh * expected.price
            osl = daily * expected.vf_osl * t_osl
            mcl = osl + daily * expected.vf_pm * t_rp
            counts = exceeded(owed[rows][known], later[rows][known], osl, mcl)
            yield Trial(season, len(earlier), int(known.sum()), osl, mcl, *counts)


def calibrated(tried: Sequence[Trial], standard: float) -> int:
    """Give the index of the least percentile that meets the standard, or of the greatest if none does (4.2.2(b))."""
    exceedances = np.sum([trial.exceedances[: len(PERCENTILES)] for trial in tried], axis=0)
    shares = exceedances / sum(trial.days for trial in tried)
    return int(np.argmax(shares <= standard)) if shares.min() <= standard else len(shares) - 1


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
    percentiles = np.append(PERCENTILES, given) if calibrate else np.array([given])
    taken, standard = steps(known, percentiles, parameters, time), parameters.at("prudential_standard", time)
    tried = list(trials(known, taken, parameters, time))
    for number, trial in enumerate(tried):
        choice = len(percentiles) - 1
        if calibrate and number:
            # The last days of the season before end their reaction period in this one, so they are tried again.
            latest = trials(known.before(trial.season.first), taken, parameters, time, tried[number - 1].season)
            if earlier := [*tried[: number - 1], *latest]:
                choice = calibrated(earlier, standard)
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
