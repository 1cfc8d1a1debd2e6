"""The steps of one service, the same on both transports: read, handle, end the batch, commit and send."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby

import structlog
from redis import Redis, RedisError

from prudentials.errors import UnavailableError
from prudentials.events.topics import CHAIN, COMMITS, JOURNAL, PUBLIC_TOPICS
from prudentials.runtime.batch import ServiceBatch
from prudentials.runtime.dead_letters.diagnosis import Diagnosis
from prudentials.runtime.process.health import SILENT_SECONDS, Health, Metrics, clear_health, silent, write_health
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.progress import Chain, Progress, is_head
from prudentials.runtime.recording import RebuildingError
from prudentials.runtime.service import Service, ServiceFactory, TopicLag
from prudentials.runtime.state import State
from prudentials.runtime.store import Store, SupersededError
from prudentials.runtime.transport.topics import Inbox, Offsets, Outgoing, TopicMessage, Topics

# A read returns as soon as a message arrives. These only bound how long a service goes without a `end_batch`.
IDLE_SECONDS = 0.2
_SOON_SECONDS = 0.02

_BATCH_SECONDS = 0.05  # then commit what is done, so that the next service can start on it
_HEARTBEAT_SECONDS = 1
_RETRY_SECONDS = (0.5, 1, 2, 5, 10)


@dataclass
class Loaded:
    """Holds a service and its state in memory. After a failure they are thrown away, and read from Redis again."""

    service: Service
    state: State
    progress: Progress
    waiting: deque[TopicMessage] = field(default_factory=deque)
    patience: float = 0


class Runner:
    """Holds one service, and the steps that `InProcessScheduler` takes it through."""

    def __init__(
        self,
        name: str,
        factory: ServiceFactory,
        redis: Redis,
        namespace: str,
        topics: Topics,
        inbox: Inbox,
        recorded: bool = False,
        quarantines: bool = False,
    ) -> None:
        """Without `quarantines`, a service stops at a message that it keeps failing on, as a replay must."""
        self.name = name
        self._factory, self._redis, self._namespace = factory, redis, namespace
        self._topics, self._inbox = topics, inbox
        self.store = Store(redis, namespace, name, topics.in_redis, recorded)
        self._metrics = Metrics(name)
        self._log = structlog.get_logger(service=name)
        self._loaded: Loaded | None = None
        self._diagnosis = Diagnosis(name, self._fresh_batch, enabled=quarantines)
        self._flow = TopicLag()
        self._health = silent(name)
        self.failures = 0
        self.standby = False
        self._turned_at = self._beat_at = -float("inf")

    @property
    def health(self) -> Health:
        """Return this worker's own health. A standby is healthy."""
        return self._health if time.monotonic() - self._turned_at < SILENT_SECONDS else silent(self.name)

    def turned(self) -> None:
        self._turned_at = time.monotonic()

    def sign_off(self) -> None:
        if not self.standby:
            with suppress(RedisError):
                clear_health(self._redis, self._namespace, self.name)

    def step(self) -> None:
        """Take one step with no other service: read the inbox, handle a batch and commit it."""
        loaded = self.load()
        if not loaded.waiting:
            arrivals = self._inbox.read(loaded.progress.offsets, loaded.patience)
            took_over, self.standby = self.standby and arrivals is not None, arrivals is None
            if took_over:  # the other worker may have left messages unsent
                self._loaded = None
                return
            if arrivals is None:
                loaded.patience, self._health = IDLE_SECONDS, Health(service=self.name, ok=True)
                return
            loaded.waiting.extend(arrivals)
        self.finish(self.handle())

    def finish(self, batch: ServiceBatch) -> None:
        """End the batch, commit it and report health, with no other service."""
        # Work that is being passed down the chain does not wait to learn how far behind this service is.
        passing_on = bool(batch.messages_read) and not self.has_news
        needs_chain = is_head(self.name) or not passing_on
        chain = self.check_against(Chain.read(self._redis, self._namespace)) if needs_chain else None
        if chain and not passing_on:
            lag = self.lag(chain, self._topics.readable_ends)
        else:
            lag = len(self.load().waiting) + is_head(self.name)  # the head is drained only when the broker says so
        if self.end_batch(batch, lag, chain):
            self.commit(batch)
        if chain and not passing_on:
            self.report(batch.messages_read, chain, lag)

    def load(self) -> Loaded:
        if self._loaded is None:
            progress, unsent = self.store.load()
            self._deliver(unsent)
            self._loaded = self._build(progress)
        return self._loaded

    def _build(self, progress: Progress) -> Loaded:
        state = State(self._redis, self._namespace, self.name)
        return Loaded(self._factory(state), state, progress)

    def _fresh_batch(self) -> ServiceBatch:
        fresh = self._build(self.load().progress.model_copy(deep=True))
        return ServiceBatch(self.name, fresh.service, fresh.state, fresh.progress)

    def handle(self) -> ServiceBatch:
        """Apply some of the messages that are waiting."""
        loaded = self.load()
        batch = ServiceBatch(self.name, loaded.service, loaded.state, loaded.progress)
        if self.failures and (found := self._diagnosis.search(next(iter(loaded.waiting), None), self._flow)):
            batch.quarantine(loaded.waiting.popleft() if loaded.waiting else None, found)
            return batch
        # After a failure, messages go one at a time, so that those before the one at fault still take effect.
        until = batch.started + (0 if self.failures else _BATCH_SECONDS)
        while loaded.waiting and (not batch.messages_read or time.monotonic() < until):
            batch.apply(loaded.waiting.popleft())
        if blamed := self._diagnosis.take_blame():
            batch.withdraw(blamed)
        return batch

    def end_batch(self, batch: ServiceBatch, lag: int, chain: Chain | None) -> bool:
        """Let the service end its batch, and return whether there is anything to commit."""
        loaded = self.load()
        backlog = (chain.backlog(self.name) if chain else 0) + len(batch.messages)
        behind = chain.behind(self.name, sending=bool(batch.messages)) if chain and backlog else frozenset()
        flow = TopicLag(drained=lag == 0, backlog=backlog, behind=behind)
        self._flow = flow
        batch.emit(loaded.service.end_batch(flow))

        # Only the head of the chain holds work back for the sake of the others.
        held_back = is_head(self.name) and bool(flow.backlog or batch.messages or lag)
        was_resting, loaded.progress.resting = loaded.progress.resting, not (loaded.service.busy or held_back)
        soon = held_back or loaded.service.has_chores
        loaded.patience = 0 if loaded.service.busy else _SOON_SECONDS if soon else IDLE_SECONDS
        return batch.has_effect or was_resting != loaded.progress.resting

    @property
    def has_news(self) -> bool:
        """Say whether the service's health must be reported soon."""
        return self.failures > 0 or time.monotonic() - self._beat_at >= _HEARTBEAT_SECONDS

    def check_against(self, chain: Chain) -> Chain:
        """Raise `SupersededError` unless the progress that Redis holds is this worker's."""
        stored, progress = chain.services.get(self.name), self.load().progress
        if (stored.version if stored else 0) != progress.version or (stored and stored.epoch != progress.epoch):
            raise SupersededError
        return chain

    def lag(self, chain: Chain, end_offsets: Callable[[Sequence[str]], Offsets]) -> int:
        progress = self.load().progress
        if not is_head(self.name):
            return chain.waiting_for(self.name, progress)
        return _behind(progress.offsets, end_offsets(PUBLIC_TOPICS))

    def commit(self, batch: ServiceBatch) -> None:
        self._deliver(self.store.commit(batch.progress, batch.state, batch.outgoing, batch.ticked_at))
        self.committed(batch)

    def committed(self, batch: ServiceBatch) -> None:
        batch.service.committed()
        self._diagnosis.reset()
        self._metrics.events.inc(batch.messages_read)
        for letter in batch.dead_letters:
            self._metrics.refusals.inc()
            if letter.kind == "quarantined":
                self._log.error("Quarantined what it kept failing on", letter=letter.id, holds=letter.holds)
            else:
                self._log.warning("Refused a message", topic=letter.topic, offset=letter.offset, reason=letter.reason)
        if batch.messages_read or batch.messages:
            self._metrics.batch_seconds.observe(time.monotonic() - batch.started)

    def _deliver(self, outbox: Sequence[Outgoing]) -> None:
        if outbox and not self._topics.in_redis:
            # A commit is safe on the broker before anything can act on its messages.
            for _, together in groupby(outbox, lambda out: out.topic == COMMITS):
                self._topics.send(list(together))
            self.store.clear_outbox()

    def report(self, handled: int, chain: Chain, lag: int) -> None:
        """Report the service healthy, unless it has yet to get past the messages that it failed on."""
        loaded = self.load()
        if self.failures and lag and (loaded.waiting or not handled):
            return
        if beat_due := self.has_news:
            self._beat_at = time.monotonic()
        if self.failures:
            self.failures = 0
            self._diagnosis.reset()
            self._log.info("Recovered")
        self._metrics.lag.set(lag)
        self._health = Health(service=self.name, ok=True, lag=lag, dead_letters=loaded.progress.dead_letters)
        if beat_due:
            write_health(self._redis, self._namespace, self._health)
            spent = [topic for topic in CHAIN[self.name].reads if topic != JOURNAL or self.store.recorded]
            self._topics.release({topic: chain.passed_by_all(topic) for topic in spent})

    def recover(self, error: Exception) -> float:
        """Report a failure and drop the state in memory. Return the seconds to wait before trying again."""
        was_loaded, self._loaded = self._loaded is not None, None
        self._diagnosis.failed(error)
        with suppress(RedisError):
            # State that moved under a service can make it fail in any way, through no fault of its own.
            if isinstance(error, SupersededError) or (was_loaded and self.store.superseded()):
                self._inbox.give_way()
                return 0
        cause = f"{type(error).__name__}: {error}" if if_defect(error) else str(error)
        if isinstance(error, RebuildingError):
            self._health, self._beat_at = Health(service=self.name, ok=False, error=cause), -float("inf")
            with suppress(RedisError):
                write_health(self._redis, self._namespace, self._health)
            return IDLE_SECONDS
        if cause != self._health.error:
            self._log.error("Failed, and will try again", cause=cause, exc_info=if_defect(error))
        self._metrics.failures.inc()
        self.failures += 1
        if self._diagnosis.is_pending:
            return _SOON_SECONDS
        self._health = self._health.model_copy(update={"ok": False, "running": True, "error": cause})
        with suppress(Exception):  # the progress in Redis may be the very thing that cannot be read
            lag = Chain.read(self._redis, self._namespace).waiting_for(self.name) or self._health.lag
            self._metrics.lag.set(lag)
            self._health = self._health.model_copy(update={"lag": lag})
        with suppress(RedisError):
            if not self.standby:
                write_health(self._redis, self._namespace, self._health)
        return _RETRY_SECONDS[min(self.failures, len(_RETRY_SECONDS)) - 1]


def _behind(offsets: Offsets, ends: Offsets) -> int:
    for topic, end in ends.items():
        if end < offsets[topic]:
            raise UnavailableError(
                f"{topic} ends at offset {end}, but was read to {offsets[topic]}: it has been erased. "
                "Run `prudentials rebuild`."
            )
    return sum(end - offsets[topic] for topic, end in ends.items())
