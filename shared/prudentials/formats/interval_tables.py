"""The tables with a reading in each row: metering, SCADA, and AEMO's PRICE_AND_DEMAND."""

from collections.abc import Iterable, Iterator

import numpy as np

from prudentials.arrays import Ints
from prudentials.events.control import Problem
from prudentials.events.readings import FIRM, Demand, Metering, Prices, Readings, Scada
from prudentials.formats import cells
from prudentials.formats.blocks import Blocks, Rows, believable, check_grid, trading_minutes
from prudentials.formats.columns import Columns
from prudentials.formats.notes import Notes
from prudentials.formats.sheets import refusal
from prudentials.formats.single_minutes import SingleMinutes

_QUALITIES = ("actual", "mdp_estimate", "msats_estimate")
_LENGTHS = [1, *(minutes for minutes in range(5, 1441, 5) if 1440 % minutes == 0)]


def _intervals(columns: Columns) -> tuple[Ints, Ints]:
    """Each row's end and length."""
    ends, given = columns.times("interval_end"), columns.numbers("minutes")
    minutes = np.where(np.isnan(given), trading_minutes(ends), given)
    why = "is not a length of interval. Give 1, or a multiple of 5 that divides a day, such as 5, 15 or 30"
    columns.refuse("minutes", ~np.isin(minutes, _LENGTHS), why)
    check_grid(columns, "interval_end", ends, minutes.astype(np.int64), 'Correct it, or give the row\'s "minutes"')
    return ends, minutes.astype(np.int64)


def read_metering(chunks: Iterable[Columns]) -> Iterator[Readings | Problem]:
    blocks = Blocks(Metering, versioned=False, variants=[{"quality": quality} for quality in _QUALITIES])
    notes, minutes_held = Notes(), SingleMinutes(np.sum)
    for columns in chunks:
        if not columns.cells.keys() & {"consumed_mwh", "sent_out_mwh"}:
            raise refusal(columns.source, columns.lines[0], 'metering needs "consumed_mwh" or "sent_out_mwh". Add one')
        columns.settle_style(Metering.VALUE_FIELDS)
        ids, (ends, minutes) = columns.read("point_id", cells.identifier), _intervals(columns)
        consumed, sent_out, ufe = (believable(columns, name, Metering, minutes) for name in Metering.VALUE_FIELDS)
        blank = np.isnan(consumed) & np.isnan(sent_out)
        notes.add(
            columns.source, columns.lines[blank], "it has neither consumed_mwh nor sent_out_mwh, so it is left out"
        )
        qualities = columns.wholes("quality", lambda cell: _QUALITIES.index(cells.choice(cell, _QUALITIES)), 0)
        values = np.stack([consumed, sent_out, np.where(blank, np.nan, ufe)])
        rows = Rows(columns.lines, ids, ends, minutes, values, columns.times("known_at", 0), qualities)
        yield from blocks.add(minutes_held.add_up(columns.source, rows))
    for rest in (blocks.flush(), notes.problems(), minutes_held.problems()):
        yield from rest


def read_scada(chunks: Iterable[Columns]) -> Iterator[Readings | Problem]:
    blocks, notes, minutes_held = Blocks(Scada, versioned=False), Notes(), SingleMinutes(np.mean)
    for columns in chunks:
        columns.settle_style(["mw"])
        ids, (ends, minutes) = columns.read("scada_id", cells.identifier), _intervals(columns)
        mw = believable(columns, "mw", Scada, minutes)
        notes.add(columns.source, columns.lines[np.isnan(mw)], "it has no mw, so it is left out")
        rows = Rows(columns.lines, ids, ends, minutes, np.stack([mw]), columns.times("known_at", 0))
        yield from blocks.add(minutes_held.add_up(columns.source, rows))
    for rest in (blocks.flush(), notes.problems(), minutes_held.problems()):
        yield from rest


def read_price_and_demand(chunks: Iterable[Columns]) -> Iterator[Readings | Problem]:
    prices, demand, notes = Blocks(Prices, versioned=True), Blocks(Demand, versioned=True), Notes()
    for chunk in chunks:
        actual = np.array(chunk.read("PERIODTYPE", lambda cell: cells.key(cell) in ("trade", "actual", "")))
        notes.add(chunk.source, chunk.lines[~actual], "its PERIODTYPE is not TRADE, so it is left out as a forecast")
        columns = chunk.where(actual)
        columns.settle_style(["RRP", "TOTALDEMAND"])
        regions, ends = columns.read("REGION", cells.region), columns.times("SETTLEMENTDATE")
        minutes, known = trading_minutes(ends), columns.times("known_at", 0)
        check_grid(columns, "SETTLEMENTDATE", ends, minutes)
        rrp, mw = believable(columns, "RRP", Prices, minutes), believable(columns, "TOTALDEMAND", Demand, minutes)
        notes.add(columns.source, columns.lines[np.isnan(rrp)], "it has no RRP")
        yield from prices.add(Rows(columns.lines, regions, ends, minutes, np.stack([rrp]), known, versions=FIRM))
        yield from demand.add(Rows(columns.lines, regions, ends, minutes, np.stack([mw]), known))
    for rest in (prices.flush(), demand.flush(), notes.problems()):
        yield from rest
