"""Redis's side of the record: the mark that ties it to one, and the commits that wait to be archived."""

from dataclasses import dataclass
from typing import Self, cast

from redis import Redis

from prudentials.errors import UnavailableError
from prudentials.runtime.settings import Settings

REBUILDING = "Redis is being rebuilt from the record. If this lasts, check that the archive service is running."

RECORD_FUNCTION = """
local function record(mark, commits, packed)
    local number = redis.call('HINCRBY', mark, 'commits', 1)
    redis.call('XADD', commits, string.format('0-%d', number), 'commit', packed)
end
"""


class RebuildingError(UnavailableError):
    def __init__(self) -> None:
        super().__init__(REBUILDING)


def mark_key(namespace: str) -> str:
    return f"{namespace}:runtime:record"


def commits_key(namespace: str) -> str:
    return f"{namespace}:runtime:commits"


@dataclass(frozen=True)
class RecordMark:
    """Ties a Redis to a record. While Redis has a mark, every commit is added to the record."""

    record: str  # the id of the record that this state came from; empty while it is rebuilt from nothing
    format: int
    generation: int  # rises with each rebuild, and is 0 during one, when nothing may commit
    commits: int
    archived: int

    @classmethod
    def read(cls, redis: Redis, namespace: str) -> Self | None:
        stored = cast("dict[bytes, bytes]", redis.hgetall(mark_key(namespace)))
        numbers = (int(stored.get(name, 0)) for name in (b"format", b"generation", b"commits", b"archived"))
        return cls(stored.get(b"record", b"").decode(), *numbers) if stored else None


def generation_of(redis: Redis, namespace: str) -> bytes:
    """Return a value that changes with each rebuild."""
    return cast("bytes | None", redis.hget(mark_key(namespace), "generation")) or b""


def is_rebuilding(redis: Redis, settings: Settings) -> bool:
    """Say whether Redis is being rebuilt, or has been wiped. Its emptiness must not pass for a quiet market."""
    generation = redis.hget(mark_key(settings.namespace), "generation")
    return settings.record is not None if generation is None else generation in (b"0", "0")
