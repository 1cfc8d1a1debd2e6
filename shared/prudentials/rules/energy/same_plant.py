"""Pairs of points that plainly carry the same plant, so that its energy counts twice."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.inputs.readings import Quality
from prudentials.market_time import Day, Span, date_of
from prudentials.rules.energy import series
from prudentials.rules.energy.points import PointKind, Points

# A choice: a plant's meter is within this share of its SCADA, which lacks its own load and losses.
_NEARLY = 0.1


def is_same_output(metered_mwh: Floats, scada_mwh: Floats) -> bool:
    """Compare two series over the intervals that both have. Two that are idle say nothing.

    >>> meter = np.array([0, 9.8, 4.9, np.nan])
    >>> is_same_output(meter, np.array([0, 10, 5, 7.0])), is_same_output(meter, np.array([0, 5, 10, 7.0]))
    (True, False)
    """
    both = ~np.isnan(metered_mwh + scada_mwh)
    size = np.abs(metered_mwh[both]).sum()
    return bool(size and np.abs(metered_mwh - scada_mwh)[both].sum() <= _NEARLY * size)


def same_plants(
    points: Points, metered: Collection[str], with_scada: Collection[str], blocks: series.Blocks, days: Sequence[Day]
) -> Iterator[str]:
    """Describe each such pair of units in a region, by the latest of the days on which both count and have readings.

    `metered` and `with_scada` are the ids that have ever had each kind of reading. Units of one station run alike, so
    only a meter with no SCADA is compared, and only with SCADA that has no meter or with a meter that reads the same.
    """
    units = points.take(points.kind != PointKind.CUSTOMER)
    meters: dict[int, list[int]] = defaultdict(list)  # by region, like the next
    unmetered: dict[int, list[int]] = defaultdict(list)
    for row in range(len(units)):
        has_meter = units.point_ids[units.point[row]] in metered
        has_scada = units.scada_ids[units.scada[row]] in with_scada
        if has_meter != has_scada and not units.is_settled[row]:
            (meters if has_meter else unmetered)[int(units.region[row])].append(row)
    outputs = _Outputs(units, blocks, days)
    for region, rows in meters.items():
        for meter in rows:
            for unit in unmetered[region]:
                if day := outputs.day_alike(meter, unit):
                    yield outputs.said(
                        meter, unit, day, f'Give {outputs.name(meter)} the "scada_id" {outputs.name(unit)}'
                    )
        for meter, other in combinations(rows, 2):
            if day := outputs.day_equal(meter, other):
                yield outputs.said(meter, other, day, "End or void one of their points rows")


class _Outputs:
    def __init__(self, units: Points, blocks: series.Blocks, days: Sequence[Day]) -> None:
        self._units, self._blocks, self._days = units, blocks, sorted(days, reverse=True)
        self._latest: dict[int, tuple[Span, Floats] | None] = {}

    def name(self, row: int) -> str:
        return self._units.facts[int(self._units.row[row])].point_id

    def said(self, one: int, other: int, day: Day, remedy: str) -> str:
        pair = f"{self.name(one)} and {self.name(other)}"
        return f"{pair} seem to be one plant, which then counts twice: they read alike on {date_of(day)}. {remedy}."

    def _counts(self, row: int, span: Span) -> bool:
        return bool(self._units.start[row] < span.end and span.start < self._units.end[row])

    def _metering(self, row: int) -> tuple[Span, Floats] | None:
        """Give a point's net output on the latest day on which it was metered and was not idle."""
        if row not in self._latest:
            self._latest[row] = None
            for span in (span for span in map(Span.of_day, self._days) if self._counts(row, span)):
                read = series.metering(self._blocks, [self.name(row).upper()], span)
                net = np.where(read.quality == Quality.NONE, np.nan, read.sent_out_mwh - read.consumed_mwh)[0]
                if np.nansum(np.abs(net)):
                    self._latest[row] = span, net
                    break
        return self._latest[row]

    def day_alike(self, meter: int, unit: int) -> Day | None:
        if not (found := self._metering(meter)) or not self._counts(unit, span := found[0]):
            return None
        mw = series.scada(self._blocks, [self._units.scada_ids[self._units.scada[unit]]], span)[0]
        return span.day if is_same_output(found[1], mw * span.hours) else None

    def day_equal(self, one: int, other: int) -> Day | None:
        """Two flat series may be equal by chance, but two that vary are not."""
        first, second = self._metering(one), self._metering(other)
        if not (first and second and first[0] == second[0]) or self.name(one) == self.name(other):
            return None
        varies = np.nanmin(first[1]) < np.nanmax(first[1])
        return first[0].day if varies and np.array_equal(first[1], second[1], equal_nan=True) else None
