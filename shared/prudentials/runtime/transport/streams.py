"""Topics as Redis Streams. The message at offset n has the id 0-(n + 1), so offsets count up as Kafka's do."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

from redis import Redis

from prudentials.events.topics import CARRIES, METERING
from prudentials.runtime.transport.topics import Offsets, Outgoing, TopicMessage, in_groups

APPEND_FUNCTION = """
local function append(ends, stream, stamp, payload)
    local number = redis.call('HINCRBY', ends, stream, 1)
    redis.call('XADD', stream, string.format('0-%d', number), 'stamp', stamp, 'payload', payload)
end
"""
_SEND = APPEND_FUNCTION + "for i = 2, #KEYS do append(KEYS[1], KEYS[i], ARGV[2 * i - 3], ARGV[2 * i - 2]) end"
_TRIM = """
local keep = tonumber(redis.call('HGET', KEYS[1], KEYS[2]) or 0) - tonumber(ARGV[1])
if keep >= 0 and redis.call('XLEN', KEYS[2]) > keep then redis.call('XTRIM', KEYS[2], 'MAXLEN', keep) end
"""
_READ_MESSAGES = 32
# A price waits for what was read before it, so large metering, and the first read after a lull, take only a few.
_READ_AMID_METERING, _LARGE_BYTES = 4, 100_000


def stream_key(namespace: str, topic: str) -> str:
    return f"{namespace}:topic:{topic}"


def ends_key(namespace: str) -> str:
    return f"{namespace}:runtime:ends"


def _by_stream(found: Any) -> Any:
    """List each stream with its entries. The client gives a mapping instead when a URL asks for RESP3."""
    if isinstance(found, dict):
        return [(key, entries[0]) for key, entries in found.items()]
    return found or ()


class Streams:
    """Serves both as the topics and as any service's inbox."""

    in_redis = True

    def __init__(self, redis: Redis, namespace: str) -> None:
        self._redis = redis
        self._ends = ends_key(namespace)
        self._keys = {topic: stream_key(namespace, topic) for topic in CARRIES}
        self._topics = {key.encode(): topic for topic, key in self._keys.items()}
        self._send, self._trim = redis.register_script(_SEND), redis.register_script(_TRIM)
        self._amid_metering = False

    def send(self, messages: Iterable[Outgoing]) -> None:
        for group in in_groups(messages):
            keys = (self._ends, *(self._keys[message.topic] for message in group))
            self._send(keys, [part for message in group for part in (message.stamp, message.payload)])

    def end_offsets(self, topics: Sequence[str]) -> Offsets:
        ends = cast("list[bytes | None]", self._redis.hmget(self._ends, [self._keys[topic] for topic in topics]))
        return {topic: int(end or 0) for topic, end in zip(topics, ends, strict=True)}

    def readable_ends(self, topics: Sequence[str]) -> Offsets:
        return self.end_offsets(topics)

    def check_settings(self) -> None:
        """Check nothing, since streams have no settings but those of their Redis."""

    def start_offsets(self, topics: Sequence[str]) -> Offsets:
        with self._redis.pipeline() as transaction:
            for topic in topics:
                transaction.hget(self._ends, self._keys[topic]).xlen(self._keys[topic])  # type: ignore[union-attr]
            found = transaction.execute()
        return {topic: int(end or 0) - held for topic, end, held in zip(topics, found[::2], found[1::2], strict=True)}

    def fetch(self, topic: str, offset: int) -> list[TopicMessage]:
        return self.read({topic: offset}, 0)

    def release(self, offsets: Offsets) -> None:
        self.trim(offsets)

    def trim(self, offsets: Offsets) -> None:
        for topic, offset in offsets.items():
            self._trim((self._ends, self._keys[topic]), (offset,))

    def erase(self) -> None:
        self._redis.unlink(self._ends, *self._keys.values())

    def give_way(self) -> None:
        """Streams have no standbys."""

    def is_alive(self) -> bool:
        return True

    def read(self, offsets: Offsets, wait_seconds: float) -> list[TopicMessage]:
        return self._topic_messages(offsets, self._xread(self._redis, offsets, wait_seconds))

    def read_with_ends(self, offsets: Offsets, wait_seconds: float) -> tuple[list[TopicMessage], dict[str, int]]:
        """Read messages, and where every topic ended just afterwards, in one round trip."""
        with self._redis.pipeline(transaction=False) as pipeline:
            if offsets:
                self._xread(pipeline, offsets, wait_seconds)
            pipeline.hmget(self._ends, list(self._keys.values()))
            *found, ends = pipeline.execute()
        arrivals = self._topic_messages(offsets, found[0]) if offsets else []
        return arrivals, {topic: int(end or 0) for topic, end in zip(self._keys, ends, strict=True)}

    def expect_ends(self, expect: Callable[[str, str, bytes], None], ends: Offsets) -> None:
        for topic, end in ends.items():
            expect(self._ends, self._keys[topic], b"%d" % end if end else b"")

    def _xread(self, redis: Redis, offsets: Offsets, wait_seconds: float) -> Any:
        most = _READ_AMID_METERING if METERING in offsets and self._amid_metering else _READ_MESSAGES
        after: dict[Any, Any] = {self._keys[topic]: f"0-{offset}" for topic, offset in offsets.items()}
        return redis.xread(after, count=most, block=round(wait_seconds * 1000) or None)

    def _topic_messages(self, offsets: Offsets, found: Any) -> list[TopicMessage]:
        arrivals = [
            TopicMessage(self._topics[key], int(id_[2:]) - 1, fields[b"payload"], fields[b"stamp"])
            for key, entries in _by_stream(found)
            for id_, fields in entries
        ]
        if METERING in offsets:
            metering = sum(len(incoming.payload or b"") for incoming in arrivals if incoming.topic == METERING)
            self._amid_metering = not arrivals or metering >= _LARGE_BYTES
        return arrivals
