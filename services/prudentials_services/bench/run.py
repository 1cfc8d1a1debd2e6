"""One run of the benchmark, on a system of its own."""

import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice

import numpy as np

from prudentials.errors import UnavailableError
from prudentials.events.fields import Model
from prudentials.events.topics import PUBLIC_TOPICS
from prudentials.market_time import SLOT, Day, Instant, Span
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.progress import Chain
from prudentials_services.app.progress import ProgressReporter
from prudentials_services.app.running.system import System, started
from prudentials_services.bench import scene
from prudentials_services.bench.baseline import Baseline
from prudentials_services.bench.stopwatch import TimeInterval, stopwatch
from prudentials_services.demo import timeline
from prudentials_services.demo.conditions import INTERVALS
from prudentials_services.demo.market import InventedMarket
from prudentials_services.ingest.publishing import publish_batch

_BASELINE_ROUNDS = 9
# Live, five minutes pass between intervals.
_REST_SECONDS = 0.3
_LOADED_REST_SECONDS = 0.1
_CENT = 0.0100001


class BenchFigures(Model):
    transport: str
    lasting: bool = False
    cores: int
    companies: int
    series: int
    days_metered: int
    intervals: int
    interval_ms: float
    interval_p99_ms: float
    interval_max_ms: float
    loaded_intervals: int
    loaded_p99_ms: float
    baseline_interval_ms: float
    times_baseline: float
    values_per_second: int
    redis_bytes: int


def measure(
    market: InventedMarket,
    intervals: int,
    redis: str | None,
    kafka: str | None,
    lasting: bool,
    progress: ProgressReporter,
) -> BenchFigures:
    with started(scene.settings(redis, kafka), lambda: scene.LATER, lasting=lasting) as system:
        log_to_stderr(alerts=False)
        with stopwatch(system.settings, system.check) as time_interval:
            return BenchRun(system, market, progress, time_interval).measure(intervals)


class BenchRun:
    def __init__(
        self, system: System, market: InventedMarket, progress: ProgressReporter, time_interval: TimeInterval
    ) -> None:
        self._system, self._market, self._progress = system, market, progress
        self._namespace = system.settings.namespace
        self._time_interval = time_interval
        self._ends: Iterator[Instant] = count(scene.GO_LIVE + SLOT, SLOT)
        self._series = len(market.units.points) + len(market.loads.points)

    def measure(self, intervals: int) -> BenchFigures:
        empty_bytes = self._redis_bytes()
        self._progress.show("Loading five weeks of history")
        publish_batch(self._system.publisher, timeline.payloads(scene.history(self._market)))
        self._system.wait_drained()
        ends = self._progress.over("Timing intervals", islice(self._ends, intervals), intervals)
        quiet = [self._interval_ms(end) for end in ends]
        redis_bytes = self._redis_bytes() - empty_bytes
        self._progress.show("Timing the same sums in Polars")
        baseline_ms = self._baseline_ms()
        self._progress.show("Loading metering")
        seconds, loaded = self._metering_seconds(scene.LAST_METERED + 1), self._loaded_ms(scene.LAST_METERED + 2)
        median, p99, worst = np.percentile(quiet, [50, 99, 100]).round(1).tolist()
        return BenchFigures(
            transport="kafka" if self._system.settings.kafka else "embedded",
            lasting=self._system.settings.record is not None,
            cores=os.cpu_count() or 1,
            companies=len(self._market.companies),
            series=self._series,
            days_metered=scene.LAST_METERED + 1 - scene.OPENING,
            intervals=intervals,
            interval_ms=median,
            interval_p99_ms=p99,
            interval_max_ms=worst,
            loaded_intervals=len(loaded),
            loaded_p99_ms=round(float(np.percentile(loaded, 99)), 1),
            baseline_interval_ms=round(baseline_ms, 1),
            times_baseline=round(baseline_ms / median, 1),
            values_per_second=round(self._series * INTERVALS / seconds),
            redis_bytes=redis_bytes,
        )

    def _redis_bytes(self) -> int:
        return int(self._system.redis.info("memory")["used_memory"])

    def _interval_ms(self, end: Instant, rest_seconds: float = _REST_SECONDS) -> float:
        feeds = list(timeline.payloads(self._market.feeds(Span(end - SLOT, end))))
        time.sleep(rest_seconds)
        return self._time_interval(feeds, end)

    def _baseline_ms(self) -> float:
        snapshot = self._system.views.positions.snapshot()
        assert snapshot.tick is not None
        baseline, taken = Baseline(self._market, snapshot.tick.end), []
        for _ in range(_BASELINE_ROUNDS):
            started = time.perf_counter()
            theirs = baseline.outstandings()
            taken.append(1000 * (time.perf_counter() - started))
        for position in snapshot.positions:
            if abs(position.outstandings - (other := theirs.get(position.company_id, 0))) > _CENT:
                raise UnavailableError(
                    f"{position.company_id} owes {position.outstandings:.2f} in the ledger and {other:.2f} in Polars."
                )
        return float(np.median(taken))

    def _metering_seconds(self, day: Day) -> float:
        payloads = list(timeline.payloads(self._market.metering(day)))
        started = time.perf_counter()
        publish_batch(self._system.publisher, payloads)
        self._system.wait_drained()
        return time.perf_counter() - started

    def _loaded_ms(self, day: Day) -> list[float]:
        """Time one interval after another, for as long as a day's metering takes to load."""
        payloads, taken = list(timeline.payloads(self._market.metering(day))), list[float]()
        with ThreadPoolExecutor(1) as pool:
            publishing = pool.submit(publish_batch, self._system.publisher, payloads)
            while not (taken and publishing.done() and self._is_drained()):
                taken.append(self._interval_ms(next(self._ends), rest_seconds=0))
            publishing.result()
        return taken

    def _is_drained(self) -> bool:
        time.sleep(_LOADED_REST_SECONDS)
        return Chain.read(self._system.redis, self._namespace).drained(self._system.topics.end_offsets(PUBLIC_TOPICS))
