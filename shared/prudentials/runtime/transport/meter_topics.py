"""The partitioned topics of single meters, on Kafka. They are made when they are first used."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import RecordsToDelete

from prudentials.errors import UnavailableError
from prudentials.events.meters.blocks import Block, pack
from prudentials.events.meters.messages import METER_PARTITIONS, POINT_PARTITIONS, STANDING
from prudentials.runtime.transport.kafka_topics import KafkaTopics

FILES, READINGS, TABLE, SUBTOTALS = "meter.files", "meter.readings", "meter.standing", "meter.subtotals"
PARTITIONS_OF = dict.fromkeys((FILES, READINGS, TABLE), METER_PARTITIONS) | {SUBTOTALS: POINT_PARTITIONS}

_MOST_BYTES = 17 * 2**20  # a chunk of NEM12, even if it did not compress
_USUAL_BYTES = 2**22
# The topics are trimmed by their readers, which frees whole segments.
_SETTINGS = {"max.message.bytes": str(_MOST_BYTES), "segment.bytes": str(2**26)}
_FETCH_MS = 200


class TopicPlace(NamedTuple):
    topic: str
    partition: int


class Arrival(NamedTuple):
    place: TopicPlace
    offset: int
    payload: bytes


def _messages(blocks: Sequence[Block]) -> Iterator[tuple[int, bytes]]:
    """Pack the blocks into messages, each with its partition."""
    held: dict[int, list[Block]] = defaultdict(list)
    sizes: dict[int, int] = defaultdict(int)
    for block in blocks:
        size, partition = len(block.head) + len(block.body), block.partition
        if held[partition] and sizes[partition] + size > _USUAL_BYTES:
            yield partition, pack(held.pop(partition))
            del sizes[partition]
        held[partition].append(block)
        sizes[partition] += size
    yield from ((partition, pack(own)) for partition, own in held.items())


class MeterTopics:
    def __init__(self, kafka: KafkaTopics) -> None:
        self.kafka = kafka
        self.names = {topic: f"{kafka.namespace}.{topic}" for topic in PARTITIONS_OF}
        self._fetched_to: dict[TopicPlace, int] = {}
        kafka.call(self._open())

    async def _open(self) -> None:
        await self.kafka.create(PARTITIONS_OF, _SETTINGS)
        for each in await self.kafka.admin.describe_topics(list(self.names.values())):
            needed = PARTITIONS_OF[each["topic"].removeprefix(f"{self.kafka.namespace}.")]
            if len(each["partitions"]) not in (0, needed):  # a broker may not yet have heard of a new topic
                raise UnavailableError(
                    f"{each['topic']} must have {needed} partitions. Delete it, to have it made again."
                )
        connection = self.kafka.connection
        self._meter = AIOKafkaConsumer(**connection)  # which never fetches, and so answers at once
        self._consumer = AIOKafkaConsumer(**connection, auto_offset_reset="earliest", fetch_max_bytes=_MOST_BYTES)
        self._producer = AIOKafkaProducer(**connection, enable_idempotence=True, max_request_size=_MOST_BYTES)
        await self.kafka.start(self._meter, self._consumer, self._producer)

    def _named(self, places: Collection[TopicPlace]) -> dict[TopicPlace, TopicPartition]:
        return {place: TopicPartition(self.names[place.topic], place.partition) for place in places}

    def send(self, topic: str, blocks: Sequence[Block]) -> None:
        """Send each block to its partition, and return once all are stored."""
        if blocks:
            self.kafka.call(self._send(self.names[topic], list(_messages(blocks))))

    async def _send(self, name: str, messages: list[tuple[int, bytes]]) -> None:
        await asyncio.gather(*[await self._producer.send(name, each, partition=number) for number, each in messages])

    def store(self, blocks: Sequence[Block]) -> None:
        """The meters table has a topic of its own, because it is needed for good."""
        self.send(TABLE, [block for block in blocks if block.day == STANDING])
        self.send(READINGS, [block for block in blocks if block.day != STANDING])

    def starts(self, places: Collection[TopicPlace]) -> dict[TopicPlace, int]:
        named = self._named(places)
        found = self.kafka.call(self._meter.beginning_offsets(list(named.values()))) if named else {}
        return {place: found[partition] for place, partition in named.items()}

    def ends(self, places: Collection[TopicPlace]) -> dict[TopicPlace, int]:
        named = self._named(places)
        found = self.kafka.call(self._meter.end_offsets(list(named.values()))) if named else {}
        return {place: found[partition] for place, partition in named.items()}

    def fetch(self, offsets: Mapping[TopicPlace, int]) -> list[Arrival]:
        """Read from these offsets, or from the start of what is left, outside any consumer group."""
        return self.kafka.call(self._fetch(offsets))

    async def _fetch(self, offsets: Mapping[TopicPlace, int]) -> list[Arrival]:
        named, fetched_to, self._fetched_to = self._named(offsets), self._fetched_to, {}
        if offsets != fetched_to:  # or what the consumer has read ahead would be thrown away
            self._consumer.assign(list(named.values()))
            for place, offset in offsets.items():
                self._consumer.seek(named[place], offset)
        found = await self._consumer.getmany(timeout_ms=_FETCH_MS)
        arrivals = [
            Arrival(place, message.offset, message.value or b"")
            for place, partition in named.items()
            for message in found.get(partition, ())
        ]
        self._fetched_to = {**offsets, **{each.place: each.offset + 1 for each in arrivals}}
        return arrivals

    def trim(self, place: TopicPlace, offset: int) -> None:
        self.kafka.call(self.kafka.admin.delete_records({self._named([place])[place]: RecordsToDelete(offset)}))
