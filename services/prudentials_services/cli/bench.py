"""`prudentials bench`: speed and size at market scale, on this machine."""

from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from prudentials.runtime.process.logs import log_to_stderr
from prudentials_services.app.arguments import settings_from
from prudentials_services.app.system import started
from prudentials_services.bench.scene import GO_LIVE
from prudentials_services.bench.stopwatch import stopwatch
from prudentials_services.cli.options import Kafka, RedisUrl
from prudentials_services.cli.progress_bar import progress_bar
from prudentials_services.cli.terminal import AsJson, console, print_json
from prudentials_services.demo.market import InventedMarket

if TYPE_CHECKING:
    from prudentials_services.cli.bench_run import BenchFigures

# The market's dates are fixed. With this clock and grace, an interval closes as soon as its feeds are in.
_LATER, _GRACE_SECONDS = GO_LIVE + 10**7, 10**9


def command(
    points: Annotated[int, typer.Option(min=1, max=200_000, help="Metered customer points.")] = 20_000,
    units: Annotated[int, typer.Option(min=1, max=10_000, help="Units with SCADA.")] = 600,
    companies: Annotated[int, typer.Option(min=2, max=5000)] = 500,
    intervals: Annotated[int, typer.Option(min=1, max=1000, help="How many to time.")] = 288,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    kafka: Kafka = None,
    redis: RedisUrl = None,
    as_json: AsJson = False,
    lasting: Annotated[
        bool, typer.Option("--lasting", help="Keep a record and write each commit to disk, as `run` does.")
    ] = False,
) -> None:
    """Measure latency, throughput and memory on an invented market, beside Polars. It takes a few minutes."""
    from prudentials_services.cli.bench_run import Run  # Polars is slow to import

    own = {"redis_url": redis, "kafka": kafka, "replay": False, "go_live": GO_LIVE, "grace_seconds": _GRACE_SECONDS}
    settings = settings_from(**own).model_copy(update=own)
    with progress_bar() as bar, started(settings, lambda: _LATER, lasting=lasting) as system:
        log_to_stderr(alerts=False)
        with stopwatch(system.settings, system.check) as time_interval:
            figures = Run(system, InventedMarket(companies, units, points, seed), bar, time_interval).measure(intervals)
    if as_json:
        print_json(figures)
    else:
        console().print(_table(figures))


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
