"""Prices and demand by region, in any of AEMO's tables."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from prudentials.arrays import Flags, Ints
from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.events.inputs.readings import FIRM, Demand, Prices, Regional
from prudentials.formats.readings.blocks import Rows, believable, check_grid, trading_minutes
from prudentials.formats.readings.interval_lengths import AssumedLengths
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.values import cells
from prudentials.market_time import MINUTE, UTC_OFFSET

VERSIONS = ("INTERVENTION", "LASTCHANGED", "PRICE_STATUS")


class RegionalRows(Model):
    """These rows are not yet in daily blocks, because years of history are quicker to use without blocks."""

    kind: type[Regional]
    given: Any

    @property
    def rows(self) -> Rows:
        rows: Rows = self.given
        return rows


def without_intervention(columns: Columns) -> Columns:
    if "INTERVENTION" not in columns.cells:
        return columns
    return columns.where(~np.array(columns.read("INTERVENTION", cells.boolean, False), np.bool_))


def _firmness(cell: str) -> int:
    """A report from before prices had a status gives only firm ones."""
    return FIRM if cells.key(cell) in ("firm", "") else 0


def regional_rows(columns: Columns, region: str, ends: Ints, minutes: Ints, notes: Notes) -> Iterator[RegionalRows]:
    """Read whichever of RRP and TOTALDEMAND the table has."""
    columns.learn_decimal_mark(["RRP", "TOTALDEMAND"])
    check_grid(columns, "SETTLEMENTDATE", ends, minutes)
    regions, known = columns.read(region, cells.region), columns.times("known_at", 0)
    changed = columns.times("LASTCHANGED", 0)
    kinds: dict[str, type[Regional]] = {"RRP": Prices, "TOTALDEMAND": Demand}
    for at, name in enumerate(name for name in kinds if name in columns.cells and len(columns)):
        values = believable(columns, name, kinds[name], minutes)
        if at == 0:
            notes.add(columns.source, columns.lines[np.isnan(values)], f"it has no {name}, so it is left out")
        versions = changed + columns.wholes("PRICE_STATUS", _firmness) if name == "RRP" else changed
        rows = Rows(columns.lines, regions, ends, minutes, values[np.newaxis], known, versions=versions)
        yield RegionalRows(kind=kinds[name], given=rows)


def read_plain_regional(chunks: Iterable[Columns]) -> Iterator[RegionalRows | Problem]:
    """Read PRICE_AND_DEMAND, or a price or demand table that was saved without its report's C, I and D rows."""
    notes, is_dispatch = Notes(), None
    lengths = AssumedLengths("Give AEMO's own file, which has a row for every trading interval of those minutes")
    for chunk in chunks:
        actual = chunk.wholes("PERIODTYPE", lambda cell: cells.key(cell) in ("trade", "actual", "")) > 0
        notes.add(chunk.source, chunk.lines[~actual], "its PERIODTYPE is not TRADE, so it is left out as a forecast")
        columns = without_intervention(chunk.where(actual))
        ends = columns.times("SETTLEMENTDATE")
        minutes = trading_minutes(ends)
        if is_dispatch is None and (half_hours := minutes > 5).any():
            is_dispatch = _are_dispatch_intervals(ends, minutes, half_hours)
        minutes = np.full_like(ends, 5) if is_dispatch else minutes
        for each in regional_rows(columns, "REGION", ends, minutes, notes):
            if each.kind is Prices:
                lengths.see(columns.source, each.rows, np.full(len(ends), True))
            yield each
    lengths.check()
    yield from notes.problems()


def _are_dispatch_intervals(ends: Ints, minutes: Ints, half_hours: Flags) -> bool:
    """Before five-minute settlement, five in six dispatch prices end no half-hour. One alone would be a slip."""
    return bool(((ends + UTC_OFFSET) % (minutes * MINUTE) != 0)[half_hours].mean() >= 0.5)
