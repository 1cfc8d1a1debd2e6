"""The MMS tables of interval readings: prices, demand, SCADA and settled energy. Forecasts are never among them."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from prudentials.arrays import Ints
from prudentials.events.readings import FIRM, Demand, Metering, Prices, Readings, Scada
from prudentials.formats import cells
from prudentials.formats.blocks import Blocks, Rows, believable, check_grid, trading_minutes
from prudentials.formats.columns import Columns
from prudentials.formats.notes import Notes
from prudentials.formats.tables import Table
from prudentials.market_time import DAY, MINUTE, UTC_OFFSET

_INTERVAL_TABLES: dict[str, tuple[type[Readings], str, str]] = {
    "DISPATCH,PRICE": (Prices, "REGIONID", "RRP"),
    "TRADING,PRICE": (Prices, "REGIONID", "RRP"),
    "DISPATCH,REGIONSUM": (Demand, "REGIONID", "TOTALDEMAND"),
    "TRADING,REGIONSUM": (Demand, "REGIONID", "TOTALDEMAND"),
    "DISPATCH,UNIT_SCADA": (Scada, "DUID", "SCADAVALUE"),
}
_POINT_PARTS = ("PARTICIPANTID", "CONNECTIONPOINTID", "METER_TYPE")
_ENERGY = ("CE_MWH", "ASOE_MWH", "UFEA_MWH")


def _firmness(cell: str) -> int:
    """A report from before prices had a status gives only firm ones."""
    return FIRM if cells.key(cell) in ("firm", "") else 0


class ReadingTables:
    """Reads one report. Dispatch and trading tables share their blocks, so that the later row wins across both."""

    def __init__(self, notes: Notes) -> None:
        kinds: list[type[Readings]] = [Prices, Demand, Scada, Metering]
        self._blocks = {kind: Blocks(kind, versioned=True) for kind in kinds}
        self._notes = notes

    def tables(self) -> Iterator[Table]:
        for name, (_, series, value) in _INTERVAL_TABLES.items():
            optional = ("INTERVENTION", "LASTCHANGED", "PRICE_STATUS")
            yield Table(name, ("SETTLEMENTDATE", series, value), optional, partial(self._intervals, name))
        required = ("SETTLEMENTDATE", "VERSIONNO", "PERIODID", *_POINT_PARTS, *_ENERGY)
        yield Table("SETTLEMENTS,ENERGY_TRANSACTION", required, (), self._settled_energy)

    def finish(self) -> Iterator[Readings]:
        for blocks in self._blocks.values():
            yield from blocks.flush()

    def _intervals(self, name: str, chunks: Iterable[Columns]) -> Iterator[Readings]:
        kind, series, value = _INTERVAL_TABLES[name]
        for chunk in chunks:
            columns = chunk.where(~np.array(chunk.read("INTERVENTION", cells.boolean, False)))
            columns.settle_style([value])
            ids = columns.read(series, cells.identifier if kind is Scada else cells.region)
            ends = columns.times("SETTLEMENTDATE")
            minutes = trading_minutes(ends) if name.startswith("TRADING") else np.full_like(ends, 5)
            check_grid(columns, "SETTLEMENTDATE", ends, minutes)
            values, versions = believable(columns, value, kind, minutes), columns.times("LASTCHANGED", 0)
            if kind is Prices:
                versions += columns.wholes("PRICE_STATUS", _firmness)
            self._notes.add(columns.source, columns.lines[np.isnan(values)], f"it has no {value}, so it is left out")
            yield from self._blocks[kind].add(
                Rows(columns.lines, ids, ends, minutes, np.stack([values]), versions=versions)
            )

    def _settled_energy(self, chunks: Iterable[Columns]) -> Iterator[Readings]:
        """Many participants settle at one connection point, so a point here is PARTICIPANT/CONNECTIONPOINT/TYPE."""
        for columns in chunks:
            columns.settle_style(_ENERGY)
            parts = (columns.read(name, cells.identifier) for name in _POINT_PARTS)
            ids = ["/".join(part)[:100] for part in zip(*parts, strict=True)]
            starts = columns.times("SETTLEMENTDATE")
            columns.refuse("SETTLEMENTDATE", (starts + UTC_OFFSET) % DAY != 0, "is not a day. Remove the time")
            minutes = trading_minutes(starts + 1)
            ends = starts + _counts(columns, "PERIODID", DAY // MINUTE // minutes) * minutes * MINUTE
            consumed, sent_out, ufe = (believable(columns, name, Metering, minutes) for name in _ENERGY)
            # AEMO signs energy as it signs money: what a participant takes is negative.
            values, runs = np.stack([-consumed, sent_out, -ufe]), _counts(columns, "VERSIONNO", 999)
            yield from self._blocks[Metering].add(Rows(columns.lines, ids, ends, minutes, values, versions=runs))


def _counts(columns: Columns, name: str, most: Ints | int) -> Ints:
    values = columns.numbers(name)
    columns.refuse(name, ~((values >= 1) & (values <= most) & (values % 1 == 0)), "is out of range. Correct it")
    return values.astype(np.int64)
