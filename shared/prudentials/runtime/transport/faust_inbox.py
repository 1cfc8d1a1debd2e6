"""A Faust worker that hands its events to the service loop, and acknowledges them once they are committed."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import count, takewhile
from threading import Condition, Thread
from typing import Any, Self

import faust
import mode
import structlog
from faust.app.base import BootStrategy
from faust.assignor import PartitionAssignor
from faust.auth import Credentials, SASLCredentials, SSLCredentials
from faust.transport.consumer import RecordMap
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, EventT
from redis import RedisError

from prudentials.events.topics import CHAIN, METERING
from prudentials.runtime.progress import is_head
from prudentials.runtime.transport.kafka_security import KafkaSecurity
from prudentials.runtime.transport.kafka_topics import READ_COMMITTED, KafkaTopics, to_topic_message
from prudentials.runtime.transport.topics import Offsets, TopicMessage

_HELD_EVENTS = 64
_METERING_BYTES = 500_000  # in one read, since a price waits for what was read before it
_QUIET_SECONDS = 2
_GATHER_SECONDS = 1
_STOP_SECONDS = _GIVE_WAY_SECONDS = 10


class _ConsumeOnly(BootStrategy):
    enable_kafka_producer = False


class _ConsumingApp(faust.App):
    BootStrategy = _ConsumeOnly

    def _create_directories(self) -> None:
        """Create nothing: the folders are for Faust's tables, and the state is in Redis."""


class _FirstPartitions:
    """Shows a cluster's metadata as if every topic had one partition."""

    def __init__(self, cluster: Any) -> None:
        self._cluster = cluster

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cluster, name)

    def partitions_for_topic(self, topic: str) -> set[int] | None:
        return {0} if self._cluster.partitions_for_topic(topic) else None


class _Assignor(PartitionAssignor):
    """Faust would share out topics that had been given more partitions, and one worker must hold them all."""

    def assign(self, cluster: Any, member_metadata: Any) -> Any:
        return super().assign(_FirstPartitions(cluster), member_metadata)


class _CommittedOnly(driver.AIOKafkaConsumerThread):
    """Reads only committed transactions. Faust's one setting for that, `exactly_once`, needs its producer."""

    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._isolation_level = READ_COMMITTED  # it is read when the consumer starts
        return consumer


def _credentials(security: KafkaSecurity) -> Credentials | None:
    if security.mechanism is None:
        return SSLCredentials(security.tls) if security.tls else None
    return SASLCredentials(
        username=security.username, password=security.password, ssl_context=security.tls, mechanism=security.mechanism
    )


class FaustConsumer(ABC):
    """Runs a Faust worker in a thread, for as long as a `with` block lasts. A subclass holds the events that come."""

    ASSIGNOR: type[PartitionAssignor] = PartitionAssignor
    POLL_RECORDS = _HELD_EVENTS

    def __init__(self, service: str, topics: KafkaTopics, names: Mapping[str, str]) -> None:
        """`names` has the broker's name for each topic to read."""
        self._service, self._topics, self._names = service, topics, names
        self._changed = Condition()
        self._loop = asyncio.new_event_loop()
        self._room = asyncio.Event()
        self._stop = asyncio.Event()
        self._thread = Thread(target=self._run, name=f"Faust {service}", daemon=True)

    def __enter__(self) -> Self:
        for library in ("faust", "mode"):
            logging.getLogger(library).setLevel(logging.ERROR)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(_STOP_SECONDS)

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    # In Faust's thread.

    @abstractmethod
    async def _hold(self, topic: str, stream: faust.Stream[bytes]) -> None: ...

    @abstractmethod
    def _is_full(self) -> bool: ...

    @abstractmethod
    async def _resume_at(self, assigned: set[TP]) -> dict[TP, int]: ...

    @abstractmethod
    def _revoked(self) -> None: ...

    async def _await_room(self) -> None:
        """Wait for room in the buffer. Faust's own back pressure would pause the topic for a second at a time."""
        while self._is_full():
            self._room.clear()
            await self._room.wait()

    def _app(self) -> faust.App:
        inbox = self

        class Consumer(driver.Consumer):
            def _new_consumer_thread(self) -> driver.AIOKafkaConsumerThread:
                return _CommittedOnly(self, loop=self.loop, beacon=self.beacon)

            async def seek_to_committed(self) -> Mapping[TP, int]:
                offsets = await inbox._resume_at(self.assignment())
                await self.seek_wait(offsets)
                return offsets

            async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> RecordMap:
                await inbox._await_room()
                return await super()._getmany(active_partitions, timeout)

        async def revoked(*_: Any, **__: Any) -> None:
            self._revoked()

        app = _ConsumingApp(
            f"{self._topics.namespace}.{self._service}",
            broker=[f"kafka://{broker}" for broker in self._topics.brokers.split(",")],
            broker_credentials=_credentials(self._topics.security),
            loop=self._loop,
            key_serializer="raw",
            value_serializer="raw",
            agent_supervisor=mode.CrashingSupervisor,
            PartitionAssignor=self.ASSIGNOR,
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            broker_session_timeout=10,
            broker_heartbeat_interval=1,
            broker_max_poll_records=self.POLL_RECORDS,
            stream_wait_empty=False,
            stream_recovery_delay=0,
        )
        app.transport.Consumer = Consumer  # type: ignore[misc]
        app.on_partitions_revoked.connect(revoked)
        for topic, name in self._names.items():
            app.agent(app.topic(name), name=topic)(self._agent(topic))
        return app

    def _agent(self, topic: str) -> Callable[[Any], Any]:
        async def agent(stream: faust.Stream[bytes]) -> None:
            await self._hold(topic, stream)

        return agent

    def _run(self) -> None:
        asyncio.set_event_loop(self._loop)
        self._loop.run_until_complete(self._serve(self._app()))

    async def _serve(self, app: faust.App) -> None:
        try:
            await app.start()
            await app.wait(self._stop.wait())
        finally:
            if app.crash_reason:
                log = structlog.get_logger(service=self._service)
                log.error("Stopped reading from Kafka", cause=repr(app.crash_reason), exc_info=app.crash_reason)
            await app.stop()


class FaustInbox(FaustConsumer):
    """Faust drops events while a group rebalances, so offsets are checked here and never taken on trust."""

    ASSIGNOR = _Assignor

    def __init__(self, service: str, topics: KafkaTopics, committed: Callable[[], Offsets]) -> None:
        self._reads, self._committed = CHAIN[service].reads, committed
        super().__init__(service, topics, {topic: topics.names[topic] for topic in self._reads})
        self._offsets: Offsets = dict.fromkeys(self._reads, 0)
        self._held: dict[str, dict[int, EventT[Any]]] = {topic: {} for topic in self._reads}
        self._active, self._giving_way_until = False, 0.0
        self._heard_at = self._gather_at = time.monotonic()

    # In the service's thread.

    def give_way(self) -> None:
        """A worker that was frozen may not learn that it has lost its topics. One that has not still gets events."""
        self._giving_way_until = time.monotonic() + _GIVE_WAY_SECONDS

    def read(self, offsets: Offsets, wait_seconds: float) -> list[TopicMessage] | None:
        with self._changed:
            self._offsets = dict(offsets)
            self._release()
            self._changed.wait_for(lambda: self._active and any(self._held.values()), wait_seconds)
            if any(self._held.values()):
                self._giving_way_until = 0
            if not self._active or time.monotonic() < self._giving_way_until:
                return None
            arrivals = [incoming for topic in self._reads for incoming in self._in_sequence(topic)]
            skipped = [topic for topic, held in self._held.items() if held and offsets[topic] not in held]
        if is_head(self._service) and time.monotonic() >= self._gather_at:
            self._topics.gather(self._reads)
            self._gather_at = time.monotonic() + _GATHER_SECONDS
        if arrivals or skipped:
            self._heard_at = time.monotonic()
        elif time.monotonic() - self._heard_at > _QUIET_SECONDS:
            self._heard_at = time.monotonic()
            skipped = [topic for topic, end in self._topics.readable_ends(self._reads).items() if end > offsets[topic]]
        # An offset with no event may be a transaction's marker, a deleted message or a dropped one. The broker knows.
        return arrivals + [incoming for topic in skipped for incoming in self._topics.fetch(topic, offsets[topic])]

    def _in_sequence(self, topic: str) -> list[TopicMessage]:
        held, arrivals, size = self._held[topic], list[TopicMessage](), 0
        for at in takewhile(held.__contains__, count(self._offsets[topic])):
            arrivals.append(incoming := to_topic_message(topic, held[at].message))
            if topic == METERING and (size := size + len(incoming.payload or b"")) >= _METERING_BYTES:
                break
        return arrivals

    def _release(self) -> None:
        done = [held.pop(at) for topic, held in self._held.items() for at in list(held) if at < self._offsets[topic]]
        if done:
            self._loop.call_soon_threadsafe(self._acknowledge, done)

    # In Faust's thread.

    def _acknowledge(self, events: list[EventT[Any]]) -> None:
        """Acknowledge events so that the broker shows the group's lag. Where to resume is kept in Redis."""
        for event in events:
            event.ack()
        self._room.set()

    async def _hold(self, topic: str, stream: faust.Stream[bytes]) -> None:
        held = self._held[topic]
        async for event in stream.noack().events():
            with self._changed:
                if event.message.offset < self._offsets[topic]:
                    event.ack()
                    continue
                held[event.message.offset] = event
                self._changed.notify()

    def _is_full(self) -> bool:
        return sum(map(len, self._held.values())) >= _HELD_EVENTS

    def _revoked(self) -> None:
        self._set_active(False)

    async def _resume_at(self, assigned: set[TP]) -> dict[TP, int]:
        offsets = self._offsets
        with suppress(RedisError):  # the last offsets seen are never ahead, so they only cost some reading
            offsets = await asyncio.to_thread(self._committed)
        partitions = {TP(self._topics.names[topic], 0): offset for topic, offset in offsets.items()}
        self._set_active(TP(self._topics.names[self._reads[0]], 0) in assigned)
        return {partition: partitions[partition] for partition in assigned if partition in partitions}

    def _set_active(self, active: bool) -> None:
        with self._changed:
            self._active, self._heard_at = active, time.monotonic()
            for held in self._held.values():
                held.clear()
        self._room.set()
