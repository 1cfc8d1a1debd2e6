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

_PLAIN_IDS = re.compile(r"(?:[0-9A-Z][0-9A-Z_-]{0,99}\n)*+")
_MOST_DLF = 5
_NMI_SLIPS = {
    (7, 8, 9): "its meter_id is too short for an NMI. Check that a spreadsheet has not dropped a leading zero",
    (11,): "its meter_id is too long for an NMI. Check that it does not end with a check digit",
}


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


def read_meters(chunks: Iterable[Columns]) -> Iterator[MeterRows | Problem]:
    notes = Notes()
    for columns in chunks:
        columns.learn_decimal_mark(["dlf"])
        meters, dlf = _ids(columns, "meter_id"), np.nan_to_num(columns.numbers("dlf"), nan=1)
        columns.refuse("dlf", (dlf <= 0) | (dlf > _MOST_DLF), f"is out of range. It must be above 0, up to {_MOST_DLF}")
        start = columns.times("from", ALWAYS)
        end = _ends(columns)
        columns.refuse("to", end < start, 'is before "from". Swap them, or correct the dates')
        for lengths, slip in _NMI_SLIPS.items():
            doubtful = np.strings.isdigit(meters) & np.isin(np.strings.str_len(meters), lengths)
            notes.add(columns.source, columns.lines[doubtful], slip, harmless=True)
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
