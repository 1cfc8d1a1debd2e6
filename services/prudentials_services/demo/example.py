"""A small invented market as files: plain tables, and prices in the layout of AEMO's PRICE_AND_DEMAND."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from prudentials.arrays import Floats
from prudentials.events.inputs.facts import AnyFact
from prudentials.market_time import HALF_HOUR, MINUTE, SLOT, Day, Span, midnight, show_time
from prudentials.regions import Region
from prudentials_services.demo.conditions import FIRST_HEATWAVE, REGIONS, conditions
from prudentials_services.demo.credit import facts
from prudentials_services.demo.market import InventedMarket
from prudentials_services.demo.timeline import OPENING, last_metered_day

_DAYS = range(OPENING, FIRST_HEATWAVE + 2)
_TIME_COLUMNS = ("known_at", "from", "to", "at", "period_start", "issued_at", "paid_at")
Row = Sequence[Any]


def market_files() -> dict[str, str]:
    """Return each example file's text by its name. The last day or two have no metering, so they are estimated."""
    market = InventedMarket(companies=4, units=2, points=4)
    metered = [day for day in _DAYS if day <= last_metered_day(midnight(_DAYS.stop))]
    regions = sorted({point.region for point in [*market.loads.points, *market.units.points]})
    return {
        **plain_tables(facts(market, OPENING)),
        "metering.csv": _csv(_metering(market, metered)),
        "scada.csv": _csv(_scada(market)),
        **{f"prices_{region}.csv": _csv(_prices(market.seed, region)) for region in regions},
    }


def plain_tables(rows: Iterable[AnyFact]) -> dict[str, str]:
    """Make a file for each table, with the columns that its rows were given."""
    tables: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row in rows:
        tables[row.table].append(row.model_dump(mode="json", exclude_unset=True))
    files = {}
    for name, records in tables.items():
        given = dict.fromkeys(column for record in records for column in record)
        columns = sorted(given, key=lambda column: (not column.endswith("_id"), column in _TIME_COLUMNS))
        cells = [[_cell(column, record.get(column)) for column in columns] for record in records]
        files[f"{name}.csv"] = _csv([columns, *cells])
    return files


def _cell(column: str, value: Any) -> Any:
    if value and column in _TIME_COLUMNS:
        return value[:10] if column == "period_start" else value[:16].replace("T", " ")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _csv(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _half_hours(ids: list[str], day: Day, values: Floats) -> Iterator[tuple[str, str, float]]:
    """Sum readings over half-hours, which keeps the files small enough to open in a spreadsheet."""
    ends = [show_time(end) for end in range(midnight(day) + HALF_HOUR, midnight(day + 1) + 1, HALF_HOUR)]
    sums = values.reshape(len(ids), len(ends), -1).sum(axis=2).round(3).tolist()
    for name, row in zip(ids, sums, strict=True):
        yield from ((name, end, value) for end, value in zip(ends, row, strict=True))


def _metering(market: InventedMarket, days: list[Day]) -> Iterator[Row]:
    yield "point_id", "interval_end", "consumed_mwh", "sent_out_mwh", "minutes"
    for day in days:
        for point, end, mwh in _half_hours(market.loads.ids, day, market.load_mwh(day)):
            yield point, end, mwh, 0, HALF_HOUR // MINUTE
        for point, end, mwh in _half_hours(market.units.ids, day, market.unit_mwh(day)):
            yield point, end, max(0, -mwh), max(0, mwh), HALF_HOUR // MINUTE


def _scada(market: InventedMarket) -> Iterator[Row]:
    yield "scada_id", "interval_end", "mw", "minutes"
    for day in _DAYS:
        for unit, end, mw in _half_hours(market.units.ids, day, market.scada_mw(day) * SLOT / HALF_HOUR):
            yield unit, end, mw, HALF_HOUR // MINUTE


def _prices(seed: int, region: Region) -> Iterator[Row]:
    yield "REGION", "SETTLEMENTDATE", "TOTALDEMAND", "RRP", "PERIODTYPE"
    row = REGIONS.index(region)
    for day in _DAYS:
        today, ends = conditions(seed, day), (Span.of_day(day).starts + SLOT).tolist()
        for end, demand, rrp in zip(ends, today.demand_mw[row].tolist(), today.rrp[row].tolist(), strict=True):
            yield region, f"{show_time(end).replace('-', '/')}:00", demand, rrp, "TRADE"
