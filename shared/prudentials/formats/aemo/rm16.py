"""MSATS's RM16 report: the energy that a settlement run used, with a row for each TNI, day and source of data."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.control import Problem
from prudentials.events.inputs.readings import Metering, Readings
from prudentials.formats.files.sheets import refusal
from prudentials.formats.readings.blocks import BlockBuilder, Rows, believable
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.table import Table
from prudentials.formats.values import cells
from prudentials.market_time import DAY, MINUTE, UTC_OFFSET, Instant

_PARTS = ("DATATYPE", "LR", "MDP", "PROFILENAME")
_PERIODS = [f"PERIOD{number:02}" for number in range(1, 289)]
_UNCONFIRMED = "RM16 names no unit. It is read as MWh, with consumption positive. Check a day against a statement."


class _SettledDay(NamedTuple):
    point_id: str
    start: Instant
    created: Instant


def _read(periods: list[str], chunks: Iterable[Columns]) -> Iterator[Readings | Problem]:
    """A point is named FRMP/TNI. The rows for its meter types, local retailers and data providers add up."""
    days: dict[_SettledDay, dict[tuple[str, ...], tuple[int, Floats]]] = {}
    source = ""
    for columns in chunks:
        source = columns.source
        for day, part, line, mwh in _rows(columns, periods):
            first, earlier = days.setdefault(day, {}).setdefault(part, (line, mwh))
            if not np.array_equal(earlier, mwh):
                raise refusal(source, line, f"line {first} gives the same day other values. Ask for the report again")
    blocks = BlockBuilder(Metering, versioned=True)
    for day, parts in days.items():
        yield from blocks.add(_added_up(source, day, list(parts.values())))
    yield from blocks.flush()
    if days:
        yield Problem(kind="remark", message=f"{source}: {_UNCONFIRMED}")


def _rows(columns: Columns, periods: list[str]) -> Iterator[tuple[_SettledDay, tuple[str, ...], int, Floats]]:
    columns.learn_decimal_mark(periods)
    starts = columns.times("SETTLEMENTDATE")
    columns.refuse("SETTLEMENTDATE", (starts + UTC_OFFSET) % DAY != 0, "is not a day. Remove the time")
    owners, nodes = (columns.read(name, cells.series_id) for name in ("FRMP", "TNI"))
    values = np.stack([believable(columns, name, Metering, np.full_like(starts, 30)) for name in periods], axis=1)
    created = columns.times("CREATIONDT", 0).tolist()
    for at, (line, mwh) in enumerate(zip(columns.lines.tolist(), values, strict=True)):
        count = 48 if np.isnan(mwh[48:]).all() else 288
        if np.isnan(mwh[:count]).any():
            raise refusal(columns.source, line, "a day needs 48 or 288 periods, each filled. Ask for the report again")
        day = _SettledDay(f"{owners[at]}/{nodes[at]}"[:100], int(starts[at]), created[at])
        yield day, tuple(columns[name][at] for name in _PARTS), line, mwh[:count]


def _added_up(source: str, day: _SettledDay, parts: list[tuple[int, Floats]]) -> Rows:
    line, count = parts[0][0], max(len(mwh) for _, mwh in parts)
    spread = np.stack([np.repeat(mwh, count // len(mwh)) * (len(mwh) / count) for _, mwh in parts])
    consumed, sent_out, seconds = np.maximum(spread, 0).sum(axis=0), np.maximum(-spread, 0).sum(axis=0), DAY // count
    if max(consumed.max(), sent_out.max()) > (limit := Metering.limit(seconds // MINUTE)):
        raise refusal(source, line, f"its day adds up to more than {limit:,.0f} MWh in a period. Check the unit")
    ends = day.start + seconds * np.arange(1, count + 1)
    values = np.stack([consumed, sent_out, np.full(count, np.nan)])
    lines, minutes = np.full(count, line), np.full(count, seconds // MINUTE)
    return Rows(lines, [day.point_id] * count, ends, minutes, values, versions=day.created)


def _table(periods: list[str]) -> Table:
    required = ("TNI", "FRMP", "SETTLEMENTDATE", periods[0])
    return Table("rm16", required, (*_PARTS, "CREATIONDT", *periods[1:]), partial(_read, periods))


TABLES = (_table(_PERIODS), _table([f"PERIOD{number:03}" for number in range(1, 289)]))
