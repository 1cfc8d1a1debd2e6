"""Drops from the topics what every reader has consumed and the record holds."""

import time
from typing import cast

from redis import Redis

from prudentials.events.fields import Model
from prudentials.events.topics import CARRIES, COMMITS, DEAD_LETTERS, readers_of
from prudentials.runtime.progress import Chain
from prudentials.runtime.recording import RecordMark
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.topics import Topics

_DEAD_LETTERS_HELD = 1000


class Consumed(Model):
    """Says how far the topics had been read at one moment, and the last commit made by then."""

    at: float
    generation: int
    commits: int
    offsets: dict[str, int]


def trim_topics(redis: Redis, settings: Settings, topics: Topics) -> None:
    """Each call either waits, or trims to the moment last noted and notes another."""
    key, mark = f"{settings.namespace}:runtime:consumed", RecordMark.read(redis, settings.namespace)
    stored = cast("bytes | None", redis.get(key))
    noted = Consumed.model_validate_json(stored) if stored else None
    if mark and noted and noted.generation == mark.generation:
        if time.time() < noted.at + settings.topic_hours * 3600 or mark.archived < noted.commits:
            return
        topics.trim(noted.offsets)
    offsets = dict(topics.end_offsets([DEAD_LETTERS] if topics.in_redis else [DEAD_LETTERS, COMMITS]))
    offsets[DEAD_LETTERS] = max(0, offsets[DEAD_LETTERS] - _DEAD_LETTERS_HELD)
    chain = Chain.read(redis, settings.namespace)
    offsets |= {topic: chain.passed_by_all(topic) for topic in CARRIES if readers_of(topic)}
    if (mark := RecordMark.read(redis, settings.namespace)) and mark.generation:
        noted = Consumed(at=time.time(), generation=mark.generation, commits=mark.commits, offsets=offsets)
        redis.set(key, noted.model_dump_json())
