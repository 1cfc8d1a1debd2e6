"""Topics on Apache Kafka, each read from its first partition: their settings, and writing to them."""

import asyncio
import logging
from collections.abc import Coroutine, Iterable, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, contextmanager
from threading import Thread
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    KafkaError,
    OffsetOutOfRangeError,
    TopicAlreadyExistsError,
    UnknownTopicOrPartitionError,
    for_code,
)

from prudentials.errors import UnavailableError
from prudentials.events.codec import MAX_MESSAGE_BYTES
from prudentials.events.topics import CARRIES, COMMITS, ENERGY, NOTICES, POSITIONS
from prudentials.runtime.transport.kafka_security import PLAINTEXT, KafkaSecurity
from prudentials.runtime.transport.topics import Offsets, Outgoing, TopicMessage, in_groups

# What passes between services can be worked out again. The rest stays until it has been archived.
_RETENTION_MS = dict.fromkeys((ENERGY, POSITIONS, NOTICES), 14 * 24 * 3600 * 1000)
_UNLIMITED = "-1"
_FLOORS = ("retention.ms", "min.insync.replicas", "max.message.bytes")  # of these, more will do as well


def needed_settings(topic: str, replicas: int) -> dict[str, str]:
    """With one replica in sync, `acks=all` would acknowledge a message that a single broker's failure can lose."""
    return {
        "cleanup.policy": "delete",
        "retention.ms": str(_RETENTION_MS.get(topic, _UNLIMITED)),
        "retention.bytes": _UNLIMITED,
        "min.insync.replicas": str(min(2, replicas)),
        "unclean.leader.election.enable": "false",
        "max.message.bytes": str(MAX_MESSAGE_BYTES + 64 * 1024),
    }


def settings_for_a_new(topic: str, replicas: int) -> dict[str, str]:
    """Other producers' batches may be as large as Kafka's own default allows."""
    return needed_settings(topic, replicas) | {"max.message.bytes": "1048588"}


def settings_to_change(topic: str, replicas: int, found: Mapping[str, str | None]) -> dict[str, str]:
    """Return the value that each unsafe setting needs. One that the broker does not report is passed over.

    >>> settings_to_change("journal", 3, {"retention.ms": "604800000", "min.insync.replicas": "1"})
    {'retention.ms': '-1', 'min.insync.replicas': '2'}
    >>> settings_to_change("positions", 3, {"retention.ms": "-1", "min.insync.replicas": "3"})
    {}
    """
    return {
        name: needed
        for name, needed in needed_settings(topic, replicas).items()
        if (value := found.get(name)) not in (None, needed) and not (name in _FLOORS and _size(value) >= _size(needed))
    }


def _size(value: str | None) -> float:
    return float("inf") if value == _UNLIMITED else float(value or 0)


T = TypeVar("T")

STAMP_HEADER = "prudentials-sequence"

_ANSWER_SECONDS = 25
_FETCH_MS = 500
_REPLICAS = 3
READ_COMMITTED = "read_committed"  # or another producer's aborted transaction would be booked


def to_topic_message(topic: str, message: Any) -> TopicMessage:
    """Convert a message of Faust's or of aiokafka's."""
    stamp = dict(message.headers or ()).get(STAMP_HEADER)
    return TopicMessage(topic, message.offset, message.value or b"", stamp or b"")


class KafkaTopics:
    in_redis = False

    def __init__(self, brokers: str, namespace: str, security: KafkaSecurity, loop: asyncio.AbstractEventLoop) -> None:
        self.brokers, self.namespace, self.security = brokers, namespace, security
        self.connection = {"bootstrap_servers": brokers, **security.client_options}
        self.names = {topic: f"{namespace}.{topic}" for topic in (*CARRIES, COMMITS)}
        self._loop = loop
        self._clients = AsyncExitStack()

    def call(self, work: Coroutine[Any, Any, T]) -> T:
        try:
            return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, _ANSWER_SECONDS), self._loop).result()
        except (KafkaError, OSError) as error:
            cause = str(error) or f"no answer in {_ANSWER_SECONDS} seconds"
            raise UnavailableError(f"Kafka at {self.brokers} failed ({cause}). {self.security.remedy}.") from error

    def open(self) -> None:
        self.call(self._open())

    def close(self) -> None:
        self.call(self._clients.aclose())

    async def _open(self) -> None:
        self.admin = AIOKafkaAdminClient(**self.connection)
        self._clients.push_async_callback(self.admin.close)
        await self.admin.start()
        await self.create(dict.fromkeys(self.names, 1), {})
        # Clients that never fetch, so that asking for offsets does not queue behind a long poll.
        self._meter = AIOKafkaConsumer(**self.connection)
        self._readable = AIOKafkaConsumer(**self.connection, isolation_level=READ_COMMITTED)
        self._producer = AIOKafkaProducer(**self.connection, enable_idempotence=True, max_batch_size=MAX_MESSAGE_BYTES)
        await self.start(self._meter, self._readable, self._producer)

    async def start(self, *clients: AIOKafkaConsumer | AIOKafkaProducer) -> None:
        """Start clients, which are stopped when the topics are closed."""
        for client in clients:
            self._clients.push_async_callback(client.stop)
            await client.start()

    async def create(self, partitions: Mapping[str, int], settings: dict[str, str]) -> None:
        """Create whichever of these topics are missing, with any `settings` beyond the usual."""
        present = set(await self.admin.list_topics())
        replicas = min(_REPLICAS, len((await self.admin.describe_cluster())["brokers"]))
        missing = [
            NewTopic(name, count, replicas, topic_configs=settings_for_a_new(topic, replicas) | settings)
            for topic, count in partitions.items()
            if (name := f"{self.namespace}.{topic}") not in present
        ]
        for name, code, *_ in (await self.admin.create_topics(missing)).topic_errors if missing else ():
            if code not in (0, TopicAlreadyExistsError.errno):
                raise UnavailableError(f"Kafka would not create {name} ({for_code(code).__name__}). Create it there.")

    def check_settings(self) -> None:
        self.call(self._check_settings())

    async def _check_settings(self) -> None:
        partitions = await self._partitions(list(self.names))
        [answer] = await self.admin.describe_configs(
            [ConfigResource(ConfigResourceType.TOPIC, name) for name in self.names.values()]
        )
        found = {each["resource_name"]: each for each in answer.to_object()["resources"]}
        remedies = []
        for topic, name in self.names.items():
            # A broker may not yet have heard of a topic that was just made.
            if (code := found[name]["error_code"]) not in (0, UnknownTopicOrPartitionError.errno):
                raise UnavailableError(
                    f"Kafka would not give the settings of {name} ({for_code(code).__name__}). "
                    "Allow this user to describe its configs."
                )
            settings = {entry["config_names"]: entry["config_value"] for entry in found[name]["config_entries"]}
            replicas = min((len(partition["replicas"]) for partition in partitions[topic]), default=1)
            if changes := settings_to_change(topic, replicas, settings):
                remedies.append(f"{name}, set {','.join(map('='.join, changes.items()))}")
        if remedies:
            raise UnavailableError(
                f"Kafka could lose or refuse messages. On {'; on '.join(remedies)}. "
                "Use `kafka-configs.sh --alter --topic NAME --add-config SETTINGS`."
            )

    async def _partitions(self, topics: Sequence[str]) -> dict[str, list[dict[str, Any]]]:
        found = await self.admin.describe_topics([self.names[topic] for topic in topics])
        by_name = {each["topic"]: each["partitions"] for each in found}
        return {topic: by_name.get(self.names[topic], []) for topic in topics}

    def gather(self, topics: Sequence[str]) -> None:
        """Move to the first partition whatever producers have put in others. A move cut short only makes repeats."""
        for topic, partitions in self.call(self._partitions(topics)).items():
            others = [TopicPartition(self.names[topic], each["partition"]) for each in partitions if each["partition"]]
            starts = self.call(self._readable.beginning_offsets(others)) if others else {}
            ends = self.call(self._readable.end_offsets(others)) if others else {}
            for partition, offset in starts.items():
                while offset < ends[partition] and (arrivals := self.call(self._fetch(topic, offset, partition))):
                    # One that is too long stays so, and becomes a dead letter.
                    payloads = (incoming.payload for incoming in arrivals if incoming.payload is not None)
                    self.send(Outgoing(topic, payload[: MAX_MESSAGE_BYTES + 1]) for payload in payloads)
                    offset = arrivals[-1].offset + 1
                    self.call(self.admin.delete_records({partition: RecordsToDelete(offset)}))

    def send(self, messages: Iterable[Outgoing]) -> None:
        for group in in_groups(messages):
            self.call(self._send(group))

    async def _send(self, group: Sequence[Outgoing]) -> None:
        acknowledgements = []
        for out in group:
            headers = [(STAMP_HEADER, out.stamp)] if out.stamp else None
            sent = await self._producer.send(self.names[out.topic], out.payload, partition=0, headers=headers)
            acknowledgements.append(sent)
        await asyncio.gather(*acknowledgements)

    def end_offsets(self, topics: Sequence[str]) -> Offsets:
        return self._ends(self._meter, topics)

    def readable_ends(self, topics: Sequence[str]) -> Offsets:
        return self._ends(self._readable, topics)

    def _ends(self, client: AIOKafkaConsumer, topics: Sequence[str]) -> Offsets:
        partitions = {topic: TopicPartition(self.names[topic], 0) for topic in topics}
        ends = self.call(client.end_offsets(list(partitions.values())))
        return {topic: ends[partition] for topic, partition in partitions.items()}

    def start_offsets(self, topics: Sequence[str]) -> Offsets:
        partitions = {topic: TopicPartition(self.names[topic], 0) for topic in topics}
        starts = self.call(self._meter.beginning_offsets(list(partitions.values())))
        return {topic: starts[partition] for topic, partition in partitions.items()}

    def fetch(self, topic: str, offset: int) -> list[TopicMessage]:
        """Read what really lies at an offset, outside any consumer group."""
        return self.call(self._fetch(topic, offset, TopicPartition(self.names[topic], 0)))

    async def _fetch(self, topic: str, offset: int, partition: TopicPartition) -> list[TopicMessage]:
        async with AsyncExitStack() as stack:
            consumer = AIOKafkaConsumer(**self.connection, auto_offset_reset="none", isolation_level=READ_COMMITTED)
            stack.push_async_callback(consumer.stop)  # even if it fails to start
            await consumer.start()
            consumer.assign([partition])
            consumer.seek(partition, offset)
            try:
                found = await consumer.getmany(timeout_ms=_FETCH_MS)
            except OffsetOutOfRangeError:
                raise UnavailableError(
                    f"Kafka no longer holds offset {offset} of {partition.topic}, which has not been read. "
                    "Run `prudentials rebuild`."
                ) from None
            position = await consumer.position(partition)
        arrivals = [to_topic_message(topic, message) for message in found.get(partition, ())]
        return arrivals or ([TopicMessage(topic, position - 1, None)] if position > offset else [])

    def release(self, offsets: Offsets) -> None:
        """Drop nothing: messages stay on the broker, for a rebuild, until the archive service trims them."""

    def trim(self, offsets: Offsets) -> None:
        before = {TopicPartition(self.names[topic], 0): RecordsToDelete(offset) for topic, offset in offsets.items()}
        self.call(self.admin.delete_records(before))

    def erase(self) -> None:
        """Delete the topics. The broker then forgets the groups' offsets, and in time the empty groups."""
        of_meters = [
            name for name in self.call(self.admin.list_topics()) if name.startswith(f"{self.namespace}.meter.")
        ]
        self.call(self.admin.delete_topics([*self.names.values(), *of_meters]))


@contextmanager
def kafka_topics(brokers: str, namespace: str, security: KafkaSecurity = PLAINTEXT) -> Iterator[KafkaTopics]:
    """Open the topics, and create any that are missing."""
    # It logs each retry. Whatever does not come right is raised, and reported once.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    loop = asyncio.new_event_loop()
    thread = Thread(target=loop.run_forever, name="Kafka client", daemon=True)
    thread.start()
    topics = KafkaTopics(brokers, namespace, security, loop)
    try:
        topics.open()
        yield topics
    finally:
        try:
            topics.close()
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()
