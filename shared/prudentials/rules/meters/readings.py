"""Which version of each meter's day stands, and the whole numbers in which energy is added up."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.readings import Quality, Readings
from prudentials.events.meters.blocks import Ids, Records, id_array, records
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import Span
from prudentials.rules.energy.overlay import overlay
from prudentials.rules.meters.membership import as_the_next, is_among
from prudentials.rules.meters.slots import SLOTS, WHOLE_DAY, SlotSets, as_sets, no_slots

# Readings are kept to the milliwatt-hour. In 288ths of that, a reading of any length spreads exactly over its slots.
MILLIWATT_HOURS_IN_MWH = 10**9
UNITS_IN_MWH = MILLIWATT_HOURS_IN_MWH * SLOTS


def in_units(values: Floats, mwh_in_unit: Floats) -> Ints:
    """Convert days of readings, each in its own unit, to the units in each five minutes of each interval.

    >>> int(in_units(np.ones((1, 48)), np.array([0.001]))[0, 0]) * 6 / UNITS_IN_MWH
    0.001
    """
    scaled = values * (mwh_in_unit * MILLIWATT_HOURS_IN_MWH)[:, np.newaxis]
    units = np.rint(scaled, out=scaled).astype(np.int64)
    units *= values.shape[1]
    return units


def describe(meters: Ids, suffixes: Ids | bytes, updated: Ints, lines: Ints, qualities: Ints, units: Ints) -> Records:
    """Make the head of a block, which has all that is needed to choose between versions."""
    is_null = qualities == int(Quality.NONE)  # comparing with the enum itself would widen every value
    return records(
        meter=meters,
        suffix=suffixes,
        updated=updated,
        line=lines,
        total=units.sum(axis=1) * (SLOTS // units.shape[1]),
        null=as_sets(is_null),
        substituted=as_sets((qualities != int(Quality.ACTUAL)) & ~is_null),
    )


def winners(rows: Records) -> tuple[Records, Ids]:
    """Keep each channel's latest version: by its update time, then by its receipt, then the later row of a file.

    The result is in order of meter. Also name the meters with two files' versions that differ and rank alike.
    """
    rows = rows[np.lexsort([rows[name] for name in ("line", "delivery", "known", "updated", "suffix", "meter")])]
    replaced = as_the_next(rows, "meter", "suffix")
    if not replaced.any():
        return rows, rows["meter"][:0]
    level = replaced & ~np.roll(replaced, -1) & as_the_next(rows, "updated", "known")
    return rows[~replaced], rows["meter"][level & ~as_the_next(rows, "delivery") & ~as_the_next(rows, "total")]


@dataclass
class DayReadings:
    """Holds the versions that stand for one day. A meter's reading has the quality of its worst channel."""

    rows: Records  # as `winners` gives them; `block` and `row` say where the values are
    units: Callable[[int, Ints], Ints]  # gives some rows of a block
    senders: Ids  # of each delivery

    @cached_property
    def firsts(self) -> Ints:
        """Give the place of each meter's first channel, and then the number of rows."""
        return np.concatenate([[0], np.flatnonzero(~as_the_next(self.rows, "meter")) + 1])

    @cached_property
    def meters(self) -> Ids:
        return np.asarray(self.rows["meter"][self.firsts[:-1]])

    def find(self, meters: Ids) -> Ints:
        """Give each meter's place among those with readings, or −1."""
        if not len(self.meters):
            return np.full(len(meters), -1)
        places = np.searchsorted(self.meters, meters).clip(max=len(self.meters) - 1)
        return np.where(self.meters[places] == meters, places, -1)

    def unreported(self, places: Ints) -> SlotSets:
        return np.asarray(np.vstack([self._in_any_channel("null"), WHOLE_DAY])[places])

    def substituted(self, places: Ints) -> SlotSets:
        return np.asarray(np.vstack([self._in_any_channel("substituted"), no_slots(1)])[places])

    def sender(self, places: Ints) -> Ids:
        return np.asarray(np.append(self.senders[self.rows["delivery"][self.firsts[:-1]]], b"")[places])

    def _in_any_channel(self, name: str) -> SlotSets:
        return np.bitwise_or.reduceat(self.rows[name], self.firsts[:-1]) if len(self.rows) else no_slots(0)


def adopted(channel: Sequence[Readings], wanted: Ids) -> Iterator[tuple[Readings, Records, Ints]]:
    """Describe, with their units, some meters' versions among one channel's blocks for one day.

    These came as points' readings, before the system had meters or from another producer. Blocks of part of the day
    are laid over the rest, and make one version.
    """
    whole = [block for block in channel if _is_whole_day(block)]
    for block in whole:
        yield from _version([block], block.ids, wanted)
    if len(whole) < len(channel):
        yield from _version(channel, {name for each in channel if not _is_whole_day(each) for name in each.ids}, wanted)


def _is_whole_day(block: Readings) -> bool:
    return Span(block.start, block.end) == Span.of_day(block.day) and not np.isnan(block.per_slot()[0]).any()


def _version(
    blocks: Sequence[Readings], names: Sequence[str] | set[str], wanted: Ids
) -> Iterator[tuple[Readings, Records, Ints]]:
    ids = id_array(sorted(names))
    ids = ids[is_among(ids, wanted)]
    chosen = [name.decode() for name in ids]
    if not chosen or not (layer := overlay(blocks, chosen, Span.of_day(blocks[0].day))):
        return
    present: Flags = layer.present
    units = np.rint(np.where(present, layer.values[0], 0) * UNITS_IN_MWH).astype(np.int64)
    qualities = np.where(present, layer.values[1], Quality.NONE).astype(np.int64)
    updated, lines = (_greatest(blocks, name, chosen) for name in ("versions", "lines"))
    latest = max(blocks, key=lambda block: block.known_at or block.received_at or 0)
    yield latest, describe(ids, latest.stream.partition("/")[2].encode(), updated, lines, qualities, units), units


def _greatest(blocks: Sequence[Readings], field: str, ids: list[str]) -> Ints:
    greatest = np.zeros(len(ids), np.int64)
    for block in blocks:
        if (matrix := getattr(block, field)) is not None:
            theirs, rows = SeriesIds.of(block.ids).among(ids)
            greatest[rows] = np.maximum(greatest[rows], matrix[theirs].max(axis=1))
    return greatest
