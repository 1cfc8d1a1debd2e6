"""The MMS tables of interval readings: prices, demand and SCADA. Forecasts are never among them."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from prudentials.events.inputs.readings import Readings, Scada
from prudentials.formats.aemo.regional import VERSIONS, RegionalRows, regional_rows, without_intervention
from prudentials.formats.readings.blocks import BlockBuilder, Rows, believable, check_grid, trading_minutes
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.tables.table import Table
from prudentials.formats.values import cells

# Each table's values, and whether its rows are trading intervals. The daily report's names have no second part.
_REGIONAL_TABLES = {
    "DISPATCH,PRICE": (["RRP"], False),
    "TRADING,PRICE": (["RRP"], True),
    "DISPATCH,REGIONSUM": (["TOTALDEMAND"], False),
    "TRADING,REGIONSUM": (["TOTALDEMAND"], True),
    "DREGION,": (["RRP", "TOTALDEMAND"], False),
    "TREGION,": (["RRP", "TOTALDEMAND"], True),
}


class ReadingTables:
    """This reads the tables of readings in one report."""

    def __init__(self, notes: Notes) -> None:
        self._scada = BlockBuilder(Scada, versioned=True)
        self._notes = notes

    def tables(self) -> Iterator[Table]:
        for name, ((value, *others), is_trading) in _REGIONAL_TABLES.items():
            required = ("SETTLEMENTDATE", "REGIONID", value)
            yield Table(name, required, (*others, *VERSIONS), partial(self._regional, is_trading))
        required = ("SETTLEMENTDATE", "DUID", "SCADAVALUE")
        yield Table("DISPATCH,UNIT_SCADA", required, ("INTERVENTION", "LASTCHANGED"), self._unit_scada)

    def finish(self) -> Iterator[Readings]:
        yield from self._scada.flush()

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
