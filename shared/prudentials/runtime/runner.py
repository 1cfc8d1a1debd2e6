"""The service loop, the same on both transports: read, handle, settle, commit, send."""

import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from threading import Event

import structlog
from redis import Redis, RedisError

from prudentials.errors import UnavailableError
from prudentials.events.topics import CHAIN, COMMITS, JOURNAL, PUBLIC_TOPICS
from prudentials.runtime.batch import Batch
from prudentials.runtime.health import SILENT_SECONDS, Health, clear_health, silent, write_health
from prudentials.runtime.metrics import Metrics
from prudentials.runtime.progress import Chain, Progress, is_head
from prudentials.runtime.recording import RebuildingError
from prudentials.runtime.service import Flow, Service, ServiceFactory
from prudentials.runtime.state import State
from prudentials.runtime.store import Store, SupersededError
from prudentials.runtime.transport import Inbox, Offsets, Outgoing, Record, Topics

# A read returns as soon as a message arrives. These only bound how long a service goes without a `settle`.
_IDLE_SECONDS = 0.2
_HELD_BACK_SECONDS = 0.02

_BATCH_SECONDS = 0.05  # then commit what is done, so that the next service can start on it
_HEARTBEAT_SECONDS = 1
_RETRY_SECONDS = (0.5, 1, 2, 5, 10)


@dataclass
class _Loaded:
    """What is thrown away after a failure, and read from Redis again."""

    service: Service
    state: State
    progress: Progress
    waiting: deque[Record] = field(default_factory=deque)
    patience: float = 0


class Runner:
    def __init__(
        self,
        name: str,
        factory: ServiceFactory,
        redis: Redis,
        namespace: str,
        topics: Topics,
        inbox: Inbox,
        recorded: bool = False,
    ) -> None:
        self.name = name
        self._factory, self._redis, self._namespace = factory, redis, namespace
        self._topics, self._inbox = topics, inbox
        self._store = Store(redis, namespace, name, topics.in_redis, recorded)
        self._metrics = Metrics(name)
        self._log = structlog.get_logger(service=name)
        self._loaded: _Loaded | None = None
        self._health = silent(name)
        self._failures = 0
        self.standby = False
        self._turned_at = self._beat_at = -float("inf")

    @property
    def health(self) -> Health:
        """This worker's own. A standby is healthy."""
        return self._health if time.monotonic() - self._turned_at < SILENT_SECONDS else silent(self.name)

    def run(self, stop: Event) -> None:
        """A failure commits nothing: it is reported, and the same messages are tried again."""
        while not stop.is_set():
            try:
                self.step()
            except Exception as error:
                stop.wait(self._recover(error))
            self._turned_at = time.monotonic()
        if not self.standby:
            with suppress(RedisError):
                clear_health(self._redis, self._namespace, self.name)

    def step(self) -> None:
        loaded = self._loaded = self._loaded or self._load()
        if not loaded.waiting:
            records = self._inbox.read(loaded.progress.offsets, loaded.patience)
            took_over, self.standby = self.standby and records is not None, records is None
            if took_over:  # the other worker may have left messages unsent
                self._loaded = None
                return
            if records is None:
                loaded.patience, self._health = _IDLE_SECONDS, Health(service=self.name, ok=True)
                return
            loaded.waiting.extend(records)
        self._work(loaded)

    def _load(self) -> _Loaded:
        progress, unsent = self._store.load()
        self._deliver(unsent)
        state = State(self._redis, self._namespace, self.name)
        return _Loaded(self._factory(state), state, progress)

    def _work(self, loaded: _Loaded) -> None:
        started, progress = time.monotonic(), loaded.progress
        batch = Batch(self.name, loaded.service, loaded.state, progress)
        # After a failure, messages go one at a time, so that those before the one at fault still take effect.
        until = started + (0 if self._failures else _BATCH_SECONDS)
        while loaded.waiting and (not batch.records or time.monotonic() < until):
            batch.apply(loaded.waiting.popleft())
        # A batch that is only passed down the chain need not wait for the other services' progress to be read.
        passing_on = batch.records and not (is_head(self.name) or self._failures or self._is_beat_due())
        chain = None if passing_on else self._read_chain(progress)
        lag = self._lag(chain, progress) if chain else len(loaded.waiting)
        flow = Flow(drained=lag == 0, backlog=(chain.backlog(self.name) if chain else 0) + len(batch.messages))
        batch.emit(loaded.service.settle(flow))

        # Only the head of the chain holds work back for the sake of the others.
        held_back = is_head(self.name) and bool(flow.backlog or batch.messages or lag)
        resting = not (loaded.service.busy or held_back)
        loaded.patience = 0 if loaded.service.busy else _HELD_BACK_SECONDS if held_back else _IDLE_SECONDS
        if batch.has_effect or resting != progress.resting:
            progress.resting = resting
            self._commit(batch, started)
        if chain and (not self._failures or not lag or (batch.records and not loaded.waiting)):
            self._report_well(chain, lag, progress)

    def _is_beat_due(self) -> bool:
        return time.monotonic() - self._beat_at >= _HEARTBEAT_SECONDS

    def _read_chain(self, progress: Progress) -> Chain:
        chain = Chain.read(self._redis, self._namespace)
        stored = chain.services.get(self.name)
        if (stored.version if stored else 0) != progress.version or (stored and stored.epoch != progress.epoch):
            raise SupersededError
        return chain

    def _lag(self, chain: Chain, progress: Progress) -> int:
        if not is_head(self.name):
            return chain.waiting_for(self.name, progress)
        return _behind(progress.offsets, self._topics.end_offsets(PUBLIC_TOPICS))

    def _commit(self, batch: Batch, started: float) -> None:
        outgoing = batch.outgoing
        outbox = self._store.commit(batch.progress, batch.state, outgoing, batch.ticked_at)
        self._metrics.events.inc(batch.records)
        for letter in batch.dead_letters:
            self._metrics.refusals.inc()
            self._log.warning("Refused a message", topic=letter.topic, offset=letter.offset, reason=letter.reason)
        self._deliver(outbox)
        if batch.records or outgoing:
            self._metrics.batch_seconds.observe(time.monotonic() - started)

    def _deliver(self, outbox: Sequence[Outgoing]) -> None:
        if outbox and not self._topics.in_redis:
            # A commit is safe on the broker before anything can act on its messages.
            for _, together in groupby(outbox, lambda out: out.topic == COMMITS):
                self._topics.send(list(together))
            self._store.clear_outbox()

    def _report_well(self, chain: Chain, lag: int, progress: Progress) -> None:
        recovered, self._failures = self._failures > 0, 0
        self._metrics.lag.set(lag)
        self._health = Health(service=self.name, ok=True, lag=lag, dead_letters=progress.dead_letters)
        if recovered:
            self._log.info("Recovered")
        if recovered or self._is_beat_due():
            self._beat_at = time.monotonic()
            write_health(self._redis, self._namespace, self._health)
            spent = [topic for topic in CHAIN[self.name].reads if topic != JOURNAL or self._store.recorded]
            self._topics.release({topic: chain.passed_by_all(topic) for topic in spent})

    def _recover(self, error: Exception) -> float:
        """How long to wait before trying again."""
        was_loaded, self._loaded = self._loaded is not None, None
        with suppress(RedisError):
            # State that moved under a service can make it fail in any way, through no fault of its own.
            if isinstance(error, SupersededError) or (was_loaded and self._store.superseded()):
                self._inbox.give_way()
                return 0
        expected = isinstance(error, UnavailableError | RedisError)
        cause = str(error) if expected else f"{type(error).__name__}: {error}"
        if isinstance(error, RebuildingError):
            self._health, self._beat_at = Health(service=self.name, ok=False, error=cause), -float("inf")
            with suppress(RedisError):
                write_health(self._redis, self._namespace, self._health)
            return _IDLE_SECONDS
        if cause != self._health.error:
            self._log.error("Failed, and will try again", cause=cause, exc_info=None if expected else error)
        self._metrics.failures.inc()
        self._failures += 1
        self._health = self._health.model_copy(update={"ok": False, "running": True, "error": cause})
        with suppress(RedisError):
            lag = Chain.read(self._redis, self._namespace).waiting_for(self.name) or self._health.lag
            self._metrics.lag.set(lag)
            self._health = self._health.model_copy(update={"lag": lag})
            if not self.standby:
                write_health(self._redis, self._namespace, self._health)
        return _RETRY_SECONDS[min(self._failures, len(_RETRY_SECONDS)) - 1]


def _behind(offsets: Offsets, ends: Offsets) -> int:
    for topic, end in ends.items():
        if end < offsets[topic]:
            raise UnavailableError(
                f"{topic} ends at offset {end}, but was read to {offsets[topic]}: it has been erased. "
                "Run `prudentials rebuild`."
            )
    return sum(end - offsets[topic] for topic, end in ends.items())
