"""How often limits would have been exceeded, and the percentile that meets the standard (Procedures 3.1(c), 4.2.2).

The whole region is taken as one customer with no generation or reallocations (4.2.2(a)). GST would scale both sides.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.market_time import Instant
from prudentials.money import HALF_A_CENT
from prudentials.rules.limits.history import RegionHistory, trailing_sums
from prudentials.rules.limits.regional import SeasonStep
from prudentials.rules.limits.seasons import SeasonDays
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
