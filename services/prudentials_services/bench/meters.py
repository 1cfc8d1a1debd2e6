"""The benchmark for single meters: a day of NEM12 on disk to restated positions, in a live system of its own."""

import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np
from pydantic import Field

from prudentials.arrays import Floats
from prudentials.errors import UnavailableError
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Quality
from prudentials.formats.loading import read_paths
from prudentials.market_time import SLOT, Day, Span, midnight, spans_between
from prudentials.rules.energy import series
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.state.energy.readings import StoredReadings
from prudentials_services.app.inputs.meter_intake import CORES
from prudentials_services.app.progress import ProgressReporter
from prudentials_services.app.running.system import System, started
from prudentials_services.app.running.workers import run_in_new_process
from prudentials_services.bench import scene
from prudentials_services.bench.meter_baseline import nemreader_values_per_second, polars_totals
from prudentials_services.bench.meter_files import METERS_IN_A_POINT, InventedMeters
from prudentials_services.bench.stopwatch import stopwatch
from prudentials_services.demo import timeline
from prudentials_services.demo.credit import facts
from prudentials_services.demo.market import InventedMarket
from prudentials_services.ingest.publishing import batch_name, publish_batch

DAY = scene.LAST_METERED
_SAMPLE_METERS = 500  # for nemreader
_REST_SECONDS = 0.2
_SAME_MWH = 2e-9  # a point's total is rounded to the milliwatt-hour


class MeterFigures(Model):
    transport: str
    lasting: bool
    cores: int
    meters: int
    points: int
    values: int
    file_bytes: int
    table_seconds: float = Field(description="To load the meters table.")
    seconds: float
    meter_values_per_second: int
    polars_values_per_second: int
    share_of_polars: float
    nemreader_values_per_second: int | None = Field(description="On one core. Null if it is not installed.")
    worker_peak_bytes: int
    loaded_intervals: int
    loaded_p99_ms: float


def market_for(meters: int, seed: int) -> tuple[InventedMarket, InventedMeters]:
    points = max(1, meters // METERS_IN_A_POINT)
    market = InventedMarket(
        companies=max(2, min(500, points // 4)), units=max(1, points // 33), points=points, seed=seed
    )
    return market, InventedMeters(meters, market.loads.ids, seed)


@contextmanager
def live_system(
    market: InventedMarket, redis: str | None, kafka: str | None, *, lasting: bool = False, workers: int = CORES
) -> Iterator[System]:
    """Give a system that has gone live after a few days of prices, and has no metering yet."""
    with started(scene.settings(redis, kafka), lambda: scene.LATER, lasting=lasting, meter_workers=workers) as system:
        log_to_stderr(alerts=False)
        go_live(system, market)
        yield system


def go_live(system: System, market: InventedMarket) -> None:
    feeds = (each for span in spans_between(midnight(DAY - 1), scene.GO_LIVE) for each in market.feeds(span))
    publish_batch(system.publisher, timeline.payloads([Facts(facts=list(facts(market, DAY - 1))), *feeds]))
    system.wait_drained()


def publish(system: System, paths: Sequence[Path]) -> list[str]:
    """Publish files as the drop folder does, and return their loads' ids."""
    with read_paths(paths, meters=system.meter_intake) as batch:
        publish_batch(system.publisher, batch.payloads(), name=batch_name(batch), survey=batch.survey)
        return [receipt.load for receipt in batch.loads]


def load(system: System, paths: Sequence[Path]) -> float:
    """Load files, and return the seconds until their whole effect is in the positions."""
    began = time.perf_counter()
    publish(system, paths)
    system.wait_drained()
    return time.perf_counter() - began


def totals_in(system: System, points: list[str], day: Day) -> Floats:
    """Give the MWh that the system's positions rest on, which must all be actual."""
    found = series.metering(StoredReadings(system.views.estimator), points, Span.of_day(day))
    return np.where(found.quality == Quality.ACTUAL, np.stack([found.consumed_mwh, found.sent_out_mwh]), np.nan)


def measure_meters(
    meters: int, seed: int, redis: str | None, kafka: str | None, lasting: bool, progress: ProgressReporter
) -> MeterFigures:
    market, invented = market_for(meters, seed)
    points = sorted(market.loads.ids)
    with tempfile.TemporaryDirectory(prefix="prudentials-") as name:
        progress.show("Writing the files")
        folder = Path(name)
        invented.write_table(table := folder / "meters.csv")
        paths = invented.write_day(folder / "first", DAY)
        with live_system(market, redis, kafka, lasting=lasting) as system:
            progress.show("Loading the meters")
            table_seconds, seconds = load(system, [table]), load(system, paths)
            ours = totals_in(system, points, DAY)
            progress.show("Timing intervals while another day loads")
            loaded = _intervals_during_load(system, market, invented.write_day(folder / "second", DAY + 1))
            shutil.rmtree(folder / "second")
        peak_bytes = _peak_bytes()
        progress.show("Summing the same files in Polars")
        polars_seconds, their_points, theirs = run_in_new_process(polars_totals, paths, table)
        if their_points != points or not np.allclose(ours, theirs, rtol=0, atol=_SAME_MWH):
            raise UnavailableError("The points' totals differ from those that Polars gives.")
        [sample] = invented.write_day(folder / "sample", DAY, np.arange(min(meters, _SAMPLE_METERS)))
        return MeterFigures(
            transport="kafka" if kafka else "embedded",
            lasting=lasting,
            cores=CORES,
            meters=meters,
            points=len(points),
            values=invented.values,
            file_bytes=sum(path.stat().st_size for path in paths),
            table_seconds=round(table_seconds, 2),
            seconds=round(seconds, 2),
            meter_values_per_second=round(invented.values / seconds),
            polars_values_per_second=round(invented.values / polars_seconds),
            share_of_polars=round(polars_seconds / seconds, 2),
            nemreader_values_per_second=run_in_new_process(nemreader_values_per_second, sample),
            worker_peak_bytes=peak_bytes,
            loaded_intervals=len(loaded),
            loaded_p99_ms=round(float(np.percentile(loaded, 99)), 1),
        )


def _intervals_during_load(system: System, market: InventedMarket, paths: list[Path]) -> list[float]:
    """Time one interval after another from price to alert, for as long as the files take to load."""
    taken, ends = list[float](), count(scene.GO_LIVE + SLOT, SLOT)
    with stopwatch(system.settings, system.check) as time_interval, ThreadPoolExecutor(1) as thread:

        def time_next() -> float:
            end = next(ends)
            return time_interval(list(timeline.payloads(market.feeds(Span(end - SLOT, end)))), end)

        time_next()  # which waits for the stopwatch to start
        loading = thread.submit(load, system, paths)
        while not (taken and loading.done()):
            taken.append(time_next())
            time.sleep(_REST_SECONDS)
        loading.result()
    return taken


def _peak_bytes() -> int:
    """Return the most memory that this process, or any that it has started and that has ended, has held."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak if sys.platform == "darwin" else peak * 1024
