"""How a point's like-day is chosen, and the readings that its estimate starts from (Estimates Policy 6.2)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.readings import Quality
from prudentials.market_time import Day, Span, midnight, period_of
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.energy import series
from prudentials.rules.energy.points import PointKind, Points
from prudentials.rules.energy.series import Blocks, Codes
from prudentials.rules.parameters import Parameters


def usual_like_day(day: Day, calendar: BillingCalendar) -> Day:
    """A like-day is the same weekday in the latest billing period whose preliminary date is before this day.

    >>> from prudentials.market_time import date_of, day_at, instant
    >>> date_of(usual_like_day(day_at(instant("2022-06-14")), BillingCalendar()))
    datetime.date(2022, 5, 31)
    """
    like = day - 7
    while calendar.dates(period_of(like)).preliminary >= day:
        like -= 7
    return like


def like_days(day: Day, calendar: BillingCalendar, parameters: Parameters) -> list[Day]:
    """List the days to try in turn: the usual like-day, then the same weekday in each of the latest eight weeks."""
    weeks = parameters.whole("like_day_weeks", midnight(day))
    return list(dict.fromkeys([usual_like_day(day, calendar), *range(day - 7, day - 7 * weeks - 1, -7)]))


def is_good_enough(points: Points, quality: Codes) -> Flags:
    """A customer's metering may be an estimate, but a generator's must be actual or from a settlement run."""
    return quality <= np.where(
        points.is_customer | points.is_settled[:, np.newaxis], Quality.MSATS_ESTIMATE, Quality.ACTUAL
    )


class Basis(NamedTuple):
    """Each point's own metering (a row) in each interval (a column), and its like-day's readings."""

    quality: Codes
    consumed_mwh: Floats
    sent_out_mwh: Floats
    ufe_mwh: Floats
    like_day: NDArray[np.int32]  # 0 where there is none, or none is needed
    like_consumed_mwh: Floats
    like_sent_out_mwh: Floats
    like_demand_mw: Floats
    like_scada_mw: Floats

    @property
    def matrices(self) -> list[NDArray[Any]]:
        return list(self)

    def cut(self, rows: Ints | slice, columns: slice) -> "Basis":
        return Basis._make(matrix[rows, columns] for matrix in self)


def gather_basis(points: Points, span: Span, candidates: list[Day], blocks: Blocks) -> Basis:
    """Read each point's own metering, and choose a like-day wherever that will not do."""
    shape = (len(points), span.count)
    basis = Basis._make(
        [*_metering(points, span, blocks), np.zeros(shape, np.int32), *(np.zeros(shape) for _ in range(4))]
    )
    if len(rows := np.flatnonzero(points.is_estimate_run)):
        basis.quality[rows] = np.maximum(basis.quality[rows], Quality.MSATS_ESTIMATE)
    choose_like_days(points, span, candidates, blocks, basis)
    return basis


def choose_like_days(points: Points, span: Span, candidates: list[Day], blocks: Blocks, basis: Basis) -> None:
    """Each unmetered interval takes the first candidate day with metering then. A bidirectional unit takes none."""
    may_have_one = (points.kind != PointKind.BIDIRECTIONAL)[:, np.newaxis]
    wanted = ~is_good_enough(points, basis.quality) & may_have_one & points.covered(span)
    for day in candidates:
        rows = np.flatnonzero(wanted.any(axis=1))
        if not len(rows):
            break
        unmetered, then = points.take(rows), span.on(day)
        metered = _metering(unmetered, then, blocks, as_like_day=True)
        found = wanted[rows] & is_good_enough(unmetered, spread(metered.quality, then, span))
        if not found.any():
            continue
        scada_ids, scada_place = unmetered.scada_series()
        share = span.step / then.step
        for matrix, values in (
            (basis.like_consumed_mwh, metered.consumed_mwh * share),
            (basis.like_sent_out_mwh, metered.sent_out_mwh * share),
            (basis.like_demand_mw, series.demand(blocks, then)[unmetered.region]),
            (basis.like_scada_mw, series.scada(blocks, scada_ids, then)[scada_place]),
        ):
            matrix[rows] = np.where(found, spread(values, then, span), matrix[rows])
        basis.like_day[rows] = np.where(found, day, basis.like_day[rows])
        wanted[rows] &= ~found


def _metering(points: Points, span: Span, blocks: Blocks, *, as_like_day: bool = False) -> series.Metered:
    ids, place = points.meters()
    return series.Metered._make(matrix[place] for matrix in series.metering(blocks, ids, span, as_like_day=as_like_day))


def spread(matrix: NDArray[Any], then: Span, now: Span) -> NDArray[Any]:
    """Fit a like-day's columns to today's intervals: a half-hour stands for each of its five minutes."""
    if then.step == now.step:
        return matrix
    return matrix[:, (now.starts - midnight(now.day) - (then.start - midnight(then.day))) // then.step]
