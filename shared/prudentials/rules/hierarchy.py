"""The estimate hierarchy: each point's energy from the best source known (Settlement Estimates Policy 6.2)."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.readings import Quality
from prudentials.market_time import Span
from prudentials.rules import series
from prudentials.rules.like_days import Basis
from prudentials.rules.parameters import Parameters
from prudentials.rules.points import Kind, Points
from prudentials.rules.series import Blocks, Codes


class Source(IntEnum):
    """Best first. For a generator it names the source of its output."""

    NOT_OWNED = 0
    ACTUAL = 1
    SCADA = 2
    MDP_ESTIMATE = 3
    MSATS_ESTIMATE = 4
    LIKE_DAY_TNI = 5
    LIKE_DAY_REGRESSION = 6
    LIKE_DAY_REGIONAL = 7
    MISSING = 8


class Estimate(NamedTuple):
    """A row for each point, and a column for each interval. The energies are 0 where there is no source."""

    source: Codes
    consumed_mwh: Floats
    sent_out_mwh: Floats
    ufe_mwh: Floats
    like_day_factor: Floats  # 0 where no like-day is used


def bounded_ratio(now: Floats, then: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Now ÷ then, within bounds. NaN if either is unknown or the earlier one is not positive.

    >>> bounded_ratio(np.array([110, -232, 50.0]), np.array([100, 100, -5.0]), 0.25, 4).tolist()
    [1.1, 0.25, nan]
    """
    return np.clip(now / np.where(then > 0, then, np.nan), low, high)


def estimate(points: Points, span: Span, basis: Basis, blocks: Blocks, parameters: Parameters) -> Estimate:
    customer, generator = ((points.kind == kind)[:, np.newaxis] for kind in (Kind.CUSTOMER, Kind.GENERATOR))
    scada_ids, place = points.scada_series()
    scada_mw = series.scada(blocks, scada_ids, span)[place]
    bounds = [parameters.over(f"like_day_factor_{edge}", span)[0] for edge in ("min", "max")]
    tni_factor = bounded_ratio(scada_mw, basis.like_scada_mw, *bounds)
    regional_factor = bounded_ratio(series.demand(blocks, span)[points.region], basis.like_demand_mw, *bounds)
    regional_factor[np.isnan(regional_factor)] = 1
    regression_factor = points.alpha[:, np.newaxis] * regional_factor + points.beta[:, np.newaxis]

    has_like_day = basis.like_day != 0
    like_customer = customer & has_like_day
    hierarchy = {
        Source.NOT_OWNED: ~points.covered(span),
        Source.ACTUAL: basis.quality == Quality.ACTUAL,
        Source.SCADA: ~np.isnan(scada_mw) & (~customer | points.sole_at_tni[:, np.newaxis]),
        Source.MDP_ESTIMATE: customer & (basis.quality == Quality.MDP_ESTIMATE),
        Source.MSATS_ESTIMATE: customer & (basis.quality == Quality.MSATS_ESTIMATE),
        Source.LIKE_DAY_TNI: like_customer & ~np.isnan(tni_factor),
        Source.LIKE_DAY_REGRESSION: like_customer & ~np.isnan(regression_factor),
        Source.LIKE_DAY_REGIONAL: like_customer,
    }
    source = np.select(list(hierarchy.values()), [np.int8(level) for level in hierarchy], np.int8(Source.MISSING))

    metered = (source == Source.ACTUAL) | (source == Source.MDP_ESTIMATE) | (source == Source.MSATS_ESTIMATE)
    auxiliary = generator & has_like_day & (source > Source.ACTUAL)
    factor = np.select(
        [source == Source.LIKE_DAY_TNI, source == Source.LIKE_DAY_REGRESSION, source == Source.LIKE_DAY_REGIONAL],
        [tni_factor, regression_factor, regional_factor],
        regional_factor * auxiliary,
    )
    # Signed so that output is positive: a TNI's SCADA is load, and is not scaled.
    scale = np.where(customer, -1, parameters.over("scada_factor", span)[points.region]) * span.hours
    scada_mwh = np.where(source == Source.SCADA, scada_mw * scale, 0)
    return Estimate(
        source,
        basis.consumed_mwh * metered + basis.like_consumed_mwh * factor + np.maximum(-scada_mwh, 0) * ~generator,
        basis.sent_out_mwh * metered + basis.like_sent_out_mwh * factor * customer + np.maximum(scada_mwh, 0),
        basis.ufe_mwh * metered,
        factor,
    )
