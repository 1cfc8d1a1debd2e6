"""A point's energy and its quality, from the whole-number sums of its meters."""

from typing import NamedTuple

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.readings import NO_METERS, NO_METERS_YET, MeterTotals, Quality
from prudentials.market_time import MINUTE, NEVER, SLOT, Day, midnight
from prudentials.rules.meters.readings import UNITS_IN_MWH
from prudentials.rules.meters.subtotals import Measure


class SummedMeters(NamedTuple):
    """Each has a row for each point."""

    consumed_mwh: Floats
    sent_out_mwh: Floats
    qualities: Ints
    estimated_mwh: Floats  # over the day, in both directions
    is_beyond_belief: Flags


def totals(sums: Ints, point_of_group: Ints, dlf: Floats, since: Ints, day: Day) -> SummedMeters:
    """Energy = Σ dlf × (reading, or else the meter's earlier weekday, or else the mean reading of those that reported).

    A slot with an absent meter is an MSATS estimate. Where none reported, the mean is of the earlier weekdays that were
    taken, and with none of those there is no metering. `since` has the time of each point's first meter, or `NEVER`
    for a meter that is its own point, which the hierarchy estimates. Any other used nothing while it had no meter.

    Below, two meters with a loss factor of 1.1 report 3 and 5 MWh, and a third with 1.0 is unknown: 8.8 + 4 = 12.8.

    >>> sums = np.zeros((len(Measure), 2, 1), np.int64)
    >>> sums[Measure.CONSUMED, 0], sums[Measure.REPORTED, 0], sums[Measure.UNKNOWN, 1] = 8 * UNITS_IN_MWH, 2, 1
    >>> found = totals(sums, np.array([0, 0]), np.array([1.1, 1.0]), np.array([0]), day=20_000)
    >>> found.consumed_mwh.tolist(), Quality(found.qualities.item()).name, found.estimated_mwh.tolist()
    ([[12.8]], 'MSATS_ESTIMATE', [4.0])
    """
    points, firsts = np.unique(point_of_group, return_index=True)  # the groups are in order of point

    def by_point(measure: Measure, factors: Floats | int = 1) -> Floats:
        added = np.zeros((len(since), sums.shape[2]))
        if len(points):
            added[points] = np.add.reduceat(sums[measure] * np.reshape(factors, (-1, 1)), firsts)
        return added

    reported, unknown = by_point(Measure.REPORTED), by_point(Measure.UNKNOWN, dlf)
    from_earlier, has_meters = by_point(Measure.FROM_EARLIER), (since != NEVER)[:, np.newaxis]
    is_absent, has_source = from_earlier + unknown > 0, (reported > 0) | (has_meters & (from_earlier > 0))
    mwh, estimated = [], []
    for own, earlier in ((Measure.CONSUMED, Measure.EARLIER_CONSUMED), (Measure.SENT_OUT, Measure.EARLIER_SENT_OUT)):
        mean = by_point(own) / np.maximum(reported, 1)
        mean = np.where(reported > 0, mean, by_point(earlier) / np.maximum(from_earlier, 1))
        estimated.append((by_point(earlier, dlf) + mean * unknown) / UNITS_IN_MWH)
        mwh.append(by_point(own, dlf) / UNITS_IN_MWH + estimated[-1])

    is_beyond = np.maximum(*np.abs(mwh)) > MeterTotals.limit(SLOT // MINUTE)
    is_empty = (reported == 0) & ~is_absent & has_meters
    qualities = np.select(
        [
            is_empty & (midnight(day) + SLOT * np.arange(sums.shape[2]) < since[:, np.newaxis]),
            is_empty,
            ~has_source | is_beyond,
            is_absent,
            by_point(Measure.SUBSTITUTED) > 0,
        ],
        [NO_METERS_YET, NO_METERS, Quality.NONE, Quality.MSATS_ESTIMATE, Quality.MDP_ESTIMATE],
        Quality.ACTUAL,
    )
    consumed_mwh, sent_out_mwh = np.where(qualities == Quality.NONE, 0, mwh)
    estimated_mwh = np.where(qualities == Quality.NONE, 0, estimated).sum(axis=(0, 2))
    return SummedMeters(consumed_mwh, sent_out_mwh, qualities, estimated_mwh, is_beyond.any(axis=1))
