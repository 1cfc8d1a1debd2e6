"""Ingest's heartbeat has a thread of its own, since one load can outlast it."""

from collections.abc import Callable
from contextlib import suppress
from threading import Event

from redis import Redis, RedisError

from prudentials.runtime.attendance import attend
from prudentials.runtime.health import INGEST, Health, clear_health, write_health
from prudentials.runtime.settings import Settings

_BEAT_SECONDS = 1


def beat(redis: Redis, settings: Settings, health: Callable[[], Health], stop: Event) -> None:
    while not stop.is_set():
        with suppress(RedisError):
            write_health(redis, settings.namespace, health())
            attend(redis, settings, INGEST)
        stop.wait(_BEAT_SECONDS)
    with suppress(RedisError):
        clear_health(redis, settings.namespace, INGEST)
