"""The loop of a worker that has some partitions of a service: keep what arrives, and do their part of each round."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from threading import Event

import structlog
from redis import Redis, RedisError

from prudentials.errors import UnavailableError
from prudentials.events.meters.blocks import Block, unpack
from prudentials.events.meters.messages import Round
from prudentials.runtime.process.health import Health, Metrics
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.process.partitions import PartitionStatus, clear_partitions, this_worker, write_partitions
from prudentials.runtime.process.threads import in_threads
from prudentials.runtime.recording import generation_of
from prudentials.runtime.transport.meter_topics import Arrival, MeterTopics, TopicPlace
from prudentials.runtime.transport.partition_inbox import PartitionInbox

_IDLE_SECONDS = 0.25  # between looks for a round or a question; a message ends the wait at once
_BEAT_SECONDS, _RETRY_SECONDS = 1, 2


class PartitionWorker(ABC):
    SERVICE: str
    READS: tuple[str, ...]

    def __init__(self, redis: Redis, namespace: str, topics: MeterTopics, open_round: Callable[[], Round | None]):
        self._redis, self._namespace, self._topics, self._open_round = redis, namespace, topics, open_round
        self._inbox = PartitionInbox(self.SERVICE, topics, self.READS, self.stored_to)
        self._metrics, self._log = Metrics(self.SERVICE), structlog.get_logger(service=self.SERVICE)
        self._round: tuple[bytes, str] | None = None  # with Redis's generation, since a rebuild may lose what was sent
        self._done: set[int] = set()
        self._retry_at: dict[int, float] = {}
        self._errors: dict[int | None, str] = {}  # by partition; None for the worker as a whole
        self._lag = 0

    @abstractmethod
    def stored_to(self, place: TopicPlace) -> int:
        """Return the offset from which a worker that is given this partition must read."""

    @abstractmethod
    def take(self, arrivals: Sequence[Arrival]) -> None: ...

    @abstractmethod
    def do_round(self, partition: int, opened: Round) -> bool:
        """Do one partition's part of a round. Return False if it must wait for more messages."""

    def do_chores(self) -> None:  # noqa: B027
        """Do whatever else is waiting. This is called between any two pieces of work."""

    def blocks_in(self, arrival: Arrival) -> Iterator[Block]:
        try:
            yield from list(unpack(arrival.payload))
        except (ValueError, TypeError):
            self._metrics.refusals.inc()
            self._log.warning("Passed over a message that no service wrote", place=arrival.place, offset=arrival.offset)

    @property
    def health(self) -> Health:
        error = next(iter(self._errors.copy().values()), None)
        return Health(service=self.SERVICE, ok=error is None, error=error, lag=self._lag)

    def run(self, stop: Event) -> None:
        with self._inbox, in_threads({f"{self.SERVICE}'s heartbeat": self._beat}):
            is_busy = False
            while not stop.is_set() and self._inbox.is_alive():
                try:
                    if None in self._errors:  # what was read may not have been kept
                        self._inbox.go_back()
                    is_busy = self._turn(0 if is_busy else _IDLE_SECONDS)
                    self._errors.pop(None, None)
                except Exception as error:
                    self._failed(None, error)
                    stop.wait(_RETRY_SECONDS)
        with suppress(RedisError):
            clear_partitions(self._redis, self._namespace)

    def _turn(self, wait_seconds: float) -> bool:
        if arrivals := self._inbox.read(wait_seconds):
            with self._metrics.batch_seconds.time():
                self.take(arrivals)
            self._metrics.events.inc(len(arrivals))
        self.do_chores()
        opened = self._open_round()
        which = (generation_of(self._redis, self._namespace), opened.id) if opened else None
        if which != self._round:
            self._round, self._done, self._retry_at = which, set(), {}
        due = [partition for partition in self._inbox.partitions if opened and partition not in self._done]
        self._errors = {where: error for where, error in self._errors.items() if where is None or where in due}
        return bool(arrivals) | any(opened and self._try(partition, opened) for partition in due)

    def _try(self, partition: int, opened: Round) -> bool:
        if time.monotonic() < self._retry_at.get(partition, 0):
            return False
        try:
            if is_done := self.do_round(partition, opened):
                self._done.add(partition)
            return is_done
        except Exception as error:
            self._failed(partition, error)
            self._retry_at[partition] = time.monotonic() + _RETRY_SECONDS
            return False

    def _failed(self, partition: int | None, error: Exception) -> None:
        cause = f"{type(error).__name__}: {error}" if if_defect(error) else str(error)
        if self._errors.get(partition) != cause:
            self._log.error("Failed, and will try again", partition=partition, cause=cause, exc_info=if_defect(error))
        self._metrics.failures.inc()
        self._errors[partition] = cause

    def _beat(self, stop: Event) -> None:
        while not stop.is_set():
            with suppress(RedisError, UnavailableError):  # the partitions then fall silent, which says as much
                statuses = [self._status(partition, lag) for partition, lag in self._inbox.lags().items()]
                self._lag = sum(status.lag for status in statuses)
                self._metrics.lag.set(self._lag)
                write_partitions(self._redis, self._namespace, statuses)
            stop.wait(_BEAT_SECONDS)

    def _status(self, partition: int, lag: int) -> PartitionStatus:
        lag += self._round is not None and partition not in self._done
        error = self._errors.get(partition) or self._errors.get(None)
        return PartitionStatus(service=self.SERVICE, partition=partition, worker=this_worker(), lag=lag, error=error)
