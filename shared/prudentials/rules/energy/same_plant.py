"""Pairs of points that plainly carry the same plant, so that its energy counts twice."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.events.inputs.facts import Point, folded
from prudentials.events.inputs.readings import Quality
from prudentials.market_time import Day, Span, date_of
from prudentials.rules.energy import series
from prudentials.rules.energy.points import PointKind, Points

# Choices: a plant's meter is within this share of its SCADA, which lacks its own load and losses. Output that varies
# by less than the second share of its size is flat, and another owner's may be so by chance.
_NEARLY, _FLAT = 0.1, 0.2


def is_same_output(metered_mwh: Floats, scada_mwh: Floats) -> Flags:
    """Compare a meter with each row of SCADA, over the intervals that both have. Two that are idle say nothing.

    >>> is_same_output(np.array([0, 9.8, 4.9, np.nan]), np.array([[0, 10, 5, 7.0], [0, 5, 10, 7.0]])).tolist()
    [True, False]
    """
    errors = np.abs(metered_mwh - scada_mwh)
    size = np.where(np.isnan(errors), 0, np.abs(metered_mwh)).sum(axis=1)
    return np.asarray((size > 0) & (np.nansum(errors, axis=1) <= _NEARLY * size))


def same_plants(
    points: Points, metered: Collection[str], with_scada: Collection[str], blocks: series.Blocks, days: Sequence[Day]
) -> Iterator[str]:
    """Describe each such pair of units, by the latest of the days on which the metered one ran.

    `metered` and `with_scada` are the ids that have ever had each kind of reading. Units of one station run alike, so
    only a meter with no SCADA is compared, and only with SCADA that has no meter or with a meter that reads the same.
    """
    units = points.take((points.kind != PointKind.CUSTOMER) & ~points.is_settled)
    has_meter = np.array([units.point_ids[each] in metered for each in units.point], np.bool_)
    has_scada = np.array([units.scada_ids[each] in with_scada for each in units.scada], np.bool_)
    meters, unmetered = units.take(has_meter & ~has_scada), units.take(has_scada & ~has_meter)
    for span in map(Span.of_day, sorted(days, reverse=True)):
        if not len(meters) or len(meters) + len(unmetered) < 2:
            return
        ids, place = (today := meters.during(span)).meters()
        read = series.metering(blocks, ids, span)
        net_mwh = np.where(read.quality == Quality.NONE, np.nan, read.sent_out_mwh - read.consumed_mwh)[place]
        ran = np.nansum(np.abs(net_mwh), axis=1) > 0
        if ran.any():
            outputs = list(zip(_facts(today.take(ran)), net_mwh[ran], strict=True))
            yield from _like_scada(outputs, unmetered.during(span), blocks, span)
            yield from _equal_meters(outputs, span)
            meters = meters.take(~np.isin(meters.point, today.point[ran]))


def _facts(points: Points) -> list[Point]:
    return [points.facts[row] for row in points.row.tolist()]


def _varies(mwh: Floats) -> bool:
    return bool(np.nanstd(mwh) > _FLAT * np.nanmean(np.abs(mwh)))


def _like_scada(outputs: list[tuple[Point, Floats]], units: Points, blocks: series.Blocks, span: Span) -> Iterator[str]:
    (ids, place), facts = units.scada_series(), _facts(units)
    scada_mwh = series.scada(blocks, ids, span)[place] * span.hours
    for meter, mwh in outputs:
        for row in np.flatnonzero(is_same_output(mwh, scada_mwh)).tolist():
            unit = facts[row]
            if unit.region == meter.region and (folded(unit.company_id) == folded(meter.company_id) or _varies(mwh)):
                yield _said(meter, unit, span, f'Give {meter.point_id} the "scada_id" {ids[place[row]]}')


def _equal_meters(outputs: list[tuple[Point, Floats]], span: Span) -> Iterator[str]:
    first_with: dict[tuple[str, bytes], Point] = {}
    for meter, mwh in outputs:
        first = first_with.setdefault((meter.region, mwh.tobytes()), meter)
        if folded(first.point_id) != folded(meter.point_id) and _varies(mwh):
            yield _said(first, meter, span, "End or void one of their points rows")


def _said(one: Point, other: Point, span: Span, remedy: str) -> str:
    pair = f"{one.point_id} and {other.point_id}"
    return f"{pair} seem to be one plant, which then counts twice: they read alike on {date_of(span.day)}. {remedy}."


def shared_units(points: Points) -> Iterator[str]:
    """Describe the units that several points name. They may be a plant's separate meters, or one meter twice."""
    sharing = points.take(points.scada_share < 1)
    for unit in np.unique(sharing.scada).tolist():
        names = " and ".join(sorted({row.point_id for row in _facts(sharing.take(sharing.scada == unit))}))
        yield f"{names} name the same unit, {points.scada_ids[unit]}, and share its SCADA. Their metering adds up."
