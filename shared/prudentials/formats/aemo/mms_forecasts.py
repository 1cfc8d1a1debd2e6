"""The MMS tables of forecast prices. Each run becomes one message."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Literal, NamedTuple, cast

import numpy as np

from prudentials.events.inputs.forecasts import MAX_RUN_DAYS, PriceForecast, Run
from prudentials.events.inputs.readings import Prices
from prudentials.formats.aemo.regional import without_intervention
from prudentials.formats.files.sheets import refusal
from prudentials.formats.readings.blocks import believable, check_grid
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.table import Table
from prudentials.formats.values import cells
from prudentials.market_time import DAY, MINUTE, Instant
from prudentials.regions import Region


class _Layout(NamedTuple):
    table: str
    run_column: str
    interval_column: str
    minutes: Literal[5, 30]


class _Price(NamedTuple):
    region: str
    end: Instant
    rrp: float
    changed: Instant
    line: int


_LAYOUTS: dict[Run, _Layout] = {
    "p5min": _Layout("P5MIN,REGIONSOLUTION", "RUN_DATETIME", "INTERVAL_DATETIME", 5),
    "predispatch": _Layout("PREDISPATCH,REGION_PRICES", "PREDISPATCHSEQNO", "DATETIME", 30),
    "pd7day": _Layout("PD7DAY,PRICESOLUTION", "RUN_DATETIME", "INTERVAL_DATETIME", 30),
}


class ForecastTables:
    """This reads the forecast tables of one report, which may hold many runs."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._runs: dict[tuple[Run, str], list[_Price]] = defaultdict(list)

    def tables(self) -> Iterator[Table]:
        for run, layout in _LAYOUTS.items():
            optional = (layout.run_column, "INTERVENTION", "LASTCHANGED")
            yield Table(layout.table, (layout.interval_column, "REGIONID", "RRP"), optional, partial(self._read, run))

    def finish(self) -> Iterator[PriceForecast]:
        return (self._message(run, prices) for (run, _), prices in self._runs.items())

    def _read(self, run: Run, chunks: Iterable[Columns]) -> Iterator[PriceForecast]:
        layout = _LAYOUTS[run]
        for chunk in chunks:
            columns = without_intervention(chunk)
            columns.learn_decimal_mark(["RRP"])
            ends = columns.times(layout.interval_column)
            minutes = np.full_like(ends, layout.minutes)
            check_grid(columns, layout.interval_column, ends, minutes)
            values = (ends, believable(columns, "RRP", Prices, minutes), columns.times("LASTCHANGED", 0), columns.lines)
            prices = map(_Price, columns.read("REGIONID", cells.region), *(each.tolist() for each in values))
            for name, price in zip(columns[layout.run_column], prices, strict=True):
                self._runs[run, cells.tidy(name)].append(price)
        return iter(())

    def _message(self, run: Run, prices: list[_Price]) -> PriceForecast:
        """With no LASTCHANGED, a run is taken to be made as its first interval starts."""
        minutes, regions = _LAYOUTS[run].minutes, sorted({price.region for price in prices})
        step, first, last = minutes * MINUTE, min(price.end for price in prices), max(prices, key=lambda row: row.end)
        if last.end - first >= MAX_RUN_DAYS * DAY:
            raise refusal(self._source, last.line, f"its run covers over {MAX_RUN_DAYS} days. Correct the date")
        rrp = np.full((len(regions), (last.end - first) // step + 1), np.nan)
        for price in prices:
            rrp[regions.index(price.region), (price.end - first) // step] = price.rrp
        return PriceForecast(
            run=run,
            issued_at=max(price.changed for price in prices) or first - step,
            regions=cast("list[Region]", regions),
            first_interval=first,
            minutes=minutes,
            rrp=rrp,
        )
