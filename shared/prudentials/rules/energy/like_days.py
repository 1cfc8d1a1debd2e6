"""What an estimate starts from: a point's own metering, and its like-day's (Settlement Estimates Policy 6.2)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prudentials.arrays import Floats, Ints
from prudentials.events.inputs.readings import Quality
from prudentials.market_time import Day, Span, midnight
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.energy import series
from prudentials.rules.energy.points import PointKind, Points
from prudentials.rules.energy.series import Blocks, Codes
from prudentials.rules.parameters import Parameters


def like_days(day: Day, calendar: BillingCalendar, parameters: Parameters) -> list[Day]:
    """The days to try, in turn: the like-day, then the same weekday in each of the latest eight weeks."""
    weeks = parameters.whole("like_day_weeks", midnight(day))
    return list(dict.fromkeys([calendar.like_day(day), *range(day - 7, day - 7 * weeks - 1, -7)]))


class Basis(NamedTuple):
    """A row for each point, and a column for each interval. None of it depends on the day's SCADA or demand."""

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
    ids, place = points.meters()
    own = series.metering(blocks, ids, span)
    shape = (len(points), span.count)
    basis = Basis._make(
        [*(matrix[place] for matrix in own), np.zeros(shape, np.int32), *(np.zeros(shape) for _ in range(4))]
    )
    # A customer's like-day may be an estimate, but a generator's must be actual.
    worst = np.where(points.kind == PointKind.CUSTOMER, Quality.MSATS_ESTIMATE, Quality.ACTUAL)[:, np.newaxis]
    wanted = (basis.quality > worst) & (points.kind != PointKind.BIDIRECTIONAL)[:, np.newaxis] & points.covered(span)
    for day in candidates:
        rows = np.flatnonzero(wanted.any(axis=1))
        if not len(rows):
            break
        seekers, then = points.take(rows), span.on(day)
        ids, place = seekers.meters()
        metered = series.metering(blocks, ids, then)
        found = wanted[rows] & (spread(metered.quality[place], then, span) <= worst[rows])
        if not found.any():
            continue
        scada_ids, scada_place = seekers.scada_series()
        share = span.step / then.step
        for matrix, values in (
            (basis.like_consumed_mwh, metered.consumed_mwh[place] * share),
            (basis.like_sent_out_mwh, metered.sent_out_mwh[place] * share),
            (basis.like_demand_mw, series.demand(blocks, then)[seekers.region]),
            (basis.like_scada_mw, series.scada(blocks, scada_ids, then)[scada_place]),
        ):
            matrix[rows] = np.where(found, spread(values, then, span), matrix[rows])
        basis.like_day[rows] = np.where(found, day, basis.like_day[rows])
        wanted[rows] &= ~found
    return basis


def spread(matrix: NDArray[Any], then: Span, now: Span) -> NDArray[Any]:
    """A like-day's columns for today's intervals: a half-hour stands for each of its five minutes."""
    if then.step == now.step:
        return matrix
    return matrix[:, (now.starts - midnight(now.day) - (then.start - midnight(then.day))) // then.step]
