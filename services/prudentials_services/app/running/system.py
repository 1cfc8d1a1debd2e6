"""A whole system: starting one, reaching one that is running, and waiting for it."""

import gc
import os
import secrets
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, cast

from redis import Redis, RedisError

from prudentials.errors import UnavailableError
from prudentials.events.inputs.mappings import SavedMapping
from prudentials.events.topics import CHAIN, PUBLIC_TOPICS
from prudentials.record.meter_blocks import BlockFolder
from prudentials.runtime.process.health import (
    ARCHIVE,
    INGEST,
    SILENT_SECONDS,
    Health,
    read_health,
    read_meters_health,
    silent,
)
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.process.partitions import METERS, has_meters
from prudentials.runtime.process.programs import running
from prudentials.runtime.process.redis_server import check_redis, local_redis
from prudentials.runtime.process.threads import Loop, in_threads
from prudentials.runtime.progress import Chain
from prudentials.runtime.recording import REBUILDING, RebuildingError, is_rebuilding
from prudentials.runtime.runner import Runner
from prudentials.runtime.scheduler import InProcessScheduler
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_inbox, open_redis, open_topics
from prudentials.runtime.transport.streams import Streams
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.views import Views
from prudentials_services.app.inputs.meter_intake import CORES, SystemIntake, one_thread_each
from prudentials_services.app.running import meter_processes
from prudentials_services.app.running.embedded_meters import EmbeddedMeters
from prudentials_services.app.running.wiring import Clock, factories, factory_for
from prudentials_services.app.running.workers import Workers, supervise
from prudentials_services.ingest.reporting import Backlog, answer

if TYPE_CHECKING:
    from prudentials.runtime.partition_worker import PartitionWorker
    from prudentials.runtime.transport.kafka_topics import KafkaTopics

_LOOK_SECONDS = 0.02
_START_SECONDS = 120
_BUSY_SECONDS = 900
_BURST_SECONDS = 1
# A service that wakes must wait this long for a busy thread to give up the interpreter, at each call to Redis.
_SWITCH_SECONDS = 0.001
# Allocations and collections between garbage collections. A full one pauses for a fifth of a second at market scale.
_COLLECT_AFTER = 20_000, 20, 20


def shorten_pauses() -> None:
    """Set this process's interpreter to keep services and pages waiting less."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.set_threshold(*_COLLECT_AFTER)


class System:
    """A handle on a system's Redis and topics. Whatever it starts stops, last first, when `stack` closes."""

    def __init__(self, settings: Settings, stack: ExitStack) -> None:
        if settings.redis_url is None:
            raise ValueError("A system needs the URL of its Redis.")
        self.settings = settings
        self.redis = stack.enter_context(open_redis(settings.redis_url))
        self.topics = stack.enter_context(open_topics(self.redis, settings))
        self.publisher = Publisher(self.topics)
        self.stack, self._poller_backlog = stack, Backlog()
        self._alive: dict[str, Callable[[], bool]] = {}
        self._starting: dict[str, float] = {}  # services not yet heard from, and until when that is normal
        self._heard_at: dict[str, float] = {}
        self._meter_workers = Workers(CORES, one_thread_each)
        stack.callback(self._meter_workers.close)
        self.meter_intake = SystemIntake(self.redis, settings, self.topics, self._meter_workers)
        self._archive_health: Callable[[], Health] = partial(silent, ARCHIVE)

    @property
    def views(self) -> Views:
        return Views(self.redis, self.settings.namespace)

    def check_servers(self) -> None:
        """Refuse a Redis or topics that could lose what a lasting system has accepted."""
        check_redis(self.redis, lasting=True)
        self.topics.check_settings()

    def run_services(self, names: Iterable[str], clock: Clock = time.time) -> list[Runner]:
        """Run services in this process: on Redis Streams under one scheduler, and on Kafka in a thread each."""
        shorten_pauses()
        runners = []
        for name in names:
            factory = factory_for(name, self.settings, clock)
            inbox = self.stack.enter_context(open_inbox(self.redis, self.settings, self.topics, name))
            how = {"recorded": self.settings.record is not None, "quarantines": not self.settings.replay}
            runners.append(Runner(name, factory, self.redis, self.settings.namespace, self.topics, inbox, **how))
            self._alive[f"{name}'s inbox"] = inbox.is_alive
            self._starting[name] = time.monotonic() + _START_SECONDS
        for group in [runners] if isinstance(self.topics, Streams) and runners else [[each] for each in runners]:
            scheduler = InProcessScheduler(group, self.redis, self.settings.namespace)
            [thread] = self.stack.enter_context(in_threads({group[0].name: scheduler.run}))
            self._alive |= {runner.name: thread.is_alive for runner in group}
        return runners

    def run_archive(self) -> Callable[[], Health]:
        """Run the archive service. Call this first, so that the archive stops last and takes the final commits."""
        from prudentials.record.archiver import Archiver
        from prudentials_services.app.running.archive import keep_snapshots

        archiver = Archiver(self.redis, self.settings, self.topics, factories(self.settings))
        archiver.folder.create()
        archiver.check()
        check_transport(self.redis, self.settings)
        loops: dict[str, Loop] = {ARCHIVE: archiver.run, "snapshot maker": partial(keep_snapshots, archiver)}
        if self.settings.kafka:
            from prudentials.record.meter_archive import MeterArchive

            blocks = BlockFolder.in_record(archiver.folder.path)
            meters = MeterArchive(blocks, cast("KafkaTopics", self.topics), self.views, lambda: archiver.active)
            loops["archive of meters"], archiver.meters_error = meters.run, lambda: meters.error
        self.watch(self.stack.enter_context(in_threads(loops)))
        self._archive_health = lambda: archiver.health
        return self._archive_health

    def spawn_services(self, names: Iterable[str]) -> None:
        """Start each service in a process of its own, as `prudentials serve NAME`."""
        environment = _environment(self.settings)
        workers = []
        for name in names:
            command = [sys.executable, "-P", "-m", "prudentials_services.cli", "serve", name, "--quiet"]
            workers.append(worker := self.stack.enter_context(running(command, environment)))
            self._alive[name] = partial(lambda process: process.poll() is None, worker)
            self._starting[name] = time.monotonic() + _START_SECONDS
        for worker in workers:
            self.stack.callback(worker.terminate)  # so that they all stop at once

    def run_meters(self, folder: Path, workers: int = CORES) -> None:
        """Run the meters service and the aggregator. Neither starts a process until the system has meters."""
        if not self.settings.kafka:
            self.run_meters_worker(METERS, folder)
        elif workers:
            are_needed = partial(has_meters, self.redis, self.settings.namespace)
            loop = partial(meter_processes.supervise, are_needed, workers, _environment(self.settings), folder)
            self.watch(self.stack.enter_context(in_threads({"meters service": loop})))

    def run_meters_worker(self, name: str, folder: Path) -> Callable[[], Health]:
        """Run one worker of the meters service or of the aggregator. Without Kafka it does all the work of both."""
        worker: EmbeddedMeters | PartitionWorker
        if self.settings.kafka:
            from prudentials.runtime.transport.meter_topics import MeterTopics
            from prudentials_services.aggregator.worker import AggregatorWorker
            from prudentials_services.meters.worker import MetersWorker

            one_thread_each()
            kind, topics = (
                MetersWorker if name == METERS else AggregatorWorker,
                MeterTopics(cast("KafkaTopics", self.topics)),
            )
            worker = kind(self.redis, self.settings.namespace, topics, folder)
        else:
            worker = EmbeddedMeters(self.redis, self.settings, self._meter_workers, folder)
        self.watch(self.stack.enter_context(in_threads({f"{name} service": worker.run})))
        return lambda: worker.health

    def deliver_alerts(self, default: Path | None = None) -> None:
        """Send alerts to people. Only a lasting system does so."""
        from prudentials_services.alerts.sender import AlertSender

        if not self.settings.replay:
            sender = AlertSender(self.redis, self.settings, default)
            self.watch(self.stack.enter_context(in_threads({"alert sender": sender.run})))

    def spawn_forecaster(self) -> None:
        self.stack.enter_context(in_threads({"forecaster": partial(supervise, _environment(self.settings))}))

    def run_forecaster(self) -> Callable[[], Health]:
        """Run the forecaster in a thread of this process, which should then run no live service."""
        from prudentials_services.forecast.worker import Forecaster

        forecaster = Forecaster(self.redis, self.settings, self.publisher)
        self.watch(self.stack.enter_context(in_threads({"forecaster": forecaster.run})))
        return lambda: forecaster.health

    def watch_folder(self, folder: Path) -> Callable[[], Health]:
        from prudentials_services.ingest.drop_folder import watch
        from prudentials_services.ingest.reporting import beat

        latest, folder_backlog = Health(service=INGEST, ok=True), Backlog()
        backlogs = [folder_backlog, self._poller_backlog] if self.settings.nemweb_url else [folder_backlog]

        def report(health: Health) -> None:
            nonlocal latest
            latest = health

        def mappings() -> list[SavedMapping]:
            return self.views.mappings.in_force()

        watching = partial(watch, folder, self.publisher, mappings=mappings, meters=self.meter_intake)
        loops: dict[str, Loop] = {
            INGEST: partial(watching, report=report, backlog=folder_backlog),
            "ingest's answers": partial(answer, self.redis, self.settings, self.publisher, backlogs),
            "ingest's heartbeat": partial(beat, self.redis, self.settings, lambda: latest),
        }
        self.watch(self.stack.enter_context(in_threads(loops)))
        return lambda: latest

    def poll_nemweb(self) -> None:
        """Poll NEMWEB, if the settings name the site."""
        if self.settings.nemweb_url:
            from prudentials_services.ingest.nemweb.poller import poll

            loop = partial(poll, self.redis, self.settings, self.publisher, backlog=self._poller_backlog)
            self.watch(self.stack.enter_context(in_threads({"NEMWEB poller": loop})))

    def watch(self, threads: Iterable[threading.Thread]) -> None:
        """Have `check_parts` raise if one of these threads ends."""
        self._alive |= {thread.name: thread.is_alive for thread in threads}

    def check_parts(self) -> None:
        """Raise if a thread or process that was started here has ended."""
        for name, is_alive in self._alive.items():
            if not is_alive():
                raise UnavailableError(f"The {name} stopped unexpectedly; its own messages are above.")

    def check(self) -> None:
        """Raise if a thread or process has ended, or if any service of the chain is failing or silent."""
        self.check_parts()
        for health in read_health(self.redis, self.settings.namespace):
            if health.service not in CHAIN:  # assessments go on without it
                continue
            if health.running and health.error != REBUILDING:
                self._starting.pop(health.service, None)
                self._heard_at[health.service] = time.monotonic()
            elif not health.running and self._is_only_busy(health.service):
                continue
            if not health.ok and time.monotonic() > self._starting.get(health.service, 0):
                raise UnavailableError(f"The {health.service} service has stopped working. {health.error}")

    def _is_only_busy(self, service: str) -> bool:
        """Say whether a silent service is known to be alive. A large restatement can outlast its heartbeat."""
        return service in self._alive and time.monotonic() - self._heard_at.get(service, -inf) < _BUSY_SECONDS

    def wait_rebuilt(self) -> None:
        """Wait until Redis holds what the record does. Raise if this process's archive service cannot rebuild it."""
        while is_rebuilding(self.redis, self.settings):
            self.check_parts()
            if (health := self._archive_health()).running and not health.ok:
                raise UnavailableError(f"Redis could not be rebuilt from the record. {health.error}")
            time.sleep(_LOOK_SECONDS)

    def wait_drained(self, on_wait: Callable[[], object] | None = None, timeout: float | None = None) -> None:
        """Wait until everything already published has had its whole effect, down to the alerts."""
        ends = self.topics.end_offsets(PUBLIC_TOPICS)
        started = time.monotonic()

        def is_drained() -> bool:
            return Chain.read(self.redis, self.settings.namespace).drained(ends)

        # A round of the meters begins with what the chain has taken in, and ends with more for the chain.
        while not (is_drained() and self._is_done_with_meters(started) and is_drained()):
            self.check()
            if timeout is not None and time.monotonic() - started > timeout:
                raise UnavailableError(f"The services have not caught up after {timeout:g} seconds.")
            if on_wait:
                on_wait()
            time.sleep(_LOOK_SECONDS)

    def _is_done_with_meters(self, since: float) -> bool:
        """A lasting system does not wait for meters that have stopped, since a void may be what mends them."""
        if self.views.meter_rounds.progress().is_settled:
            return True
        patience = _START_SECONDS if self.settings.replay else SILENT_SECONDS
        for health in read_meters_health(self.redis, self.settings.namespace):
            if health.running:
                self._heard_at[health.service] = time.monotonic()
            heard_at = max(since, self._heard_at.get(health.service, -inf))
            if not health.ok and (health.running or time.monotonic() > heard_at + patience):
                if self.settings.replay:
                    raise UnavailableError(f"The {health.service} service has stopped working. {health.error}")
                return True
        return False


def _environment(settings: Settings) -> dict[str, str]:
    """Put exactly these settings in a child's environment, which other users cannot read as they can its arguments."""
    inherited = {name: value for name, value in os.environ.items() if not name.upper().startswith("PRUDENTIALS_")}
    values = settings.model_dump(mode="json", exclude_none=True)
    return inherited | {f"PRUDENTIALS_{name.upper()}": str(value) for name, value in values.items()}


@contextmanager
def lifetime() -> Iterator[ExitStack]:
    """Give a stack that is unwound on Ctrl-C, SIGTERM or a closed terminal, and that no second signal cuts short."""
    log_to_stderr()
    on_main = threading.current_thread() is threading.main_thread()
    hangup = () if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else (signal.SIGHUP,)  # respect nohup
    numbers = (signal.SIGINT, signal.SIGTERM, *hangup) if on_main else ()
    interrupted_at = -inf

    def interrupt(*_: object) -> None:
        """Interrupt once for a burst of signals. A killed parent sends one as each of its threads ends."""
        nonlocal interrupted_at
        if time.monotonic() - interrupted_at > _BURST_SECONDS:
            interrupted_at = time.monotonic()
            raise KeyboardInterrupt

    with ExitStack() as stack:
        for number in numbers:
            stack.callback(signal.signal, number, signal.signal(number, interrupt))
        try:
            yield stack
        finally:
            for number in numbers:
                signal.signal(number, lambda *_: None)


@contextmanager
def started(
    settings: Settings, clock: Clock = time.time, *, lasting: bool = False, meter_workers: int = CORES
) -> Iterator[System]:
    """Start a temporary system in a namespace that nothing else uses, and erase it on leaving.

    A `lasting` one keeps a record meanwhile, and a Redis of its own writes each commit to disk.
    """
    with lifetime() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="prudentials-")))
        url = settings.redis_url or stack.enter_context(local_redis(folder / "redis" if lasting else None))
        namespace, record = f"temporary-{secrets.token_hex(6)}", folder / "record" if lasting else None
        own = settings.model_copy(update={"redis_url": url, "namespace": namespace, "record": record})
        system = System(own, stack)
        stack.callback(_erase_keys, system.redis, own.namespace)
        stack.callback(system.topics.erase)
        check_redis(system.redis, lasting=False)
        if lasting:
            system.run_archive()
            system.wait_rebuilt()
        if own.kafka:
            system.spawn_services(CHAIN)
        else:
            system.run_services(CHAIN, clock)
        system.run_meters(folder / "meters", meter_workers)
        yield system


@contextmanager
def attached(settings: Settings) -> Iterator[System]:
    """Connect to a system that something else has started."""
    with lifetime() as stack:
        check_exists(settings)
        yield System(settings, stack)


def check_exists(settings: Settings) -> None:
    """Raise unless the settings match a system. A mistyped name would publish to topics that nothing reads."""
    with open_redis(settings.redis_url or "") as redis:
        if is_rebuilding(redis, settings):
            raise RebuildingError
        if not Chain.read(redis, settings.namespace).services:
            raise UnavailableError(
                f"No service has ever run in the namespace {settings.namespace} of this Redis. "
                "Start them, or check --redis and --namespace."
            )
        check_transport(redis, settings)


def check_transport(redis: Redis, settings: Settings) -> None:
    services = Chain.read(redis, settings.namespace).services
    if any(progress.in_redis != (settings.kafka is None) for progress in services.values()):
        remedy = "does not use Kafka. Leave out --kafka" if settings.kafka else "uses Kafka. Give --kafka HOST:PORT"
        raise UnavailableError(f"The system in the namespace {settings.namespace} {remedy}.")


def _erase_keys(redis: Redis, namespace: str) -> None:
    with suppress(RedisError):
        for key in redis.scan_iter(f"{namespace}:*", count=1000):
            redis.unlink(key)
