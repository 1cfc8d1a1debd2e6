"""The meters table, which says the point that each meter adds up into. It can have millions of rows."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from prudentials.arrays import Ints
from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.events.meters.blocks import Ids, id_array, records
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.tables.table import Table
from prudentials.formats.values.cells import identifier, series_id
from prudentials.formats.values.times import read_end
from prudentials.market_time import ALWAYS, NEVER
from prudentials.rules.energy.nmis import slip_in

_PLAIN_IDS = re.compile(r"(?:[0-9A-Z][0-9A-Z_-]{0,99}\n)*+")
_MOST_DLF = 5
_NMI_LENGTH = 10


class MeterRows(Model):
    """Holds a run of the table's rows, with the columns meter, point, dlf, provider, start, end, known and line."""

    rows: Any


def _ids(columns: Columns, name: str) -> Ids:
    if _PLAIN_IDS.fullmatch("\n".join([*columns[name], ""])):
        return np.array(columns[name], dtype=np.bytes_)
    return id_array(columns.read(name, series_id))


def _ends(columns: Columns) -> Ints:
    ends: list[int | None] = columns.read("to", read_end, NEVER)
    return np.array([end or NEVER for end in ends], np.int64)


def _note_slips(columns: Columns, meters: Ids, notes: Notes) -> None:
    """A changed NMI matches no readings, so it adds an absent meter to its point and moves none."""
    odd = np.strings.str_len(meters) != _NMI_LENGTH
    for meter, line in zip(meters[odd].tolist(), columns.lines[odd].tolist(), strict=True):
        if slip := slip_in(meter.decode()):
            what = (
                f"its meter_id seems to be an NMI that {slip}, and so counts as another meter, which is estimated. "
                "Void the row, and load the NMI's ten characters"
            )
            notes.add(columns.source, [line], what)


def read_meters(chunks: Iterable[Columns]) -> Iterator[MeterRows | Problem]:
    notes = Notes()
    for columns in chunks:
        columns.learn_decimal_mark(["dlf"])
        meters, dlf = _ids(columns, "meter_id"), np.nan_to_num(columns.numbers("dlf"), nan=1)
        columns.refuse("dlf", (dlf <= 0) | (dlf > _MOST_DLF), f"is out of range. It must be above 0, up to {_MOST_DLF}")
        start = columns.times("from", ALWAYS)
        end = _ends(columns)
        columns.refuse("to", end < start, 'is before "from". Swap them, or correct the dates')
        _note_slips(columns, meters, notes)
        yield MeterRows(
            rows=records(
                meter=meters,
                point=_ids(columns, "point_id"),
                dlf=dlf,
                provider=np.array(columns.read("provider", lambda cell: identifier(cell).encode(), b""), np.bytes_),
                start=start,
                end=end,
                known=columns.times("known_at", 0),
                line=columns.lines,
            )
        )
    yield from notes.problems()


METERS_TABLE = Table("meters", ("meter_id", "point_id"), ("dlf", "provider", "from", "to", "known_at"), read_meters)
