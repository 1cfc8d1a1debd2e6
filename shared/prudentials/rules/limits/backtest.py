"""How often limits set from earlier seasons would have been exceeded, and the percentile that meets the standard.

This follows Credit Limit Procedures 3.1(c) and 4.2.2. The whole region is taken as one customer with no generation or
reallocations (4.2.2(a)). GST would scale both sides.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from prudentials.arrays import Floats, Ints
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import Season
from prudentials.market_time import Instant, date_of, day_at
from prudentials.money import to_cent
from prudentials.rules.limits.exceedance import READINGS, ExceedanceDays, Owed, exceedance_days, exceeded
from prudentials.rules.limits.history import RegionHistory, without_carbon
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
    estimated_price: float
    days: Ints  # the rows of the history that were tested
    osl: Floats
    mcl: Floats
    breaches: Ints  # days on which outstandings exceeded the OSL
    exceedances: Ints  # those of them that ended the reaction period above the MCL


def trials(
    history: RegionHistory,
    steps: Sequence[SeasonStep],
    parameters: Parameters,
    time: Instant,
    only: SeasonDays | None = None,
) -> Iterator[Trial]:
    """Set each season against limits from the like seasons before it, with the clause read as written."""
    t_osl, t_rp = parameters.whole("t_osl", time), parameters.whole("t_rp", time)
    owed = Owed.of(history.daily_purchases, t_osl, t_rp)
    for season in [only] if only else history.seasons():
        earlier = [step for step in steps if step.season.season == season.season and step.season.end <= season.first]
        days = owed.known_in(history.rows(season))
        if earlier and len(days):
            expected = earlier[-1].estimate
            daily = expected.daily_load_mwh * expected.price
            osl = daily * expected.vf_osl * t_osl
            mcl = osl + daily * expected.vf_pm * t_rp
            counts = exceeded(owed.today[days], owed.unpaid_later[days], osl[:, np.newaxis], mcl[:, np.newaxis])
            yield Trial(season, len(earlier), expected.price, days, osl, mcl, *counts)


def calibrated(tried: Sequence[Trial], standard: float) -> int:
    """Give the index of the least percentile that meets the standard, or of the greatest if none does (4.2.2(b))."""
    exceedances = np.sum([trial.exceedances[: len(PERCENTILES)] for trial in tried], axis=0)
    shares = exceedances / sum(len(trial.days) for trial in tried)
    return int(np.argmax(shares <= standard)) if shares.min() <= standard else len(shares) - 1


class Tally(Model):
    region: str
    season: Season | None = Field(description="Null for all seasons together.")
    days: int
    osl_breaches: int = Field(description="Days on which outstandings exceeded the OSL.")
    exceedances: int = Field(description="Those that ended the reaction period above the MCL.")
    poe: float = Field(description="Exceedances as a share of all days.")
    poe_given_breach: float | None = Field(description="Exceedances as a share of OSL breaches.")
    exceedances_by_reading: ExceedanceDays
    poe_by_reading: dict[str, float] = Field(description="Each of those as a share of all days.")


class SeasonResult(Tally):
    name: str
    first_day: str
    like_seasons: int = Field(description="How many earlier seasons its parameters rest on.")
    percentile: float
    estimated_price: float = Field(description="In $/MWh, from the earlier seasons. Its limits rest on this.")
    actual_price: float = Field(description="The mean of its own prices, less carbon.")
    osl: float
    mcl: float


def _tally(region: str, season: Season | None, days: int, breaches: int, by_reading: ExceedanceDays) -> Tally:
    return Tally(
        region=region,
        season=season,
        days=days,
        osl_breaches=breaches,
        exceedances=by_reading.as_written,
        poe=round(by_reading.as_written / days, 6),
        poe_given_breach=round(by_reading.as_written / breaches, 6) if breaches else None,
        exceedances_by_reading=by_reading,
        poe_by_reading={name: round(count / days, 6) for name, count in by_reading},
    )


def backtest(
    history: RegionHistory, parameters: Parameters, time: Instant, *, calibrate: bool
) -> Iterator[SeasonResult]:
    """With `calibrate`, each season takes the percentile that met the standard over the days before it began."""
    known = without_carbon(history.before(day_at(time)), parameters)
    given = parameters.at("volatility_percentile", time, history.region)
    percentiles = np.append(PERCENTILES, given) if calibrate else np.array([given])
    taken, standard = steps(known, percentiles, parameters, time), parameters.at("prudential_standard", time)
    tried = list(trials(known, taken, parameters, time))
    owed = Owed.of(known.daily_purchases, parameters.whole("t_osl", time), parameters.whole("t_rp", time))
    for number, trial in enumerate(tried):
        choice = len(percentiles) - 1
        if calibrate and number:
            # The last days of the season before end their reaction period in this one, so they are tried again.
            latest = trials(known.before(trial.season.first), taken, parameters, time, tried[number - 1].season)
            if earlier := [*tried[: number - 1], *latest]:
                choice = calibrated(earlier, standard)
        osl, mcl = float(trial.osl[choice]), float(trial.mcl[choice])
        by_reading = exceedance_days(owed, trial.days, osl, mcl - osl, parameters, time)
        yield SeasonResult(
            **dict(_tally(history.region, trial.season.season, len(trial.days), trial.breaches[choice], by_reading)),
            name=trial.season.name,
            first_day=str(date_of(trial.season.first)),
            like_seasons=trial.like_seasons,
            percentile=percentiles[choice],
            estimated_price=to_cent(trial.estimated_price),
            actual_price=to_cent(float(np.nanmean(known.rrp[known.rows(trial.season)]))),
            osl=round(osl),
            mcl=round(mcl),
        )


def tallies(results: Sequence[SeasonResult]) -> Iterator[Tally]:
    """Tally each region's trials by season over all years, and then for all seasons together."""
    for region in dict.fromkeys(result.region for result in results):
        for season in (*SEASONS, None):
            if own := [each for each in results if each.region == region and season in (None, each.season)]:
                counts = {name: sum(getattr(each.exceedances_by_reading, name) for each in own) for name in READINGS}
                days, breaches = sum(each.days for each in own), sum(each.osl_breaches for each in own)
                yield _tally(region, season, days, breaches, ExceedanceDays(**counts))
