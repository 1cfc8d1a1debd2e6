"""A company's load and generation from its metering, with their risk adjustment factors (Credit Limit Procedures 8)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.facts import DailyEstimate
from prudentials.events.inputs.readings import Quality
from prudentials.market_time import SLOT, Day, Instant, Span, date_of
from prudentials.rules.energy import series
from prudentials.rules.energy.points import Points
from prudentials.rules.limits.history import SLOTS, trailing_sums
from prudentials.rules.limits.portfolio import Rates, derived_estimate
from prudentials.rules.limits.regional import Profiles
from prudentials.wording import count_of, some_of

_NO_VOLUME_MWH = 1e-6
_GREATEST = 100


def praf(ratio: float) -> float:
    """PRAF = max(LWPR, LWPR²): a dearer profile is penalised more than a cheaper one is rewarded.

    >>> praf(1.5), praf(0.5)
    (2.25, 0.5)
    """
    return max(ratio, ratio**2)


def weighted_price(prices: Floats, mwh: Floats, loss_adjusted_mwh: Floats | None = None) -> float | None:
    """The weighted price is Σ price × energy ÷ Σ energy, if there is any energy.

    Marginal loss factors are in the first sum only (9.4.8(c)).

    >>> import numpy as np
    >>> weighted_price(np.array([20, 100]), np.array([1, 3]))
    80.0
    """
    if abs(mwh.sum()) < _NO_VOLUME_MWH:
        return None
    return float(prices @ (mwh if loss_adjusted_mwh is None else loss_adjusted_mwh) / mwh.sum())


def risk_factor(
    profiles: Profiles | None, mwh: Floats, loss_adjusted_mwh: Floats | None = None, cap_value: float | None = None
) -> float | None:
    """A PRAF comes from the company's weighted price over the region's. For a cap, both are of capped prices.

    None when either is unknown, or the region's is not positive.
    """
    prices = None if profiles is None else profiles.price if cap_value is None else profiles.capped.get(cap_value)
    if profiles is None or prices is None:
        return None
    own, regional = weighted_price(prices, mwh, loss_adjusted_mwh), weighted_price(prices, profiles.load_mwh)
    if own is None or regional is None or regional <= 0:
        return None
    return round(min(praf(own / regional), _GREATEST), 6)


class Owned:
    """These are the points that companies own at a time, whose past metering stands for their future trading."""

    def __init__(self, every: Points, company_of: Mapping[str, str], time: Instant) -> None:
        """`company_of` has each id of the companies that are wanted."""
        in_force = np.flatnonzero((every.start <= time) & (time < every.end))
        own_rows = [row for row in in_force.tolist() if every.facts[row].company_id in company_of]
        owned, self.part = [every.facts[row] for row in own_rows], every.part[own_rows].reshape(-1, 1)
        self.ids = [point.point_id.upper() for point in owned]
        self.tlf = np.array([point.tlf for point in owned])
        self.export_tlf = np.array([point.export_tlf or point.tlf for point in owned])
        self.dlf = np.array([point.dlf for point in owned]).reshape(-1, 1)
        found: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for row, point in enumerate(owned):
            found[company_of[point.company_id]][point.region].append(row)
        self.rows: dict[str, dict[str, Ints]] = {
            company: {region: np.array(rows) for region, rows in sorted(regions.items())}
            for company, regions in found.items()
        }


@dataclass(frozen=True)
class Usage:
    """Usage is some points' metering over some days, adjusted for DLF and UFE. Unmetered time is left out of a mean."""

    name: str
    load_mwh: Floats  # a row for each point: the mean in each five minutes of the day
    generation_mwh: Floats
    daily_generation_mwh: Floats  # a column for each day; NaN unless all of it is metered
    metered_days: Floats
    whole_day: Flags  # whether each five minutes of the day was metered at least once


def usage(owned: Owned, blocks: series.Blocks, days: Sequence[Day], name: str) -> Usage:
    shape = (len(owned.ids), SLOTS)
    load, generation, counts = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int16)
    daily = np.full((len(owned.ids), len(days)), np.nan)
    for column, day in enumerate(days):
        span = Span.of_day(day)
        read, each = series.metering(blocks, owned.ids, span), span.step // SLOT
        known, sent_out = read.quality != Quality.NONE, read.sent_out_mwh * owned.dlf * owned.part
        load += np.repeat((read.consumed_mwh * owned.dlf + read.ufe_mwh) * owned.part, each, axis=1) / each
        generation += np.repeat(sent_out, each, axis=1) / each
        counts += np.repeat(known, each, axis=1)
        daily[:, column] = np.where(known.all(axis=1), sent_out.sum(axis=1), np.nan)
    divisor = np.maximum(counts, 1)
    return Usage(name, load / divisor, generation / divisor, daily, counts.sum(axis=1) / SLOTS, counts.min(axis=1) > 0)


def name_of(days: Sequence[Day]) -> str:
    return f"{date_of(days[0])} to {date_of(days[-1])}" if days else "no day"


def representative(like: Usage, recent: Usage, rows: Ints, least_days: float) -> Usage:
    """The previous like season is representative, unless it lacks a point that is metered now (9.4.8(d))."""
    enough = like.metered_days[rows] >= least_days
    return like if enough.any() and (enough | (recent.metered_days[rows] == 0)).all() else recent


def prudent_generation(mean_mwh: float, daily_mwh: Floats, t_osl: int, material_share: float) -> float:
    """Generation is the daily mean, or the mean of the lowest T_OSL days if that is materially lower (9.4.3(b)).

    The days are of one season, so a seasonal pattern is not mistaken for variation (9.4.3(c)).

    >>> days = np.array([100.0, 100, 40, 40, 120])
    >>> prudent_generation(80, days, 2, 0.2), prudent_generation(80, days, 4, 0.2)
    (40.0, 80)
    """
    sums = trailing_sums(daily_mwh, t_osl)
    lowest = float(np.nanmin(sums)) / t_osl if not np.isnan(sums).all() else mean_mwh
    return lowest if lowest < mean_mwh * (1 - material_share) else mean_mwh


def metered_estimate(
    company_id: str, region: str, owned: Owned, used: Usage, profiles: Profiles | None, rates: Rates
) -> DailyEstimate | None:
    """Derive a company's daily estimate in a region from metering. There is none if no point of it there has any."""
    rows = owned.rows[company_id][region]
    rows = rows[used.metered_days[rows] > 0]
    if not len(rows):
        return None
    load, generation = used.load_mwh[rows], used.generation_mwh[rows]
    mean = float(generation.sum())
    daily = used.daily_generation_mwh[rows[generation.any(axis=1)]].sum(axis=0)
    prudent = prudent_generation(mean, daily, int(rates["t_osl"]), rates["material_share"])
    lowest = f"; generation is that of its lowest {rates['t_osl']:g} days, 9.4.3(b)" if prudent != mean else ""
    return derived_estimate(
        company_id,
        region,
        f"metering of {used.name}{lowest}",
        load_mwh=round(max(float(load.sum()), 0), 6),
        generation_mwh=round(max(prudent, 0), 6),
        praf_load=risk_factor(profiles, load.sum(axis=0), owned.tlf[rows] @ load),
        praf_generation=risk_factor(profiles, generation.sum(axis=0), owned.export_tlf[rows] @ generation),
    )


def doubts(region: str, rows: Ints, owned: Owned, used: Usage, recent: Usage, rates: Rates) -> Iterator[str]:
    """Describe what makes a region's metering a poor guide."""
    lacking = ~used.whole_day[rows]
    if lacking.any():
        names = some_of(owned.ids[row] for row in rows[lacking])
        yield f"In {region}, all or part of the day has no metering for {names}, so the volumes may be too low."
    if not lacking.all() and (days := int(used.metered_days[rows[~lacking]].min())) < rates["metered_days"]:
        yield f"In {region}, a point's volumes rest on only {count_of(days, 'day')} of metering."
    then, now = used.load_mwh[rows].sum(), recent.load_mwh[rows].sum()
    if now > then * (1 + rates["material_share"]) and now - then > 1:
        yield (
            f"In {region}, load was {then:,.1f} MWh a day in {used.name} but {now:,.1f} from {recent.name}. "
            "If that is a trend (9.4.1), give load_mwh in the daily estimates."
        )
