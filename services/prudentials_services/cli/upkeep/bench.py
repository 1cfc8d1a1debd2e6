"""`prudentials bench`: speed and size at market scale, on this machine."""

from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from prudentials_services.cli.options import Kafka, RedisUrl
from prudentials_services.cli.terminal import AsJson, console, print_json, progress_bar
from prudentials_services.demo.market import InventedMarket

if TYPE_CHECKING:
    from prudentials_services.bench.meters import MeterFigures
    from prudentials_services.bench.run import BenchFigures


def bench_command(
    points: Annotated[int, typer.Option(min=1, max=200_000, help="Metered customer points.")] = 20_000,
    units: Annotated[int, typer.Option(min=1, max=10_000, help="Units with SCADA.")] = 600,
    companies: Annotated[int, typer.Option(min=2, max=5000)] = 500,
    intervals: Annotated[int, typer.Option(min=1, max=1000, help="How many to time.")] = 288,
    meters: Annotated[
        int | None, typer.Option(min=1, max=20_000_000, help="Time a day of this many single meters instead.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    kafka: Kafka = None,
    redis: RedisUrl = None,
    as_json: AsJson = False,
    lasting: Annotated[
        bool, typer.Option("--lasting", help="Keep a record and write each commit to disk, as `run` does.")
    ] = False,
) -> None:
    """Measure latency, throughput and memory on an invented market, beside Polars. It takes a few minutes."""
    # Polars is slow to import.
    from prudentials_services.bench.meters import MeterFigures, measure_meters
    from prudentials_services.bench.run import measure

    with progress_bar() as bar:
        figures = (
            measure_meters(meters, seed, redis, kafka, lasting, bar)
            if meters
            else measure(InventedMarket(companies, units, points, seed), intervals, redis, kafka, lasting, bar)
        )
    if as_json:
        print_json(figures)
    else:
        console().print(_meters_table(figures) if isinstance(figures, MeterFigures) else _table(figures))


def _meters_table(run: "MeterFigures") -> Table:
    table = Table.grid(padding=(0, 2))
    size = f"{run.meters:,} meters in {run.points:,} points, {run.file_bytes / 1e6:,.0f} MB of NEM12"
    table.add_row("Market", f"{size}; {run.transport}{' with a record' * run.lasting}, on {run.cores} cores")
    table.add_row("The meters table", f"{run.table_seconds:,} s")
    table.add_row("Files to positions", f"{run.seconds:,} s: {run.meter_values_per_second:,} values a second")
    table.add_row(
        "Polars, only summing", f"{run.polars_values_per_second:,}, of which that is {run.share_of_polars:.0%}"
    )
    nemreader = run.nemreader_values_per_second
    table.add_row("nemreader, on one core", f"{nemreader:,}" if nemreader else "not installed")
    table.add_row("Largest process", f"{run.worker_peak_bytes / 1e6:,.0f} MB")
    table.add_row("Price to alert meanwhile", f"p99 {run.loaded_p99_ms:,} ms, of {run.loaded_intervals} intervals")
    return table


def _table(run: "BenchFigures") -> Table:
    table = Table.grid(padding=(0, 2))
    size = f"{run.companies:,} companies, {run.series:,} series, {run.days_metered} days of metering"
    table.add_row("Market", f"{size}; {run.transport}{' with a record' * run.lasting}, on {run.cores} cores")
    spread = f"p99 {run.interval_p99_ms:,} ms, worst {run.interval_max_ms:,} ms"
    table.add_row("Price to alert", f"median {run.interval_ms:,} ms, {spread}, of {run.intervals} intervals")
    table.add_row("While metering loads", f"p99 {run.loaded_p99_ms:,} ms, of {run.loaded_intervals} intervals")
    table.add_row("Recomputed in Polars", f"{run.baseline_interval_ms:,} ms: {run.times_baseline} times as long")
    table.add_row("Metering", f"{run.values_per_second:,} values a second")
    table.add_row("Redis", f"{run.redis_bytes / 1e6:,.0f} MB")
    return table
