"""Calls to Redis on a tick's path, which the client's own methods would take longer to prepare than Redis to run."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import hiredis
from redis import Redis
from redis.exceptions import NoScriptError

Command = tuple[str | bytes | int, ...]
_pack: Callable[[Any], bytes] = hiredis.pack_command


class _Kept(threading.local):
    redis: Redis | None = None
    connection: Any = None


_kept = _Kept()


@contextmanager
def keeping_a_connection(redis: Redis) -> Iterator[None]:
    """For this thread's exchanges, which then skip the pool and its check that Redis has not hung up meanwhile."""
    _kept.redis = redis
    try:
        yield
    finally:
        connection, _kept.redis, _kept.connection = _kept.connection, None, None
        if connection:
            redis.connection_pool.release(connection)


def exchange(redis: Redis, *commands: Command) -> list[Any]:
    """Send them together, and return the replies as Redis gave them. Nothing is tried twice."""
    keeping = _kept.redis is redis
    connection: Any = (keeping and _kept.connection) or redis.connection_pool.get_connection()
    try:
        connection.send_packed_command([b"".join(map(_pack, commands))])
        return [connection.read_response() for _ in commands]
    except BaseException:
        connection.disconnect()  # or its next user would be given the replies that are still to come
        raise
    finally:
        if keeping:
            _kept.connection = connection
        else:
            redis.connection_pool.release(connection)


class Script:
    def __init__(self, source: str) -> None:
        self._source, self._sha = source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()

    def run(self, redis: Redis, keys: Command, arguments: Command) -> Any:
        call = ("EVALSHA", self._sha, len(keys), *keys, *arguments)
        try:
            return exchange(redis, call)[0]
        except NoScriptError:
            return exchange(redis, ("SCRIPT", "LOAD", self._source), call)[1]
