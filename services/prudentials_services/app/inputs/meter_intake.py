"""Handing a batch's single meters to a system: to its workers on Kafka, or else to this machine's cores and disk."""

import os
import secrets
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from redis import Redis

from prudentials.errors import UnavailableError
from prudentials.events.meters.blocks import Block
from prudentials.events.meters.messages import METER_PARTITIONS
from prudentials.formats.meters.chunks import SMALL_BYTES, Chunk, ChunkSummary, read_chunk
from prudentials.record.meter_blocks import BlockFolder
from prudentials.runtime.process.partitions import METERS, read_partitions
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.topics import Topics
from prudentials.state.meters.questions import listen
from prudentials.state.views import Views
from prudentials_services.app.running.workers import Workers

if TYPE_CHECKING:
    from prudentials.runtime.transport.kafka_topics import KafkaTopics
    from prudentials.runtime.transport.meter_topics import MeterTopics

CORES = min(METER_PARTITIONS, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def folder_key(namespace: str) -> str:
    """Name the key in which a system without Kafka says where it keeps its blocks."""
    return f"{namespace}:runtime:meter-folder"


def block_folder(redis: Redis, settings: Settings) -> BlockFolder | None:
    """Find, on this machine, the folder that has every block of a system."""
    if settings.record:
        return BlockFolder.in_record(settings.record) if settings.record.is_dir() else None
    said = cast("bytes | None", redis.get(folder_key(settings.namespace)))
    if not said or not (path := Path(os.fsdecode(said))).parent.is_dir():
        return None
    return BlockFolder(path, is_a_copy=settings.replay)


def one_thread_each() -> None:
    """Keep Polars to one thread in this process, since each core has a process of its own."""
    os.environ.setdefault("POLARS_MAX_THREADS", "1")


def _read_into(folder: BlockFolder | None, chunk: Chunk) -> tuple[ChunkSummary, list[Block]]:
    """Read a chunk. Return the blocks, unless there is a folder to put them in."""
    summary, blocks = read_chunk(chunk)
    if folder:
        folder.put(blocks)
    return summary, [] if folder else blocks


class SystemIntake:
    def __init__(self, redis: Redis, settings: Settings, topics: Topics, workers: Workers) -> None:
        self._redis, self._settings, self._topics, self._workers = redis, settings, topics, workers
        self._sent_to: Counter[str | None] = Counter()  # bytes, by worker
        self.chunks_at_once = CORES + 2 if topics.in_redis else METER_PARTITIONS

    @property
    def has_meters(self) -> bool:
        return Views(self._redis, self._settings.namespace).meter_rounds.exist

    @cached_property
    def _kafka(self) -> "MeterTopics":
        from prudentials.runtime.transport.meter_topics import MeterTopics  # Kafka's client is slow to import

        return MeterTopics(cast("KafkaTopics", self._topics))

    def _folder(self) -> BlockFolder:
        if not (folder := block_folder(self._redis, self._settings)):
            raise UnavailableError(
                "Without Kafka, single meters go straight to the disk of the meters service, which is not running on "
                "this machine. Start it, or load the files where it runs."
            )
        return folder

    def store(self, blocks: Sequence[Block]) -> None:
        (self._folder().put if self._topics.in_redis else self._kafka.store)(blocks)

    def read(self, chunk: Chunk) -> Callable[[], ChunkSummary]:
        """Give a chunk to the worker that has had the fewest bytes, by way of any partition that it has."""
        if self._topics.in_redis or not (working := self._working()):
            return self._read_here(chunk)
        from prudentials.runtime.transport.meter_topics import FILES

        if set(working.values()) != self._sent_to.keys():
            self._sent_to = Counter(dict.fromkeys(working.values(), 0))
        name, partition = secrets.token_hex(8), min(working, key=lambda each: self._sent_to[working[each]])
        self._sent_to[working[partition]] += chunk.size
        self._kafka.send(FILES, [chunk.as_block(name, partition)])
        return partial(self._await, name, partition, chunk)

    def _working(self) -> dict[int, str]:
        """Give the worker of each partition that has one in good health."""
        statuses = read_partitions(self._redis, self._settings.namespace)
        return {
            each.partition: each.worker
            for each in statuses
            if each.service == METERS and each.worker and not each.error
        }

    def _await(self, name: str, partition: int, chunk: Chunk) -> ChunkSummary:
        """If the workers have stopped, the chunk is read here, so that they hold up none of the files beside it."""
        while not (told := listen(self._redis, self._settings.namespace, name)):
            if partition not in self._working():
                return self._read_here(chunk)()
        return ChunkSummary.model_validate_json(told)

    def _read_here(self, chunk: Chunk) -> Callable[[], ChunkSummary]:
        work = partial(_read_into, self._folder() if self._topics.in_redis else None, chunk)
        outcome = work if chunk.size < SMALL_BYTES else self._workers.start(work)

        def finish() -> ChunkSummary:
            summary, blocks = outcome()
            if blocks:
                self.store(blocks)
            return summary

        return finish
