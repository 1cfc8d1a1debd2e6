"""The estimate hierarchy: each point's energy from the best source known (Settlement Estimates Policy 6.2)."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.readings import Quality
from prudentials.market_time import Span
from prudentials.rules.energy import series
from prudentials.rules.energy.like_days import Basis
from prudentials.rules.energy.points import Points
from prudentials.rules.energy.series import Blocks, Codes
from prudentials.rules.parameters import Parameters

_ALL = slice(None)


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
    >>> float(bounded_ratio(np.float64(110), np.float64(100), 0.25, 4))
    1.1
    """
    return np.minimum(np.maximum(now / np.where(then > 0, then, np.nan), low), high)


def estimate(points: Points, span: Span, basis: Basis, blocks: Blocks, parameters: Parameters) -> Estimate:
    """Few points have SCADA or a regression, so those sources are worked out for their rows alone."""
    customer, generator, fitted = points.is_customer, points.is_generator, points.with_regression
    watched, scada_mw = _scada(points, span, blocks)
    bounds = [parameters.over(f"like_day_factor_{edge}", span)[0] for edge in ("min", "max")]
    tni_factor = bounded_ratio(scada_mw, basis.like_scada_mw[watched], *bounds)

    has_like_day = basis.like_day != 0
    like_customer = customer & has_like_day
    worst_first: dict[Source, tuple[Ints | slice, Flags]] = {
        Source.LIKE_DAY_REGIONAL: (_ALL, like_customer),
        Source.LIKE_DAY_REGRESSION: (fitted, like_customer[fitted]),
        Source.LIKE_DAY_TNI: (watched, like_customer[watched] & ~np.isnan(tni_factor)),
        Source.MSATS_ESTIMATE: (_ALL, customer & (basis.quality == int(Quality.MSATS_ESTIMATE))),
        Source.MDP_ESTIMATE: (_ALL, customer & (basis.quality == int(Quality.MDP_ESTIMATE))),
        Source.SCADA: (watched, ~np.isnan(scada_mw) & (~customer[watched] | points.sole_at_tni[watched, np.newaxis])),
        Source.ACTUAL: (_ALL, basis.quality == int(Quality.ACTUAL)),
        Source.NOT_OWNED: (_ALL, ~points.covered(span)),
    }
    source = np.full(has_like_day.shape, Source.MISSING, np.int8)
    for level, (rows, applies) in worst_first.items():
        if np.count_nonzero(applies):
            source[rows] -= (source[rows] - int(level)) * applies

    def uses(level: Source, rows: Ints | slice = _ALL) -> Flags:
        return np.asarray(source[rows] == int(level))

    if np.count_nonzero(has_like_day):
        factor = bounded_ratio(series.demand(blocks, span).take(points.region, 0), basis.like_demand_mw, *bounds)
        factor[np.isnan(factor)] = 1
        regression = points.alpha[fitted, np.newaxis] * factor[fitted] + points.beta[fitted, np.newaxis]
        auxiliary = generator & has_like_day & (source > int(Source.ACTUAL))
        factor[~(uses(Source.LIKE_DAY_REGIONAL) | auxiliary)] = 0
        factor[fitted] = np.where(uses(Source.LIKE_DAY_REGRESSION, fitted), regression, factor[fitted])
        factor[watched] = np.where(uses(Source.LIKE_DAY_TNI, watched), tni_factor, factor[watched])
        consumed_mwh, sent_out_mwh = basis.like_consumed_mwh * factor, basis.like_sent_out_mwh * factor
        sent_out_mwh[points.units] = 0
    else:
        consumed_mwh, sent_out_mwh, factor = np.zeros((3, *source.shape))
    ufe_mwh = np.zeros(source.shape)
    if np.count_nonzero(metered := uses(Source.ACTUAL) | uses(Source.MDP_ESTIMATE) | uses(Source.MSATS_ESTIMATE)):
        consumed_mwh += basis.consumed_mwh * metered
        sent_out_mwh += basis.sent_out_mwh * metered
        ufe_mwh += basis.ufe_mwh * metered
    # Signed so that output is positive: a TNI's SCADA is load, and is not scaled.
    scale = np.where(customer[watched], -1, parameters.over("scada_factor", span)[points.region[watched]]) * span.hours
    scada_mwh = np.where(uses(Source.SCADA, watched), scada_mw * scale, 0)
    consumed_mwh[watched] += np.maximum(-scada_mwh, 0) * ~generator[watched]
    sent_out_mwh[watched] += np.maximum(scada_mwh, 0)
    return Estimate(source, consumed_mwh, sent_out_mwh, ufe_mwh, factor)


def _scada(points: Points, span: Span, blocks: Blocks) -> tuple[Ints, Floats]:
    """The rows of the points that could have SCADA, and their MW."""
    (ids, place), rows = points.scada_series(), points.with_scada
    return rows, series.scada(blocks, ids, span)[place[rows]]
