"""Adding up some meters' day in whole numbers, so that the sum is the same however the meters are shared out.

Meters are added in groups that share a point and a loss factor. The loss factor is applied to the final sum.
"""

from collections.abc import Iterable
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from prudentials.arrays import Flags, Ints
from prudentials.events.meters.blocks import Ids, Records, records
from prudentials.rules.meters.membership import as_the_next
from prudentials.rules.meters.readings import DayReadings
from prudentials.rules.meters.slots import SLOTS, WHOLE_DAY, SlotSets, as_flags, by_slot, has_any

_ROWS_AT_ONCE = 4096


class Measure(IntEnum):
    """What is added up for each group and slot. The first four are energy, and the rest count meters."""

    CONSUMED = 0
    SENT_OUT = 1
    EARLIER_CONSUMED = 2  # by absent meters, on their most recent same weekday
    EARLIER_SENT_OUT = 3
    REPORTED = 4
    SUBSTITUTED = 5  # reported, but not as actual
    FROM_EARLIER = 6
    UNKNOWN = 7  # absent, with no earlier weekday


class Subtotals(NamedTuple):
    sums: Ints  # [measure, group, slot]
    received: Flags  # for each member, whether it reported for all of its time
    providers: Ids


def grouped(rows: Records, *names: str) -> tuple[Records, Ints]:
    """Give the distinct values of some columns in order, and each row's place among them.

    >>> groups, places = grouped(records(point=[b"B", b"A", b"B"]), "point")
    >>> groups.tolist(), places.tolist()
    ([(b'A',), (b'B',)], [1, 0, 1])
    """
    order = np.lexsort([rows[name] for name in reversed(names)])
    keys = records(**{name: rows[name][order] for name in names})
    is_last, places = ~as_the_next(keys, *names), np.empty(len(rows), np.int64)
    places[order] = is_last.cumsum() - is_last
    return keys[is_last], places


def add_rows(sums: Ints, targets: Ints, rows: Ints) -> None:
    """Add each row to the row of `sums` that it names. A sparse product does so in one pass."""
    present, places = np.unique(targets, return_inverse=True)
    choosing = csc_array((np.ones(len(rows), np.int64), places, np.arange(len(rows) + 1)), (len(present), len(rows)))
    sums[present] += np.asarray(choosing @ rows)


def subtotals(members: Records, groups: Ints, today: DayReadings, earlier: Iterable[DayReadings]) -> Subtotals:
    """Add up the members' readings. Where one has none, it takes its own from the first `earlier` day that has."""
    sums = np.zeros((len(Measure), groups.max(initial=-1) + 1, SLOTS), np.int64)
    places = today.find(members["meter"])
    absent = members["slots"] & today.unreported(places)
    reported, received = members["slots"] & ~absent, ~has_any(absent)
    _add_energy(sums[Measure.CONSUMED : Measure.SENT_OUT + 1], groups, today, places, reported)
    _count(sums[Measure.REPORTED], groups, reported)
    _count(sums[Measure.SUBSTITUTED], groups, reported & today.substituted(places))
    providers = _or_else(members["provider"], today.sender(places))

    days = iter(earlier)
    while len(wanting := np.flatnonzero(has_any(absent))) and (day := next(days, None)):
        places = day.find(members["meter"][wanting])
        taken = absent[wanting] & ~day.unreported(places)
        _add_energy(sums[Measure.EARLIER_CONSUMED : Measure.EARLIER_SENT_OUT + 1], groups[wanting], day, places, taken)
        _count(sums[Measure.FROM_EARLIER], groups[wanting], taken)
        absent[wanting] &= ~taken
        providers = providers.astype(np.promote_types(providers.dtype, day.senders.dtype))
        providers[wanting] = _or_else(providers[wanting], day.sender(places))
    _count(sums[Measure.UNKNOWN], groups, absent)
    return Subtotals(sums, received, providers)


def _or_else(first: Ids, second: Ids) -> Ids:
    return np.where(first != b"", first, second)


def _count(counts: Ints, groups: Ints, sets: SlotSets) -> None:
    is_whole = ~has_any(sets ^ WHOLE_DAY)
    (present,) = (wholes := np.bincount(groups[is_whole])).nonzero()
    counts[present] += wholes[present, np.newaxis]
    (others,) = (has_any(sets) & ~is_whole).nonzero()
    for top in range(0, len(others), _ROWS_AT_ONCE):
        some = others[top : top + _ROWS_AT_ONCE]
        add_rows(counts, groups[some], as_flags(sets[some]).astype(np.int64))


def _add_energy(sums: Ints, groups: Ints, day: DayReadings, places: Ints, sets: SlotSets) -> None:
    """Add the given slots of each meter's channels: E to the first of `sums`, and B to the second."""
    (used,) = has_any(sets).nonzero()
    members, channels = _channels_of(day, used, places[used])
    is_output = day.rows["suffix"][channels].astype("S1") == b"B"
    targets = groups[members] + is_output * sums.shape[1]
    blocks, rows, is_part = day.rows["block"][channels], day.rows["row"][channels], has_any(sets ^ WHOLE_DAY)[members]
    for top in range(0, len(members), _ROWS_AT_ONCE):
        some = slice(top, top + _ROWS_AT_ONCE)
        units = _gather(day, blocks[some], rows[some])
        units[is_part[some]] *= as_flags(sets[members[some][is_part[some]]])
        add_rows(sums.reshape(-1, SLOTS), targets[some], units)


def _channels_of(day: DayReadings, members: Ints, places: Ints) -> tuple[Ints, Ints]:
    """Pair each member with each of its meter's channels, in the order of their blocks."""
    firsts, counts = day.firsts[places], np.diff(day.firsts)[places]
    channels = np.repeat(firsts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
    order = np.argsort(day.rows["block"][channels], kind="stable")
    return np.repeat(members, counts)[order], channels[order]


def _gather(day: DayReadings, blocks: Ints, rows: Ints) -> Ints:
    units = np.empty((len(rows), SLOTS), np.int64)
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(blocks)) + 1), len(blocks)]):
        units[start:end] = by_slot(day.units(int(blocks[start]), rows[start:end]))
    return units


def counted(members: Records, received: Flags, providers: Ids) -> Records:
    """Count the meters expected and received, by point and provider. A meter with two rows in a point counts once."""
    pairs, pair_of = grouped(records(point=members["point"], provider=providers), "point", "provider")
    meters, meter_of = grouped(records(pair=pair_of, meter=members["meter"]), "pair", "meter")
    is_absent = np.bincount(meter_of[~received], minlength=len(meters)) > 0
    expected, absent = (np.bincount(each, minlength=len(pairs)) for each in (meters["pair"], meters["pair"][is_absent]))
    return records(point=pairs["point"], provider=pairs["provider"], expected=expected, received=expected - absent)
