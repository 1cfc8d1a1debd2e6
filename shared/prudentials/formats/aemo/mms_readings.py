"""The MMS tables of interval readings: prices, demand, SCADA and settled energy. Forecasts are never among them."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from prudentials.arrays import Ints
from prudentials.events.inputs.readings import Metering, Readings, Scada
from prudentials.formats.aemo.regional import VERSIONS, RegionalRows, regional_rows, without_intervention
from prudentials.formats.readings.blocks import BlockBuilder, Rows, believable, check_grid, trading_minutes
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.tables.table import Table
from prudentials.formats.values import cells
from prudentials.market_time import DAY, MINUTE, UTC_OFFSET

# Each table's values, and whether its rows are trading intervals. The daily report's names have no second part.
_REGIONAL_TABLES = {
    "DISPATCH,PRICE": (["RRP"], False),
    "TRADING,PRICE": (["RRP"], True),
    "DISPATCH,REGIONSUM": (["TOTALDEMAND"], False),
    "TRADING,REGIONSUM": (["TOTALDEMAND"], True),
    "DREGION,": (["RRP", "TOTALDEMAND"], False),
    "TREGION,": (["RRP", "TOTALDEMAND"], True),
}
_POINT_PARTS = ("PARTICIPANTID", "CONNECTIONPOINTID", "METER_TYPE")
_ENERGY = ("CE_MWH", "ASOE_MWH", "UFEA_MWH")


class ReadingTables:
    """This reads the tables of readings in one report."""

    def __init__(self, notes: Notes) -> None:
        self._scada, self._metering = BlockBuilder(Scada, versioned=True), BlockBuilder(Metering, versioned=True)
        self._notes = notes

    def tables(self) -> Iterator[Table]:
        for name, ((value, *others), is_trading) in _REGIONAL_TABLES.items():
            required = ("SETTLEMENTDATE", "REGIONID", value)
            yield Table(name, required, (*others, *VERSIONS), partial(self._regional, is_trading))
        required = ("SETTLEMENTDATE", "DUID", "SCADAVALUE")
        yield Table("DISPATCH,UNIT_SCADA", required, ("INTERVENTION", "LASTCHANGED"), self._unit_scada)
        energy = ("SETTLEMENTDATE", "VERSIONNO", "PERIODID", *_POINT_PARTS, *_ENERGY)
        yield Table("SETTLEMENTS,ENERGY_TRANSACTION", energy, (), self._settled_energy)

    def finish(self) -> Iterator[Readings]:
        yield from self._scada.flush()
        yield from self._metering.flush()

    def _regional(self, is_trading: bool, chunks: Iterable[Columns]) -> Iterator[RegionalRows]:
        for columns in map(without_intervention, chunks):
            ends = columns.times("SETTLEMENTDATE")
            minutes = trading_minutes(ends) if is_trading else np.full_like(ends, 5)
            yield from regional_rows(columns, "REGIONID", ends, minutes, self._notes)

    def _unit_scada(self, chunks: Iterable[Columns]) -> Iterator[Readings]:
        for columns in map(without_intervention, chunks):
            columns.learn_decimal_mark(["SCADAVALUE"])
            ids, ends = columns.read("DUID", cells.series_id), columns.times("SETTLEMENTDATE")
            minutes = np.full_like(ends, 5)
            check_grid(columns, "SETTLEMENTDATE", ends, minutes)
            mw, versions = believable(columns, "SCADAVALUE", Scada, minutes), columns.times("LASTCHANGED", 0)
            self._notes.add(columns.source, columns.lines[np.isnan(mw)], "it has no SCADAVALUE, so it is left out")
            yield from self._scada.add(Rows(columns.lines, ids, ends, minutes, np.stack([mw]), versions=versions))

    def _settled_energy(self, chunks: Iterable[Columns]) -> Iterator[Readings]:
        """Many participants settle at one connection point, so a point here is PARTICIPANT/CONNECTIONPOINT/TYPE."""
        for columns in chunks:
            columns.learn_decimal_mark(_ENERGY)
            parts = (columns.read(name, cells.series_id) for name in _POINT_PARTS)
            ids = ["/".join(part)[:100] for part in zip(*parts, strict=True)]
            starts = columns.times("SETTLEMENTDATE")
            columns.refuse("SETTLEMENTDATE", (starts + UTC_OFFSET) % DAY != 0, "is not a day. Remove the time")
            minutes = trading_minutes(starts + 1)
            ends = starts + _counts(columns, "PERIODID", DAY // MINUTE // minutes) * minutes * MINUTE
            consumed, sent_out, ufe = (believable(columns, name, Metering, minutes) for name in _ENERGY)
            # AEMO signs energy as it signs money: what a participant takes is negative.
            values, runs = np.stack([-consumed, sent_out, -ufe]), _counts(columns, "VERSIONNO", 999)
            yield from self._metering.add(Rows(columns.lines, ids, ends, minutes, values, versions=runs))


def _counts(columns: Columns, name: str, most: Ints | int) -> Ints:
    values = columns.numbers(name)
    columns.refuse(name, ~((values >= 1) & (values <= most) & (values % 1 == 0)), "is out of range. Correct it")
    return values.astype(np.int64)
