"""How far each service has got, and the numbering by which a reader knows that nothing was lost or repeated."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Self, cast

import orjson
from pydantic import BaseModel, Field
from redis import Redis

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.topics import CHAIN, PUBLIC_TOPICS, readers_of
from prudentials.runtime import versions
from prudentials.runtime.transport.topics import Offsets, TopicMessage


@cache
def is_head(service: str) -> bool:
    """Say whether the service reads the public topics, whose messages are not numbered."""
    return CHAIN[service].reads == PUBLIC_TOPICS


@cache
def writers_for(service: str) -> list[str]:
    return [name for name, wiring in CHAIN.items() if wiring.writes in CHAIN[service].reads]


class Progress(BaseModel):
    """Says how far one service has read and sent. It is committed together with the service's state."""

    format: int = Field(default_factory=lambda: versions.FORMAT)
    in_redis: bool = Field(description="Whether the offsets are those of Redis Streams, and not of Kafka.")
    version: int = Field(0, description="Counts commits.")
    epoch: str = Field(default_factory=lambda: secrets.token_hex(6), description="Changes only if state is lost.")
    offsets: dict[str, int]
    sent: int = 0
    seen: dict[str, tuple[str, int]] = Field({}, description="For each writer, its epoch and last number applied.")
    dead_letters: int = 0
    resting: bool = Field(False, description="It had nothing left to do of its own.")

    @classmethod
    def stored(cls, value: bytes | str, namespace: str) -> Self:
        document = orjson.loads(value)
        try:
            versions.steps_from(document.get("format"), f"The state in {namespace}")
        except RefusedError as error:
            raise UnavailableError(str(error)) from None
        return cls.model_validate(document)

    def next_stamp(self, service: str) -> bytes:
        self.sent += 1
        return f"{service}/{self.epoch}/{self.sent}".encode()

    def last_seen(self, writer: str) -> int:
        return self.seen[writer][1] if writer in self.seen else 0

    def admit(self, service: str, incoming: TopicMessage) -> bool:
        """Count a message from another service. Return False for a repeat."""
        writer, epoch, number = _parse_stamp(service, incoming)
        known_epoch, last = self.seen.get(writer, (epoch, 0))
        if epoch == known_epoch and number == last + 1:
            self.seen[writer] = (epoch, number)
            return True
        where = f"{incoming.topic} at offset {incoming.offset}"
        if epoch != known_epoch and _generation(epoch) < _generation(known_epoch):
            return False  # sent from before a rebuild, which has sent it again if it was wanted
        if epoch != known_epoch:
            raise UnavailableError(f"{where} is from a {writer} that has lost its state. Run `prudentials rebuild`.")
        if number > last + 1:
            raise UnavailableError(
                f"{where} is message {number} from {writer}, but {last + 1} never came. Run `prudentials rebuild`."
            )
        return False


def _generation(epoch: str) -> int:
    """Return the generation of an epoch. A rebuild names each epoch after its generation, as g17."""
    return int(epoch[1:]) if epoch.startswith("g") and epoch[1:].isdecimal() else 0


def _parse_stamp(service: str, incoming: TopicMessage) -> tuple[str, str, int]:
    parts = incoming.stamp[:100].decode("ascii", "replace").split("/")
    if len(parts) != 3 or parts[0] not in writers_for(service) or not parts[2].isdecimal():
        raise RefusedError(f"Only services write to {incoming.topic}. Publish to one of {', '.join(PUBLIC_TOPICS)}.")
    return parts[0], parts[1], int(parts[2])


def progress_key(namespace: str) -> str:
    return f"{namespace}:runtime:progress"


@lru_cache(maxsize=32)
def _parsed(value: bytes, namespace: str) -> Progress:
    return Progress.stored(value, namespace)


@dataclass(frozen=True)
class Chain:
    """Holds every service's progress at one moment. A service that has never committed is absent."""

    services: Mapping[str, Progress]

    @classmethod
    def read(cls, redis: Redis, namespace: str) -> Self:
        return cls.of(cast("dict[bytes, bytes]", redis.hgetall(progress_key(namespace))), namespace)

    @classmethod
    def of(cls, stored: Mapping[bytes, bytes], namespace: str) -> Self:
        return cls({name.decode(): _parsed(value, namespace) for name, value in stored.items()})

    def offset(self, service: str, topic: str) -> int:
        return self.services[service].offsets[topic] if service in self.services else 0

    def waiting_for(self, reader: str, progress: Progress | None = None) -> int:
        """Count the messages that other services have committed and this service has not yet applied."""
        progress = progress or self.services.get(reader)
        waiting = 0
        for name in writers_for(reader):
            if writer := self.services.get(name):
                waiting += writer.sent - (progress.last_seen(name) if progress else 0)
        return waiting

    def backlog(self, service: str) -> int:
        """Count the messages that are waiting anywhere downstream of a service."""
        return sum(map(self.waiting_for, _downstream(service)))

    def behind(self, service: str, *, sending: bool) -> frozenset[str]:
        """Name the services downstream of one that have yet to apply all that it has sent, or is now `sending`."""
        late = {name for name in _downstream(service) if sending or self.waiting_for(name)}
        return frozenset(late.union(*map(_downstream, late)))

    def passed_by_all(self, topic: str) -> int:
        return min(self.offset(reader, topic) for reader in readers_of(topic))

    def drained(self, public_ends: Offsets) -> bool:
        """Say whether everything before these offsets of the public topics has had its whole effect."""
        return (
            all(name in self.services and self.services[name].resting for name in CHAIN)
            and all(self.passed_by_all(topic) >= end for topic, end in public_ends.items())
            and not any(self.waiting_for(name) for name in CHAIN)
        )


@cache
def _downstream(service: str) -> set[str]:
    readers = readers_of(CHAIN[service].writes)
    return set(readers).union(*map(_downstream, readers))
