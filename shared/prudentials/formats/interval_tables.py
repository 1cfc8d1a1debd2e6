"""The tables with a reading in each row: metering, SCADA, and AEMO's PRICE_AND_DEMAND."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from prudentials.arrays import Ints
from prudentials.events.control import Problem
from prudentials.events.readings import FIRM, Demand, Metering, Prices, Readings, Scada
from prudentials.formats import cells
from prudentials.formats.blocks import Blocks, believable, check_grid, trading_minutes
from prudentials.formats.columns import Columns
from prudentials.formats.sheets import refusal

_QUALITIES = ("actual", "mdp_estimate", "msats_estimate")
_LENGTHS = [minutes for minutes in range(5, 1441, 5) if 1440 % minutes == 0]


def _intervals(columns: Columns) -> tuple[Ints, Ints]:
    """Each row's end and length."""
    ends, given = columns.times("interval_end"), columns.numbers("minutes")
    minutes = np.where(np.isnan(given), trading_minutes(ends), given)
    why = "is not a length of interval. Give a multiple of 5 that divides a day, such as 5, 15 or 30"
    columns.refuse("minutes", ~np.isin(minutes, _LENGTHS), why)
    check_grid(columns, "interval_end", ends, minutes.astype(np.int64), 'Correct it, or give the row\'s "minutes"')
    return ends, minutes.astype(np.int64)


class LeftOut:
    """Counts the rows that give no reading, so that they make one problem."""

    def __init__(self, reason: str) -> None:
        self._reason, self._count, self._first = reason, 0, ""

    def add(self, source: str, lines: Ints) -> None:
        if len(lines) and not self._count:
            self._first = f"{source} line {lines[0]}"
        self._count += len(lines)

    def problems(self) -> Iterator[Problem]:
        if self._count:
            others = f" (and {self._count - 1:,} more)" if self._count > 1 else ""
            yield Problem(kind="rows_left_out", message=f"{self._first}{others} was left out: {self._reason}.")


def read_metering(chunks: Iterable[Columns]) -> Iterator[Readings | Problem]:
    blocks = Blocks(Metering, versioned=False, variants=[{"quality": quality} for quality in _QUALITIES])
    empty = LeftOut("it has neither consumed_mwh nor sent_out_mwh")
    for columns in chunks:
        if not columns.cells.keys() & {"consumed_mwh", "sent_out_mwh"}:
            raise refusal(columns.source, columns.lines[0], 'metering needs "consumed_mwh" or "sent_out_mwh". Add one')
        columns.settle_style(Metering.VALUE_FIELDS)
        ids, (ends, minutes) = columns.read("point_id", cells.identifier), _intervals(columns)
        consumed, sent_out, ufe = (believable(columns, name, Metering, minutes) for name in Metering.VALUE_FIELDS)
        blank = np.isnan(consumed) & np.isnan(sent_out)
        empty.add(columns.source, columns.lines[blank])
        qualities = columns.wholes("quality", lambda cell: _QUALITIES.index(cells.choice(cell, _QUALITIES)), 0)
        values = [consumed, sent_out, np.where(blank, np.nan, ufe)]
        known = columns.times("known_at", 0)
        yield from blocks.add(columns.lines, ids, ends, minutes, values, known=known, variants=qualities)
    yield from blocks.flush()
    yield from empty.problems()


def read_scada(chunks: Iterable[Columns]) -> Iterator[Readings | Problem]:
    blocks, empty = Blocks(Scada, versioned=False), LeftOut("it has no mw")
    for columns in chunks:
        columns.settle_style(["mw"])
        ids, (ends, minutes) = columns.read("scada_id", cells.identifier), _intervals(columns)
        mw = believable(columns, "mw", Scada, minutes)
        empty.add(columns.source, columns.lines[np.isnan(mw)])
        yield from blocks.add(columns.lines, ids, ends, minutes, [mw], known=columns.times("known_at", 0))
    yield from blocks.flush()
    yield from empty.problems()


def read_price_and_demand(chunks: Iterable[Columns]) -> Iterator[Readings | Problem]:
    prices, demand = Blocks(Prices, versioned=True), Blocks(Demand, versioned=True)
    forecasts, empty = LeftOut("its PERIODTYPE is not TRADE, so it is not a settled price"), LeftOut("it has no RRP")
    for chunk in chunks:
        actual = np.array(chunk.read("PERIODTYPE", lambda cell: cells.key(cell) in ("trade", "actual", "")))
        forecasts.add(chunk.source, chunk.lines[~actual])
        columns = chunk.where(actual)
        columns.settle_style(["RRP", "TOTALDEMAND"])
        regions, ends = columns.read("REGION", cells.region), columns.times("SETTLEMENTDATE")
        minutes, known = trading_minutes(ends), columns.times("known_at", 0)
        check_grid(columns, "SETTLEMENTDATE", ends, minutes)
        rrp = believable(columns, "RRP", Prices, minutes)
        empty.add(columns.source, columns.lines[np.isnan(rrp)])
        add = partial(Blocks.add, lines=columns.lines, ids=regions, ends=ends, minutes=minutes, known=known)
        yield from add(prices, values=[rrp], versions=FIRM)
        yield from add(demand, values=[believable(columns, "TOTALDEMAND", Demand, minutes)])
    for rest in (prices.flush(), demand.flush(), forecasts.problems(), empty.problems()):
        yield from rest
