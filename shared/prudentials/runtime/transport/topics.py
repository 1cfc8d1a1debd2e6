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
    """As many as are worth sending in one request."""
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
    """One namespace's topics, as a writer sees them. Any thread may call it."""

    @property
    def in_redis(self) -> bool:
        """Whether they share a Redis with the state, so that a commit can append to them directly."""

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
        """Of the oldest message that each still holds."""

    def fetch(self, topic: str, offset: int) -> list[TopicMessage]:
        """Some of what lies from an offset on, outside any service."""

    def trim(self, offsets: Offsets) -> None:
        """Drop what lies before these offsets, which is in the record."""

    def erase(self) -> None:
        """Remove the topics for good."""


def read_topic(topics: Topics, topic: str) -> Iterator[TopicMessage]:
    """Everything that it holds now."""
    offset, end = topics.start_offsets([topic])[topic], topics.end_offsets([topic])[topic]
    while offset < end:
        records = topics.fetch(topic, offset)
        yield from (record for record in records if record.payload is not None)
        offset = records[-1].offset + 1 if records else max(offset, topics.start_offsets([topic])[topic])
        end = end if records else min(end, topics.end_offsets([topic])[topic])


class Inbox(Protocol):
    """The topics that one service reads."""

    def read(self, offsets: Offsets, wait_seconds: float) -> list[TopicMessage] | None:
        """The next records from these committed offsets, as soon as there are any. None while it is a standby."""

    def give_way(self) -> None:
        """Another worker has committed, and may be the one that should."""

    def is_alive(self) -> bool:
        """False once it has failed beyond repair."""


class Publisher:
    """Any thread may use it. Each call keeps its messages' order within a topic, and returns once they are stored."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics

    def publish(self, *messages: Message) -> None:
        self.send((public_topic_for(message), payload) for message in messages for payload in encode(message))

    def send(self, payloads: Iterable[tuple[str, bytes]]) -> None:
        """Messages that are already encoded, each with its topic."""
        self._topics.send(Outgoing(topic, payload) for topic, payload in payloads)
