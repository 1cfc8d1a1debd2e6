"""A copy in memory of some services' state at one moment, for work that takes longer than the state holds still."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

from redis import Redis

# A larger Redis is read where it lies, since copying it would take longer than most work on it.
_MOST_BYTES = 100_000_000


def is_small(redis: Redis) -> bool:
    return bool(redis.info("memory")["used_memory"] <= _MOST_BYTES)


class StateCopy:
    """Answers as Redis did for the services that were copied, and asks Redis about any other."""

    def __init__(self, redis: Redis, namespace: str, services: Iterable[str]) -> None:
        self._redis, self._prefixes = redis, tuple(f"{namespace}:{service}:" for service in services)
        every = (key.decode() for key in redis.scan_iter(f"{namespace}:*", count=10_000, _type="hash"))
        names = [name for name in every if name.startswith(self._prefixes)]
        with redis.pipeline(transaction=False) as pipeline:
            for name in names:
                pipeline.hgetall(name)
            self._tables: dict[str, dict[bytes, bytes]] = dict(zip(names, pipeline.execute(), strict=True))

    def hgetall(self, name: str, /) -> Mapping[bytes, bytes]:
        if name.startswith(self._prefixes):
            return self._tables.get(name, {})
        return cast("dict[bytes, bytes]", self._redis.hgetall(name))

    def hmget(self, name: str, keys: list[str], /) -> Any:
        if name.startswith(self._prefixes):
            return [self.hgetall(name).get(key.encode()) for key in keys]
        return self._redis.hmget(name, keys)

    def hkeys(self, name: str, /) -> Any:
        return list(self.hgetall(name)) if name.startswith(self._prefixes) else self._redis.hkeys(name)
