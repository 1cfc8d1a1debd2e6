"""How a service is faring: its heartbeat, and its Prometheus metrics. A silent service is unhealthy.

The day on which each last ran is part of the record, so a wipe of Redis does not make an absence look normal.
"""

import time
from contextlib import suppress
from typing import cast

from prometheus_client import Counter, Gauge, Histogram
from redis import Redis

from prudentials.events.fields import Model
from prudentials.events.topics import CHAIN
from prudentials.market_time import day_at
from prudentials.runtime.process.partitions import has_meters, read_partitions
from prudentials.runtime.recording import RebuildingError, is_rebuilding, mark_key
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.store import keep

SILENT_SECONDS = 30
ARCHIVE, INGEST, CONSOLE = "archive", "ingest", "console"
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)

_EVENTS = Counter("prudentials_events", "Messages, files or requests handled.", ["service"])
_ERRORS = Counter("prudentials_errors", "Inputs refused, and failures of the service itself.", ["service", "kind"])
_LAG = Gauge("prudentials_lag", "Messages or files waiting for the service.", ["service"])
_BATCH = Histogram("prudentials_batch_seconds", "Time to handle and commit a batch.", ["service"], buckets=_BUCKETS)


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
    """Store a service's health. Redis expires the key, so no two machines' clocks are compared."""
    redis.set(_key(namespace, health.service), health.model_dump_json(), ex=SILENT_SECONDS)


def clear_health(redis: Redis, namespace: str, service: str) -> None:
    redis.delete(_key(namespace, service))


def read_beat(redis: Redis, namespace: str, service: str) -> Health:
    beat = cast("bytes | None", redis.get(_key(namespace, service)))
    return Health.model_validate_json(beat) if beat else silent(service)


def read_health(redis: Redis, namespace: str) -> list[Health]:
    """List the health of the chain, of any meters, of ingest if it is failing or missed, and of any archive."""
    names = [*CHAIN, INGEST, ARCHIVE] if redis.exists(mark_key(namespace)) else [*CHAIN, INGEST]
    beats = cast("list[bytes | None]", redis.mget([_key(namespace, name) for name in names]))
    heard = {name: Health.model_validate_json(beat) for name, beat in zip(names, beats, strict=True) if beat}
    is_failing = INGEST in heard and not heard[INGEST].ok
    is_missed = INGEST not in heard and is_expected(redis, namespace, INGEST)
    if not (is_failing or is_missed):
        names.remove(INGEST)
    found = [heard.get(name) or silent(name) for name in names]
    return [*found[: len(CHAIN)], *read_meters_health(redis, namespace), *found[len(CHAIN) :]]


def read_meters_health(redis: Redis, namespace: str) -> list[Health]:
    """A service for single meters is well when all its partitions are. A system with no meters needs neither."""
    statuses = read_partitions(redis, namespace) if has_meters(redis, namespace) else []
    found = []
    for service in dict.fromkeys(status.service for status in statuses):
        own = [status for status in statuses if status.service == service]
        error = next((status.error for status in own if status.error), None)
        health = Health(service=service, ok=error is None, error=error, lag=sum(status.lag for status in own))
        found.append(health if all(status.worker for status in own) else silent(service))
    return found


LAST_SEEN = "attendance"
_MISSED_DAYS = 7


def attend(redis: Redis, settings: Settings, service: str) -> None:
    """Note that the service is running. This may be called often, and commits once a day."""
    state, today = State(redis, settings.namespace, LAST_SEEN), day_at(int(time.time()))
    if state.table("days").get_json(service, 0) < today and not is_rebuilding(redis, settings):
        state.table("days").put_json(service, today)
        with suppress(RebuildingError):
            keep(redis, settings.namespace, state)


def is_expected(redis: Redis, namespace: str, service: str) -> bool:
    last: int = State(redis, namespace, LAST_SEEN).table("days").get_json(service, 0)
    return day_at(int(time.time())) - last <= _MISSED_DAYS


class Metrics:
    """Exposes one service's series at zero from the start, so that the first error shows as an increase."""

    def __init__(self, service: str) -> None:
        self.events = _EVENTS.labels(service)
        self.refusals = _ERRORS.labels(service, "refused")
        self.failures = _ERRORS.labels(service, "failed")
        self.lag = _LAG.labels(service)
        self.batch_seconds = _BATCH.labels(service)
