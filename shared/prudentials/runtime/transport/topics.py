"""What the service loop asks of whatever carries the topics, and publishing to the public ones."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from prudentials.events.codec import encode
from prudentials.events.message import Message
from prudentials.events.topics import public_topic_for

Offsets = Mapping[str, int]  # for each topic, the offset of the next message

_GROUP_BYTES = 1024 * 1024
_GROUP_MESSAGES = 500


@dataclass(frozen=True)
class Outgoing:
    topic: str
    payload: bytes
    stamp: bytes = b""  # who wrote it and its number, on the topics between services
    message: Message | None = field(default=None, compare=False)  # what the payload was made from


@dataclass(frozen=True)
class TopicMessage:
    topic: str
    offset: int
    payload: bytes | None  # None where the broker used the offset for itself
    stamp: bytes = b""
    message: Message | None = field(default=None, compare=False)  # if it was handed over within one process


def in_groups(messages: Iterable[Outgoing]) -> Iterator[list[Outgoing]]:
    """Group the messages into as many as are worth sending in one request."""
    group: list[Outgoing] = []
    size = 0
    for message in messages:
        group.append(message)
        size += len(message.payload)
        if size >= _GROUP_BYTES or len(group) == _GROUP_MESSAGES:
            yield group
            group, size = [], 0
    if group:
        yield group


class Topics(Protocol):
    """Stands for one namespace's topics, as a writer sees them. Any thread may call it."""

    @property
    def in_redis(self) -> bool:
        """Say whether the topics share a Redis with the state, so that a commit can append to them directly."""

    def send(self, messages: Iterable[Outgoing]) -> None:
        """Append in order, and return once every message is stored."""

    def end_offsets(self, topics: Sequence[str]) -> Offsets: ...

    def readable_ends(self, topics: Sequence[str]) -> Offsets:
        """Return the ends, or where another producer's open transaction begins, since nothing after it can be read."""

    def check_settings(self) -> None:
        """Raise `UnavailableError` if the server is set up so that it could lose messages."""

    def release(self, offsets: Offsets) -> None:
        """Every reader has committed these offsets, so what lies before them may be dropped."""

    def start_offsets(self, topics: Sequence[str]) -> Offsets:
        """Return the offset of the oldest message that each topic still holds."""

    def fetch(self, topic: str, offset: int) -> list[TopicMessage]:
        """Read some of the messages from an offset on, outside any service."""

    def trim(self, offsets: Offsets) -> None:
        """Drop what lies before these offsets, which is in the record."""

    def erase(self) -> None:
        """Remove the topics for good."""


def read_topic(topics: Topics, topic: str) -> Iterator[TopicMessage]:
    """Yield every message that a topic holds now."""
    offset, end = topics.start_offsets([topic])[topic], topics.end_offsets([topic])[topic]
    while offset < end:
        arrivals = topics.fetch(topic, offset)
        yield from (incoming for incoming in arrivals if incoming.payload is not None)
        offset = arrivals[-1].offset + 1 if arrivals else max(offset, topics.start_offsets([topic])[topic])
        end = end if arrivals else min(end, topics.end_offsets([topic])[topic])


class Inbox(Protocol):
    """Stands for the topics that one service reads."""

    def read(self, offsets: Offsets, wait_seconds: float) -> list[TopicMessage] | None:
        """Return the messages after these offsets as soon as there are any, or None while the worker is a standby."""

    def give_way(self) -> None:
        """Another worker has committed, and may be the one that should."""

    def is_alive(self) -> bool:
        """Return False once the inbox has failed beyond repair."""


class Publisher:
    """Publishes inputs from any thread. A call keeps their order within a topic, and returns once they are stored."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics

    def publish(self, *messages: Message) -> None:
        self.send((public_topic_for(message), payload) for message in messages for payload in encode(message))

    def send(self, payloads: Iterable[tuple[str, bytes]]) -> None:
        """Send messages that are already encoded, each with its topic."""
        self._topics.send(Outgoing(topic, payload) for topic, payload in payloads)
