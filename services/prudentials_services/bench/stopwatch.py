"""Times an interval through a running system. It watches from another process, so as not to slow the services."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import get_context
from multiprocessing.connection import Connection

from redis import Redis

from prudentials.events.topics import CHAIN, readers_of
from prudentials.market_time import Instant
from prudentials.records.positions import PositionRecord
from prudentials.runtime.connections import open_redis, open_topics
from prudentials.runtime.progress import Chain
from prudentials.runtime.publisher import Publisher
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State

Feeds = list[tuple[str, bytes]]
TimeInterval = Callable[[Feeds, Instant], float]

_LOOK_SECONDS = 0.0005  # each figure is too high by up to this much
_CHECK_SECONDS = 1


class _Watcher:
    def __init__(self, redis: Redis, namespace: str, publisher: Publisher) -> None:
        self._redis, self._namespace, self._publisher = redis, namespace, publisher
        self._positions = PositionRecord(State(redis, namespace, "ledger"))

    def interval_ms(self, feeds: Feeds, end: Instant) -> float:
        """From publishing its prices and SCADA until its positions can be read and its notices have reached alerts."""
        started = time.perf_counter()
        self._publisher.send(feeds)
        while (tick := self._positions.tick()) is None or tick.end < end:
            time.sleep(_LOOK_SECONDS)
        self._follow("ledger", Chain.read(self._redis, self._namespace))
        return 1000 * (time.perf_counter() - started)

    def _follow(self, writer: str, chain: Chain) -> None:
        """Until all that it had sent has had its effect. Later messages, such as a day's metering, are not awaited."""
        sent = chain.services[writer].sent
        for reader in readers_of(CHAIN[writer].writes):
            while chain.services[reader].last_seen(writer) < sent:
                time.sleep(_LOOK_SECONDS)
                chain = Chain.read(self._redis, self._namespace)
            self._follow(reader, chain)


def _watch(settings: Settings, requests: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command ends it
    with open_redis(settings.redis_url or "") as redis, open_topics(redis, settings) as topics:
        watcher = _Watcher(redis, settings.namespace, Publisher(topics))
        while True:
            requests.send(watcher.interval_ms(*requests.recv()))


@contextmanager
def stopwatch(settings: Settings, check: Callable[[], None]) -> Iterator[TimeInterval]:
    """`check` is called during a long wait, and raises if the system has failed."""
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
