"""A participant's energy as AEMO settled it: the readings, the points that they are for, and what each run was."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.fields import Model
from prudentials.events.inputs.aemo_facts import (
    MOST_SETTLED_POINTS,
    SettledPoint,
    SettledPoints,
    SettledUnit,
    SettlementRun,
)
from prudentials.events.inputs.readings import Metering
from prudentials.formats.aemo.run_totals import RunTotals, counts, dollars, settlement_days
from prudentials.formats.readings.blocks import BlockBuilder, Rows, believable, trading_minutes
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.tables.table import Table
from prudentials.formats.values import cells
from prudentials.market_time import DAY, MINUTE, Instant
from prudentials.regions import Region
from prudentials.rules.energy.settled_points import is_estimate_by_number, meter_type_of, settled_point_id

_RUN = ("SETTLEMENTDATE", "VERSIONNO", "PARTICIPANTID")
_POINT = ("CONNECTIONPOINTID", "METER_TYPE")
_ENERGY = ("CE_MWH", "ASOE_MWH", "UFEA_MWH")
_QUALITIES = [{"quality": "actual", "settled": True}, {"quality": "msats_estimate", "settled": True}]
_POOL_FLOWS = ("EXPORTVALUE", "IMPORTVALUE")  # the pool exports what a participant consumes
_GREATEST_TLF = 5

_RunKey = tuple[Instant, int, str]  # the day, the run and the participant


@dataclass
class _Named:
    """This is what one run says of one participant's connection points."""

    line: int
    regions: dict[tuple[str, str], Region] = field(default_factory=dict)  # by connection point and meter type
    tlfs: dict[tuple[tuple[str, str], bool], float] = field(default_factory=dict)  # and by whether it is net export
    units: set[SettledUnit] = field(default_factory=set)

    def points(self) -> Iterator[SettledPoint]:
        for point, region in sorted(self.regions.items()):
            tlf, export_tlf = (
                self.tlfs.get((point, exports)) or self.tlfs[point, not exports] for exports in (False, True)
            )
            yield SettledPoint(*point, region, tlf, export_tlf)


class _AggregateRead(NamedTuple):
    case: int
    line: int
    by_retailer: dict[str, list[float]]  # the energy consumed and sent out in each local retailer's area


class SettledEnergy:
    """This reads the tables of settled energy in one report."""

    def __init__(self, notes: Notes) -> None:
        self._notes, self._totals = notes, RunTotals()
        self._metering = BlockBuilder(Metering, versioned=True, variants=_QUALITIES)
        self._is_estimate: dict[tuple[Instant, int], bool] = {}
        self._named: dict[_RunKey, _Named] = {}
        self._reads: dict[tuple[str, Instant], _AggregateRead] = {}  # by point and interval

    def tables(self) -> Iterator[Table]:
        status = ("SETTLEMENTDATE", "EXPOSTRUNNO", "EXPOSTRUNSTATUS")
        yield Table("SETTLEMENTS,DAYTRACK", status, ("LASTCHANGED",), self._statuses)
        optional = ("REGIONID", "TLF", "TOTAL_AMOUNT", "LASTCHANGED")
        yield Table("SETTLEMENTS,ENERGY_TRANSACTION", (*_RUN, "PERIODID", *_POINT, *_ENERGY), optional, self._energy)
        yield Table("SETTLEMENTS,ENERGY_GENSET_DETAIL", (*_RUN, "DUID", _POINT[0]), (), self._units)
        reads = ("CASE_ID", "SETTLEMENTDATE", "PERIODID", "FRMP", *_POINT, *_POOL_FLOWS)
        yield Table("METERDATA,AGGREGATE_READS", reads, ("LR", "LASTCHANGED"), self._aggregate_reads)

    def finish(self) -> Iterator[Model]:
        yield from self._metering.add(_rows_of(self._reads)) if self._reads else ()
        yield from self._metering.flush()
        yield from self._totals.finish()
        for (day, run, participant_id), named in self._named.items():
            points, units = list(named.points()), sorted(named.units)
            for first in range(0, max(len(points), len(units)), MOST_SETTLED_POINTS):
                some = slice(first, first + MOST_SETTLED_POINTS)
                yield SettledPoints(
                    company_id=participant_id,
                    settlement_date=day,
                    run=run,
                    points=tuple(points[some]),
                    units=tuple(units[some]),
                    line=named.line,
                )

    def _statuses(self, chunks: Iterable[Columns]) -> Iterator[SettlementRun]:
        """Only a run that is said to be ACTUAL is taken to rest on meter data."""
        for columns in chunks:
            days, runs = settlement_days(columns).tolist(), counts(columns, "EXPOSTRUNNO", 999).tolist()
            statuses, changed = columns.read("EXPOSTRUNSTATUS", cells.key, ""), columns.times("LASTCHANGED", 0).tolist()
            for day, run, status, time, line in zip(days, runs, statuses, changed, columns.lines.tolist(), strict=True):
                self._is_estimate[day, run] = is_estimate = status != "actual"
                yield SettlementRun(
                    settlement_date=day, run=run, is_estimate=is_estimate, line=line, revised_at=time or None
                )

    def _energy(self, chunks: Iterable[Columns]) -> Iterator[Model]:
        for columns in chunks:
            columns.learn_decimal_mark([*_ENERGY, "TLF", "TOTAL_AMOUNT"])
            keys = _run_keys(columns)
            points = list(zip(*(columns.read(name, cells.series_id) for name in _POINT), strict=True))
            minutes, ends = _intervals(columns)
            consumed, sent_out, ufe = (believable(columns, name, Metering, minutes) for name in _ENERGY)
            # AEMO signs energy as it signs money: what a participant takes is negative.
            values = np.stack([-consumed, sent_out, -ufe])
            if "REGIONID" in columns.cells and "TLF" in columns.cells:
                values *= self._note_points(columns, keys, points, np.nan_to_num(sent_out) > np.nan_to_num(-consumed))
            else:
                what = "the table has no REGIONID or no TLF, so each of its points needs a points row with a dlf of 1"
                self._notes.add(columns.source, columns.lines, what, harmless=True)
            self._totals.add_energy(
                columns, dollars(columns, "TOTAL_AMOUNT"), [meter_type_of(each) for _, each in points]
            )
            ids = [settled_point_id(key[2], *point) for key, point in zip(keys, points, strict=True)]
            estimates = np.array(
                [self._is_estimate.get((day, run), is_estimate_by_number(run)) for day, run, _ in keys]
            )
            runs = np.array([run for _, run, _ in keys])
            rows = Rows(columns.lines, ids, ends, minutes, values, variants=estimates.astype(np.int64), versions=runs)
            yield from self._metering.add(rows)

    def _note_points(
        self, columns: Columns, keys: Sequence[_RunKey], points: Sequence[tuple[str, str]], exports: Flags
    ) -> Floats:
        """Note each point's region and its TLF each way, and give the factor by which each row's own TLF differs.

        AEMO chooses between two TLFs by the net flow at the TNI, which may not be the way that this point's flows.
        Such a row's energy is scaled by that factor, so that its amount is still AEMO's.
        """
        regions, tlfs = cast("list[Region]", columns.read("REGIONID", cells.region)), columns.numbers("TLF")
        columns.refuse("TLF", ~((tlfs > 0) & (tlfs <= _GREATEST_TLF)), "is not a loss factor. Correct it")
        rows = zip(keys, points, regions, exports.tolist(), tlfs.tolist(), columns.lines.tolist(), strict=True)
        usual = []
        for key, point, region, is_export, tlf, line in rows:
            named = self._named.get(key) or self._named.setdefault(key, _Named(line))
            named.regions[point] = region
            usual.append(named.tlfs.setdefault((point, is_export), tlf))
        return np.asarray(tlfs / np.array(usual))

    def _units(self, chunks: Iterable[Columns]) -> Iterator[Model]:
        """This table's energy is also in ENERGY_TRANSACTION, so it is read only for the units behind each point."""
        for columns in chunks:
            points, duids = columns.read(_POINT[0], cells.series_id, ""), columns.read("DUID", cells.series_id)
            for key, point, duid, line in zip(_run_keys(columns), points, duids, columns.lines.tolist(), strict=True):
                if point:
                    self._named.setdefault(key, _Named(line)).units.add(SettledUnit(point, duid))
        yield from ()

    def _aggregate_reads(self, chunks: Iterable[Columns]) -> Iterator[Model]:
        """Keep the latest case of each point and interval."""
        for columns in chunks:
            columns.learn_decimal_mark(_POOL_FLOWS)
            minutes, ends = _intervals(columns)
            ids = map(settled_point_id, *(columns.read(name, cells.series_id) for name in ("FRMP", *_POINT)))
            flows = np.abs([believable(columns, name, Metering, minutes) for name in _POOL_FLOWS]).T.tolist()
            cases, retailers = counts(columns, "CASE_ID", 10**15).tolist(), columns.read("LR", cells.key, "")
            places = zip(ids, ends.tolist(), strict=True)
            for place, case, line, retailer, flow in zip(
                places, cases, columns.lines.tolist(), retailers, flows, strict=True
            ):
                if np.isnan(flow).all():
                    continue
                if place not in self._reads or self._reads[place].case < case:
                    self._reads[place] = _AggregateRead(case, line, {})
                if self._reads[place].case == case:
                    self._reads[place].by_retailer[retailer] = flow
        yield from ()


def _rows_of(reads: dict[tuple[str, Instant], _AggregateRead]) -> Rows:
    """The reads have no UFE, and do not say whether they are estimates. So they are one, and any run replaces them."""
    ends, lines = np.array([end for _, end in reads]), np.array([read.line for read in reads.values()])
    consumed, sent_out = np.array([np.nansum([*read.by_retailer.values()], axis=0) for read in reads.values()]).T
    values = np.stack([consumed, sent_out, np.zeros(len(reads))])
    return Rows(lines, [point_id for point_id, _ in reads], ends, trading_minutes(ends), values, variants=1, versions=0)


def _intervals(columns: Columns) -> tuple[Ints, Ints]:
    """Give each row's length in minutes, and its end."""
    starts = settlement_days(columns)
    minutes = trading_minutes(starts + 1)
    return minutes, starts + counts(columns, "PERIODID", DAY // MINUTE // minutes) * minutes * MINUTE


def _run_keys(columns: Columns) -> list[_RunKey]:
    days, runs = settlement_days(columns).tolist(), counts(columns, "VERSIONNO", 999).tolist()
    return list(zip(days, runs, columns.read("PARTICIPANTID", cells.series_id), strict=True))
