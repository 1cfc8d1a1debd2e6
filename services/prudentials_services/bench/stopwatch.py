"""Times an interval through a running system. It watches from another process, so as not to slow the services."""

import signal
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import NamedTuple

from redis import Redis

from prudentials.events.control import Tick
from prudentials.events.topics import CHAIN, POSITIONS, readers_of
from prudentials.market_time import Instant
from prudentials.runtime.progress import Chain, Progress, progress_key
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis, open_topics
from prudentials.runtime.transport.streams import ends_key, stream_key
from prudentials.runtime.transport.topics import Publisher, Topics
from prudentials.state.views import Views

Feeds = list[tuple[str, bytes]]
TimeInterval = Callable[[Feeds, Instant], float]

_LOOK_SECONDS = 0.001  # on Kafka, each figure is too high by up to this much
_WAIT_MS = 100
_CHECK_SECONDS = 1


class _Look(NamedTuple):
    at: float
    end: Instant  # of the interval whose positions could be read
    services: Mapping[str, Progress]
    positions_sent: int


@lru_cache(maxsize=1)
def _end_of(tick: bytes) -> Instant:
    return Tick.model_validate_json(tick).end


class _Watcher:
    def __init__(self, redis: Redis, namespace: str, topics: Topics) -> None:
        self._redis, self._namespace, self._topics = redis, namespace, topics
        self._positions = Views(redis, namespace).ledger.table("positions").key

    def interval_ms(self, feeds: Feeds, end: Instant) -> float:
        """Time an interval from publishing its feeds until its positions are readable and alerts has its notices."""
        after = self._topics.end_offsets([POSITIONS])[POSITIONS] if self._topics.in_redis else None
        started = time.perf_counter()
        Publisher(self._topics).send(feeds)
        while (look := self._look(after)).end < end:
            after = None if after is None else look.positions_sent
        return 1000 * (self._follow("ledger", look).at - started)

    def _look(self, after: int | None = None) -> _Look:
        """Read the progress once the positions' stream is longer than `after`, or soon. Polling would slow Redis."""
        stream = stream_key(self._namespace, POSITIONS)
        with self._redis.pipeline(transaction=False) as pipeline:
            if after is None:
                time.sleep(_LOOK_SECONDS)
            else:
                pipeline.xread({stream: f"0-{after}"}, block=_WAIT_MS)
            pipeline.hget(self._positions, "tick")
            pipeline.hmget(progress_key(self._namespace), list(CHAIN))
            pipeline.hget(ends_key(self._namespace), stream)
            *_, tick, progress, sent = pipeline.execute()
        at = time.perf_counter()
        services = Chain.of(dict(zip(map(str.encode, CHAIN), progress, strict=True)), self._namespace).services
        return _Look(at, _end_of(tick) if tick else 0, services, int(sent or 0))

    def _follow(self, writer: str, look: _Look) -> _Look:
        """Wait until all that a service had sent has had its effect. Later messages are not awaited."""
        sent = look.services[writer].sent
        for reader in readers_of(CHAIN[writer].writes):
            while look.services[reader].last_seen(writer) < sent:
                look = self._look()
            look = self._follow(reader, look)
        return look


def _watch(settings: Settings, requests: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command ends it
    with open_redis(settings.redis_url or "") as redis, open_topics(redis, settings) as topics:
        watcher = _Watcher(redis, settings.namespace, topics)
        while True:
            requests.send(watcher.interval_ms(*requests.recv()))


@contextmanager
def stopwatch(settings: Settings, check: Callable[[], None]) -> Iterator[TimeInterval]:
    """Give a function that times an interval. `check` is called during a long wait, and raises on a failure."""
    context = get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_watch, args=(settings, theirs), daemon=True)
    process.start()
    theirs.close()

    def time_interval(feeds: Feeds, end: Instant) -> float:
        ours.send((feeds, end))
        while not ours.poll(_CHECK_SECONDS):
            check()
        return float(ours.recv())

    try:
        yield time_interval
    finally:
        process.kill()
        process.join()
