"""Running the meters service and the aggregator with no broker: the same functions, on every core of this machine."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from threading import Event
from typing import NamedTuple, TypeVar

import structlog
from redis import Redis, RedisError

from prudentials.events.message import Message
from prudentials.events.meters.messages import METER_PARTITIONS, POINT_PARTITIONS, Round
from prudentials.record.meter_blocks import BlockFolder
from prudentials.runtime.process.health import Health
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.process.partitions import (
    AGGREGATOR,
    METERS,
    PARTITIONS,
    PartitionStatus,
    clear_partitions,
    this_worker,
    write_partitions,
)
from prudentials.runtime.process.threads import in_threads
from prudentials.runtime.recording import generation_of
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials.runtime.transport.streams import Streams
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.meters.questions import Answer, MeterQuestion, MeterQuestions
from prudentials.state.views import Views
from prudentials_services.app.inputs.meter_intake import folder_key
from prudentials_services.app.running.workers import Workers

T = TypeVar("T")
_IDLE_SECONDS, _SOON_SECONDS = 0.25, 0.05
_BEAT_SECONDS, _RETRY_SECONDS = 1, 2
_FEW_ROWS = 20_000  # which take less time to sum than a process takes to start


class Folders(NamedTuple):
    blocks: BlockFolder
    subtotals: Path


def sum_partition(views: Views, folders: Folders, opened: Round, number: int) -> None:
    # SciPy is slow to import, and a system with no meters never needs it.
    from prudentials_services.aggregator.totalling import keep
    from prudentials_services.meters.partition import Partition
    from prudentials_services.meters.summing import Summing

    partition = Partition(number, folders.blocks, views.meter_rounds.facts_for(opened), views)
    Summing(partition, opened, partial(keep, folders.subtotals)).run()


def total_partition(views: Views, folders: Folders, opened: Round, number: int, publish: Callable[..., object]) -> None:
    from prudentials_services.aggregator.totalling import Totalling, folder_of

    Totalling(number, folder_of(folders.subtotals, number), opened).run(views.meter_rounds.facts_for(opened), publish)


def trial_round(views: Views, blocks: BlockFolder, opened: Round) -> Iterator[Message]:
    """Give the messages of a round that is only being tried. Its days are summed afresh, and nothing is kept."""
    afresh = opened.model_copy(update={"days": dict.fromkeys(opened.days, "")})
    with tempfile.TemporaryDirectory(prefix="prudentials-") as folder:
        folders = Folders(blocks, Path(folder))
        for number in range(METER_PARTITIONS):
            sum_partition(views, folders, afresh, number)
        for number in range(POINT_PARTITIONS):
            sent: list[Message] = []
            total_partition(views, folders, afresh, number, lambda *messages, to=sent: to.extend(messages))
            yield from sent


def _do_part(settings: Settings, folders: Folders, opened: Round, service: str, number: int) -> None:
    with open_redis(settings.redis_url or "") as redis:
        views = Views(redis, settings.namespace)
        if views.meter_rounds.progress().open != opened:  # a void has cut it short
            return
        if service == METERS:
            sum_partition(views, folders, opened, number)
        else:
            total_partition(views, folders, opened, number, Publisher(Streams(redis, settings.namespace)).publish)


def _answer(settings: Settings, blocks: BlockFolder, number: int, question: MeterQuestion) -> Answer:
    from prudentials_services.meters.answers import answer
    from prudentials_services.meters.partition import Partition

    with open_redis(settings.redis_url or "") as redis:
        views = Views(redis, settings.namespace)
        return answer(Partition(number, blocks, views.meter_rounds.facts_as_summed(), views), question)


class EmbeddedMeters:
    """Does every partition's part of each round. Until the system has meters, it only looks now and then."""

    def __init__(self, redis: Redis, settings: Settings, workers: Workers, folder: Path) -> None:
        self._redis, self._settings, self._workers = redis, settings, workers
        self._namespace, self._views = settings.namespace, Views(redis, settings.namespace)
        own = BlockFolder(folder.absolute() / "blocks", is_a_copy=settings.replay)
        self._folders = Folders(BlockFolder.in_record(settings.record) if settings.record else own, folder.absolute())
        self._round: tuple[bytes, str] | None = None  # with Redis's generation, since a rebuild may lose what was sent
        self._due: set[tuple[str, int]] = set()
        self._error: str | None = None
        if not settings.record:
            folder.mkdir(mode=0o750, parents=True, exist_ok=True)
        self._announce()

    @property
    def health(self) -> Health:
        return Health(service=METERS, ok=self._error is None, error=self._error, lag=len(self._due))

    def _announce(self) -> None:
        if self._redis.get(key := folder_key(self._namespace)) != (path := os.fsencode(self._folders.blocks.path)):
            self._redis.set(key, path)

    def run(self, stop: Event) -> None:
        while not (self._has_meters() or stop.wait(_IDLE_SECONDS)):
            pass
        with in_threads({"the meters' heartbeat": self._beat}):
            while not stop.wait(_RETRY_SECONDS if self._error else _SOON_SECONDS):
                try:
                    self._turn(stop)
                    self._error = None
                except Exception as error:
                    self._failed(error)
        with suppress(RedisError):
            clear_partitions(self._redis, self._namespace)

    def _has_meters(self) -> bool:
        with suppress(RedisError):
            self._announce()
            return self._views.meter_rounds.exist
        return False

    def _failed(self, error: Exception) -> None:
        cause = f"{type(error).__name__}: {error}" if if_defect(error) else str(error)
        if cause != self._error:
            log = structlog.get_logger(service=METERS)
            log.error("Failed, and will try again", cause=cause, exc_info=if_defect(error))
        self._error = cause

    def _turn(self, stop: Event) -> None:
        has_few = cache(lambda: self._views.meter_rounds.progress().rows < _FEW_ROWS)

        def start(work: Callable[[], T]) -> Callable[[], T]:
            return work if has_few() else self._workers.start(work)

        MeterQuestions(self._redis, self._namespace).answer(
            range(METER_PARTITIONS),
            lambda *asked: start(partial(_answer, self._settings, self._folders.blocks, *asked))(),
        )
        opened = self._views.meter_rounds.progress().open
        which = (generation_of(self._redis, self._namespace), opened.id) if opened else None
        if which != self._round:
            self._round, self._error = which, None
            self._due = {(name, number) for name, count in PARTITIONS.items() for number in range(count) if opened}
        if opened is None:
            return
        for service in (METERS, AGGREGATOR):
            part = partial(_do_part, self._settings, self._folders, opened, service)
            numbers = sorted(number for name, number in self._due if name == service)
            for number, wait in [(number, start(partial(part, number))) for number in numbers]:
                if stop.is_set():
                    return
                wait()
                self._due.remove((service, number))

    def _beat(self, stop: Event) -> None:
        while not stop.is_set():
            every = ((service, number) for service, count in PARTITIONS.items() for number in range(count))
            with suppress(RedisError):
                write_partitions(self._redis, self._namespace, [self._status(*each) for each in every])
                self._announce()
            stop.wait(_BEAT_SECONDS)

    def _status(self, service: str, number: int) -> PartitionStatus:
        lag, error = int((service, number) in self._due), self._error if service == METERS else None
        return PartitionStatus(service=service, partition=number, worker=this_worker(), lag=lag, error=error)
