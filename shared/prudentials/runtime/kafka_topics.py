"""Topics on Apache Kafka, each with one partition: creating them, writing to them and measuring them."""

import asyncio
import logging
from collections.abc import Coroutine, Iterable, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from threading import Thread
from typing import Any, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from aiokafka.errors import KafkaError, OffsetOutOfRangeError, TopicAlreadyExistsError, for_code

from prudentials.errors import UnavailableError
from prudentials.events.codec import MAX_MESSAGE_BYTES
from prudentials.events.topics import CARRIES, COMMITS, ENERGY, NOTICES, POSITIONS
from prudentials.runtime.kafka_security import PLAINTEXT, KafkaSecurity
from prudentials.runtime.transport import Offsets, Outgoing, Record, in_groups

T = TypeVar("T")

STAMP_HEADER = "prudentials-sequence"

_ANSWER_SECONDS = 25
_FETCH_MS = 500
_REPLICAS = 3
# What passes between services can be worked out again. The rest stays until it has been archived.
_RETENTION_MS = dict.fromkeys((ENERGY, POSITIONS, NOTICES), 14 * 24 * 3600 * 1000)


def to_record(topic: str, message: Any) -> Record:
    """From a message of Faust's or of aiokafka's."""
    stamp = dict(message.headers or ()).get(STAMP_HEADER)
    return Record(topic, message.offset, message.value or b"", stamp or b"")


class KafkaTopics:
    in_redis = False

    def __init__(self, brokers: str, namespace: str, security: KafkaSecurity, loop: asyncio.AbstractEventLoop) -> None:
        self.brokers, self.namespace, self.security = brokers, namespace, security
        self._connection = {"bootstrap_servers": brokers, **security.client_options}
        self.names = {topic: f"{namespace}.{topic}" for topic in (*CARRIES, COMMITS)}
        self._loop = loop
        self._clients = AsyncExitStack()

    def _call(self, work: Coroutine[Any, Any, T]) -> T:
        try:
            return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, _ANSWER_SECONDS), self._loop).result()
        except (KafkaError, OSError) as error:
            cause = str(error) or f"no answer in {_ANSWER_SECONDS} seconds"
            raise UnavailableError(f"Kafka at {self.brokers} failed ({cause}). {self.security.remedy}.") from error

    def open(self) -> None:
        self._call(self._open())

    def close(self) -> None:
        self._call(self._clients.aclose())

    async def _open(self) -> None:
        self._admin = AIOKafkaAdminClient(**self._connection)
        self._clients.push_async_callback(self._admin.close)
        await self._admin.start()
        await self._create_topics()
        # A client that never fetches, so that asking for offsets does not queue behind a long poll.
        self._meter = AIOKafkaConsumer(**self._connection)
        self._producer = AIOKafkaProducer(**self._connection, enable_idempotence=True, max_batch_size=MAX_MESSAGE_BYTES)
        for client in (self._meter, self._producer):
            self._clients.push_async_callback(client.stop)
            await client.start()

    async def _create_topics(self) -> None:
        present = set(await self._admin.list_topics())
        replicas = min(_REPLICAS, len((await self._admin.describe_cluster())["brokers"]))
        missing = [
            NewTopic(name, 1, replicas, topic_configs={"retention.ms": str(_RETENTION_MS.get(topic, -1))})
            for topic, name in self.names.items()
            if name not in present
        ]
        for name, code, *_ in (await self._admin.create_topics(missing)).topic_errors if missing else ():
            if code not in (0, TopicAlreadyExistsError.errno):
                raise UnavailableError(f"Kafka would not create {name} ({for_code(code).__name__}). Create it there.")
        for found in await self._admin.describe_topics(list(self.names.values())):
            if len(found["partitions"]) > 1:
                raise UnavailableError(
                    f"The topic {found['topic']} has {len(found['partitions'])} partitions. Create it with one."
                )

    def send(self, messages: Iterable[Outgoing]) -> None:
        for group in in_groups(messages):
            self._call(self._send(group))

    async def _send(self, group: Sequence[Outgoing]) -> None:
        acknowledgements = []
        for out in group:
            headers = [(STAMP_HEADER, out.stamp)] if out.stamp else None
            sent = await self._producer.send(self.names[out.topic], out.payload, partition=0, headers=headers)
            acknowledgements.append(sent)
        await asyncio.gather(*acknowledgements)

    def end_offsets(self, topics: Sequence[str]) -> Offsets:
        partitions = {topic: TopicPartition(self.names[topic], 0) for topic in topics}
        ends = self._call(self._meter.end_offsets(list(partitions.values())))
        return {topic: ends[partition] for topic, partition in partitions.items()}

    def start_offsets(self, topics: Sequence[str]) -> Offsets:
        partitions = {topic: TopicPartition(self.names[topic], 0) for topic in topics}
        starts = self._call(self._meter.beginning_offsets(list(partitions.values())))
        return {topic: starts[partition] for topic, partition in partitions.items()}

    def fetch(self, topic: str, offset: int) -> list[Record]:
        """What really lies at an offset, outside any consumer group."""
        return self._call(self._fetch(topic, offset))

    async def _fetch(self, topic: str, offset: int) -> list[Record]:
        partition = TopicPartition(self.names[topic], 0)
        async with AsyncExitStack() as stack:
            consumer = AIOKafkaConsumer(**self._connection, auto_offset_reset="none")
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
        records = [to_record(topic, message) for message in found.get(partition, ())]
        return records or ([Record(topic, position - 1, None)] if position > offset else [])

    def release(self, offsets: Offsets) -> None:
        """They stay on the broker, for a rebuild, until the archive service trims them."""

    def trim(self, offsets: Offsets) -> None:
        before = {TopicPartition(self.names[topic], 0): RecordsToDelete(offset) for topic, offset in offsets.items()}
        self._call(self._admin.delete_records(before))

    def erase(self) -> None:
        """The broker then forgets the groups' offsets, and in time the empty groups."""
        self._call(self._admin.delete_topics(list(self.names.values())))


@contextmanager
def kafka_topics(brokers: str, namespace: str, security: KafkaSecurity = PLAINTEXT) -> Iterator[KafkaTopics]:
    """The topics, created if they are not there."""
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
