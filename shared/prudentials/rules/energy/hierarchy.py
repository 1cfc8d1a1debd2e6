"""The estimate hierarchy: each point's energy from the best source known (Settlement Estimates Policy 6.2).

Each level is a function that offers the energy that it can give. An interval takes the first offer in `HIERARCHY`.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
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
    """The levels of the hierarchy, best first. For a generator, the source is that of its output."""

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
    """Each matrix has a row for each point and a column for each interval. Energy is 0 where it has no source."""

    source: Codes
    consumed_mwh: Floats
    sent_out_mwh: Floats
    ufe_mwh: Floats
    like_day_factor: Floats  # 0 where no like-day is used


class Offer(NamedTuple):
    """One level's energy for some rows. Few points have SCADA or a regression, so only their rows are worked out."""

    rows: Ints | slice
    available: Flags
    consumed_mwh: Floats | None = None
    sent_out_mwh: Floats | None = None
    ufe_mwh: Floats | None = None
    like_day_factor: Floats | None = None


@dataclass
class HierarchyInputs:
    """This is what is known of some points in some intervals."""

    points: Points
    span: Span
    basis: Basis
    blocks: Blocks
    parameters: Parameters

    def scada_mw(self, rows: Ints) -> Floats:
        return self._scada_by_series[self.points.scada_series()[1][rows]]

    def own_scada_mw(self, rows: Ints) -> Floats:
        """Points that name the same unit each take an equal share of its SCADA."""
        return self.scada_mw(rows) * self.points.scada_share[rows, np.newaxis]

    @cached_property
    def _scada_by_series(self) -> Floats:
        return series.scada(self.blocks, self.points.scada_series()[0], self.span)

    @cached_property
    def factor_bounds(self) -> list[Floats]:
        return [self.parameters.over(name, self.span)[0] for name in ("like_day_factor_min", "like_day_factor_max")]

    @cached_property
    def regional_factor(self) -> Floats:
        """SF = regional demand ÷ regional demand on the like-day, or 1 where either is unknown."""
        demand_mw = series.demand(self.blocks, self.span).take(self.points.region, 0)
        factor = bounded_ratio(demand_mw, self.basis.like_demand_mw, *self.factor_bounds)
        factor[np.isnan(factor)] = 1
        return factor


def actual_metering(known: HierarchyInputs) -> Offer:
    """Level 1, for every kind of point, is actual metering data."""
    return _metering(known, known.basis.quality == int(Quality.ACTUAL))


def estimate_run(known: HierarchyInputs) -> Offer | None:
    """AEMO's estimate run has already been through this hierarchy, so it comes before SCADA (a choice).

    It is not actual metering, and is shown at the level of the estimate that MSATS makes.
    """
    if not len(rows := known.points.settled):
        return None
    basis = known.basis
    available = basis.quality[rows] == int(Quality.MSATS_ESTIMATE)
    return Offer(rows, available, basis.consumed_mwh[rows], basis.sent_out_mwh[rows], basis.ufe_mwh[rows])


def unit_scada(known: HierarchyInputs) -> Offer:
    """Level 2 for a unit is its SCADA × the regional scaling factor. Only a bidirectional unit's SCADA gives load."""
    points, rows = known.points, known.points.units
    scale = known.parameters.over("scada_factor", known.span)[points.region[rows]] * known.span.hours
    mwh = known.own_scada_mw(rows) * scale
    return Offer(rows, ~np.isnan(mwh), np.maximum(-mwh, 0) * ~points.is_generator[rows], np.maximum(mwh, 0))


def tni_scada(known: HierarchyInputs) -> Offer | None:
    """Level 2 for a customer is the SCADA of its TNI, unscaled, if no other participant consumes there."""
    if not len(rows := known.points.alone_at_tni):
        return None
    mwh = known.own_scada_mw(rows) * known.span.hours
    return Offer(rows, ~np.isnan(mwh), np.maximum(mwh, 0), np.maximum(-mwh, 0))


def mdp_estimate(known: HierarchyInputs) -> Offer:
    """Level 3 for a customer is the metering data provider's estimate."""
    return _metering(known, known.points.is_customer & (known.basis.quality == int(Quality.MDP_ESTIMATE)))


def msats_estimate(known: HierarchyInputs) -> Offer:
    """Level 4 for a customer is the estimate that MSATS makes."""
    return _metering(known, known.points.is_customer & (known.basis.quality == int(Quality.MSATS_ESTIMATE)))


def like_day_by_tni(known: HierarchyInputs) -> Offer | None:
    """Level 5 for a customer is its like-day × TNISF, which is its TNI's SCADA ÷ that SCADA on the like-day."""
    if not len(rows := known.points.with_tni):
        return None
    factor = bounded_ratio(known.scada_mw(rows), known.basis.like_scada_mw[rows], *known.factor_bounds)
    return _scaled_like_day(known, rows, factor)


def like_day_by_regression(known: HierarchyInputs) -> Offer | None:
    """Level 6 for a customer is its like-day × (SF × α + β)."""
    if not len(rows := known.points.with_regression):
        return None
    alpha, beta = known.points.alpha[rows, np.newaxis], known.points.beta[rows, np.newaxis]
    return _scaled_like_day(known, rows, known.regional_factor[rows] * alpha + beta)


def like_day_by_region(known: HierarchyInputs) -> Offer:
    """Level 7 for a customer is its like-day × SF, the regional scaling factor."""
    return _scaled_like_day(known, _ALL, known.regional_factor)


def generator_load(known: HierarchyInputs) -> Offer | None:
    """A generator's load that is not metered is its like-day's × SF, whatever the source of its output."""
    rows = known.points.units
    if not (available := known.points.is_generator[rows] & (known.basis.like_day[rows] != 0)).any():
        return None
    factor = known.regional_factor[rows]
    return Offer(rows, available, known.basis.like_consumed_mwh[rows] * factor, like_day_factor=factor)


HIERARCHY = (
    (Source.ACTUAL, actual_metering),
    (Source.MSATS_ESTIMATE, estimate_run),
    (Source.SCADA, unit_scada),
    (Source.SCADA, tni_scada),
    (Source.MDP_ESTIMATE, mdp_estimate),
    (Source.MSATS_ESTIMATE, msats_estimate),
    (Source.LIKE_DAY_TNI, like_day_by_tni),
    (Source.LIKE_DAY_REGRESSION, like_day_by_regression),
    (Source.LIKE_DAY_REGIONAL, like_day_by_region),
)


def estimate(points: Points, span: Span, basis: Basis, blocks: Blocks, parameters: Parameters) -> Estimate:
    known, wanted = HierarchyInputs(points, span, basis, blocks, parameters), points.covered(span)
    found = Estimate(wanted * np.int8(Source.MISSING), *np.zeros((4, *wanted.shape)))
    for source, level in HIERARCHY:
        if (offer := level(known)) and np.count_nonzero(taken := offer.available & wanted[offer.rows]):
            _accept(offer, taken, found)
            found.source[offer.rows] -= taken * np.int8(Source.MISSING - source)
            wanted[offer.rows] ^= taken
            if not np.count_nonzero(wanted):
                break
    if load := generator_load(known):
        _accept(load, load.available & (found.source[load.rows] > int(Source.ACTUAL)), found)
    if len(rows := points.divided):
        for mwh in (found.consumed_mwh, found.sent_out_mwh, found.ufe_mwh):
            mwh[rows] *= points.part[rows, np.newaxis]
    return found


def _accept(offer: Offer, taken: Flags, found: Estimate) -> None:
    for name in ("consumed_mwh", "sent_out_mwh", "ufe_mwh", "like_day_factor"):
        if (offered := getattr(offer, name)) is not None:
            matrix = getattr(found, name)
            matrix[offer.rows] = np.where(taken, offered, matrix[offer.rows])


def _metering(known: HierarchyInputs, available: Flags) -> Offer:
    return Offer(_ALL, available, known.basis.consumed_mwh, known.basis.sent_out_mwh, known.basis.ufe_mwh)


def _scaled_like_day(known: HierarchyInputs, rows: Ints | slice, factor: Floats) -> Offer:
    basis = known.basis
    available = known.points.is_customer[rows] & (basis.like_day[rows] != 0) & ~np.isnan(factor)
    consumed_mwh, sent_out_mwh = basis.like_consumed_mwh[rows] * factor, basis.like_sent_out_mwh[rows] * factor
    return Offer(rows, available, consumed_mwh, sent_out_mwh, like_day_factor=factor)


def bounded_ratio(now: Floats, then: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Divide now by then, within bounds. The ratio is NaN if either is unknown or the earlier is not positive.

    >>> bounded_ratio(np.array([110, -232, 50.0]), np.array([100, 100, -5.0]), 0.25, 4).tolist()
    [1.1, 0.25, nan]
    """
    return np.minimum(np.maximum(now / np.where(then > 0, then, np.nan), low), high)
