"""Heartbeats. A service that has not been heard from is unhealthy: silence is never taken as well-being."""

from collections.abc import Callable
from contextlib import suppress
from threading import Event
from typing import cast

from redis import Redis, RedisError

from prudentials.events.fields import Model
from prudentials.events.topics import CHAIN
from prudentials.market_time import DAY
from prudentials.runtime.recording import mark_key

SILENT_SECONDS = 30
ARCHIVE, INGEST = "archive", "ingest"
_BEAT_SECONDS = 1
# A system need not have ingest. One that has had it misses it for this long, by when its metering is stale too.
_MISSED_SECONDS = 7 * DAY


class Health(Model):
    service: str
    ok: bool
    running: bool = True
    error: str | None = None
    lag: int = 0
    dead_letters: int = 0


def silent(service: str) -> Health:
    return Health(service=service, ok=False, running=False, error="It is not running, or is not answering.")


def _key(namespace: str, service: str) -> str:
    return f"{namespace}:runtime:health:{service}"


def write_health(redis: Redis, namespace: str, health: Health) -> None:
    """Redis expires it, so no two machines' clocks are compared."""
    redis.set(_key(namespace, health.service), health.model_dump_json(), ex=SILENT_SECONDS)


def clear_health(redis: Redis, namespace: str, service: str) -> None:
    redis.delete(_key(namespace, service))


def _had_ingest_key(namespace: str) -> str:
    return f"{namespace}:runtime:had-ingest"


def beat_for_ingest(redis: Redis, namespace: str, health: Callable[[], Health], stop: Event) -> None:
    """For a thread of its own, since one load can outlast a heartbeat."""
    while not stop.is_set():
        with suppress(RedisError):
            write_health(redis, namespace, health())
            redis.set(_had_ingest_key(namespace), 1, ex=_MISSED_SECONDS)
        stop.wait(_BEAT_SECONDS)
    with suppress(RedisError):
        clear_health(redis, namespace, INGEST)


def read_health(redis: Redis, namespace: str) -> list[Health]:
    """The chain, upstream first, then ingest while it is failing or missed, then the archive if one is kept."""
    names = [*CHAIN, INGEST, ARCHIVE] if redis.exists(mark_key(namespace)) else [*CHAIN, INGEST]
    keys = [_had_ingest_key(namespace), *(_key(namespace, name) for name in names)]
    had_ingest, *beats = cast("list[bytes | None]", redis.mget(keys))
    heard = (
        Health.model_validate_json(beat) if beat else silent(name)
        for name, beat in zip(names, beats, strict=True)
        if beat or had_ingest or name != INGEST
    )
    return [health for health in heard if health.service != INGEST or not health.ok]
