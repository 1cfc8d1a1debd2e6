"""Heartbeats. A service that has not been heard from is unhealthy: silence is never taken as well-being."""

from typing import cast

from redis import Redis

from prudentials.events.fields import Model
from prudentials.events.topics import CHAIN
from prudentials.runtime.attendance import is_expected
from prudentials.runtime.recording import mark_key

SILENT_SECONDS = 30
ARCHIVE, INGEST, CONSOLE = "archive", "ingest", "console"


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


def read_beat(redis: Redis, namespace: str, service: str) -> Health:
    beat = cast("bytes | None", redis.get(_key(namespace, service)))
    return Health.model_validate_json(beat) if beat else silent(service)


def read_health(redis: Redis, namespace: str) -> list[Health]:
    """The chain, upstream first, then ingest while it is failing or missed, then the archive if one is kept."""
    names = [*CHAIN, INGEST, ARCHIVE] if redis.exists(mark_key(namespace)) else [*CHAIN, INGEST]
    beats = cast("list[bytes | None]", redis.mget([_key(namespace, name) for name in names]))
    heard = {name: Health.model_validate_json(beat) for name, beat in zip(names, beats, strict=True) if beat}
    is_failing = INGEST in heard and not heard[INGEST].ok
    is_missed = INGEST not in heard and is_expected(redis, namespace, INGEST)
    if not (is_failing or is_missed):
        names.remove(INGEST)
    return [heard.get(name) or silent(name) for name in names]
