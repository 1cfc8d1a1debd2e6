"""The tables with a reading in each row: metering and SCADA."""

from collections.abc import Callable, Iterable, Iterator
from itertools import compress

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.control import Problem
from prudentials.events.inputs.readings import Metering, Readings, Scada
from prudentials.formats.files.limits import MAX_HELD_ROWS
from prudentials.formats.files.sheets import refusal
from prudentials.formats.readings.blocks import BlockBuilder, Rows, believable, check_grid, trading_minutes
from prudentials.formats.readings.interval_lengths import AssumedLengths
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.values import cells
from prudentials.market_time import MINUTE, SLOT

_QUALITIES = ("actual", "mdp_estimate", "msats_estimate")
_LENGTHS = [1, *(minutes for minutes in range(5, 1441, 5) if 1440 % minutes == 0)]
_GIVE_MINUTES = 'Add a "minutes" column with the length of each row'


def _intervals(columns: Columns) -> tuple[Ints, Ints, Flags]:
    """Give each row's end and length, and whether that length was assumed."""
    ends, given = columns.times("interval_end"), columns.numbers("minutes")
    minutes = np.where(np.isnan(given), trading_minutes(ends), given)
    why = "is not a length of interval. Give 1, or a multiple of 5 that divides a day, such as 5, 15 or 30"
    columns.refuse("minutes", ~np.isin(minutes, _LENGTHS), why)
    check_grid(columns, "interval_end", ends, minutes.astype(np.int64), 'Correct it, or give the row\'s "minutes"')
    return ends, minutes.astype(np.int64), np.isnan(given)


def read_metering(chunks: Iterable[Columns]) -> Iterator[Readings | Problem]:
    blocks = BlockBuilder(Metering, versioned=False, variants=[{"quality": quality} for quality in _QUALITIES])
    notes, minutes_held, lengths = Notes(), SingleMinutes(np.sum), AssumedLengths(_GIVE_MINUTES)
    for columns in chunks:
        if not columns.cells.keys() & {"consumed_mwh", "sent_out_mwh"}:
            raise refusal(columns.source, columns.lines[0], 'metering needs "consumed_mwh" or "sent_out_mwh". Add one')
        columns.learn_decimal_mark(Metering.VALUE_FIELDS)
        ids, (ends, minutes, assumed) = columns.read("point_id", cells.series_id), _intervals(columns)
        consumed, sent_out, ufe = (believable(columns, name, Metering, minutes) for name in Metering.VALUE_FIELDS)
        blank = np.isnan(consumed) & np.isnan(sent_out)
        notes.add(
            columns.source, columns.lines[blank], "it has neither consumed_mwh nor sent_out_mwh, so it is left out"
        )
        qualities = columns.wholes("quality", lambda cell: _QUALITIES.index(cells.choice(cell, _QUALITIES)), 0)
        values = np.stack([consumed, sent_out, np.where(blank, np.nan, ufe)])
        rows = Rows(columns.lines, ids, ends, minutes, values, columns.times("known_at", 0), qualities)
        lengths.see(columns.source, rows, assumed)
        yield from blocks.add(minutes_held.add_up(columns.source, rows))
    lengths.check()
    for rest in (blocks.flush(), notes.problems(), minutes_held.problems()):
        yield from rest


def read_scada(chunks: Iterable[Columns]) -> Iterator[Readings | Problem]:
    blocks, notes, minutes_held = BlockBuilder(Scada, versioned=False), Notes(), SingleMinutes(np.mean)
    lengths = AssumedLengths(_GIVE_MINUTES)
    for columns in chunks:
        columns.learn_decimal_mark(["mw"])
        ids, (ends, minutes, assumed) = columns.read("scada_id", cells.series_id), _intervals(columns)
        mw = believable(columns, "mw", Scada, minutes)
        notes.add(columns.source, columns.lines[np.isnan(mw)], "it has no mw, so it is left out")
        rows = Rows(columns.lines, ids, ends, minutes, np.stack([mw]), columns.times("known_at", 0))
        lengths.see(columns.source, rows, assumed)
        yield from blocks.add(minutes_held.add_up(columns.source, rows))
    lengths.check()
    for rest in (blocks.flush(), notes.problems(), minutes_held.problems()):
        yield from rest


class SingleMinutes:
    """One-minute readings become five-minute ones, which are the shortest that a message carries.

    Each minute is held until the other four of its five have come. They must share a quality and a `known_at`.
    """

    def __init__(self, combine: Callable[..., Floats]) -> None:
        self._combine = combine
        self._source = ""
        self._held: dict[tuple[str, int, int, int], dict[int, tuple[int, Floats]]] = {}

    def add_up(self, source: str, rows: Rows) -> Rows:
        """The row that completes five minutes stands for them all, and the other one-minute rows are blanked."""
        single = rows.minutes == 1
        if not single.any():
            return rows
        self._source = source
        values, slots = rows.values.copy(), rows.ends + -rows.ends % SLOT
        known, variants, _ = np.broadcast_arrays(rows.known, rows.variants, single)
        for at in compress(range(len(single)), single & ~np.isnan(values).all(axis=0)):
            which, line = (rows.ids[at], slots[at], known[at], variants[at]), int(rows.lines[at])
            minutes, own = self._held.setdefault(which, {}), np.nan_to_num(values[:, at])
            first, earlier = minutes.setdefault(rows.ends[at], (line, own))
            if not np.array_equal(earlier, own):
                raise refusal(source, line, f"line {first} gives this minute another value. Remove one")
            values[:, at] = np.nan
            if len(minutes) == SLOT // MINUTE:
                values[:, at] = self._combine([value for _, value in self._held.pop(which).values()], axis=0)
        if len(self._held) > MAX_HELD_ROWS // 10:
            raise refusal(source, rows.lines[-1], "too many one-minute readings are apart. Sort the rows by time")
        return rows._replace(ends=slots, minutes=np.where(single, 5, rows.minutes), values=values)

    def problems(self) -> Iterator[Problem]:
        notes, lines = Notes(), sorted(line for minutes in self._held.values() for line, _ in minutes.values())
        notes.add(self._source, lines, "the rest of its five minutes is missing, so it is left out")
        return notes.problems()
