"""Times an interval through a running system, from outside it."""

import time
from collections.abc import Callable

from redis import Redis

from prudentials.events.message import Message
from prudentials.events.topics import CHAIN, readers_of
from prudentials.market_time import Instant
from prudentials.records.positions import PositionRecord
from prudentials.runtime.progress import Chain
from prudentials.runtime.publisher import Publisher
from prudentials.runtime.state import State

# Looking costs the services time, and waiting adds up to this much to each figure.
_LOOK_SECONDS = 0.001
_CHECK_SECONDS = 1


class Stopwatch:
    def __init__(self, redis: Redis, namespace: str, publisher: Publisher, check: Callable[[], None]) -> None:
        self._redis, self._namespace, self._publisher, self._check = redis, namespace, publisher, check
        self._positions = PositionRecord(State(redis, namespace, "ledger"))
        self._checked_at = time.monotonic()

    def interval_ms(self, feeds: list[Message], end: Instant) -> float:
        """From publishing its prices and SCADA until its positions can be read and its notices have reached alerts."""
        started = time.perf_counter()
        self._publisher.publish(*feeds)
        while (tick := self._positions.tick()) is None or tick.end < end:
            self._pause()
        self._follow("ledger", self._chain())
        return 1000 * (time.perf_counter() - started)

    def _chain(self) -> Chain:
        return Chain.read(self._redis, self._namespace)

    def _follow(self, writer: str, chain: Chain) -> None:
        """Until all that it had sent has had its effect. Later messages, such as a day's metering, are not awaited."""
        sent = chain.services[writer].sent
        for reader in readers_of(CHAIN[writer].writes):
            while chain.services[reader].last_seen(writer) < sent:
                self._pause()
                chain = self._chain()
            self._follow(reader, chain)

    def _pause(self) -> None:
        time.sleep(_LOOK_SECONDS)
        if time.monotonic() - self._checked_at > _CHECK_SECONDS:
            self._checked_at = time.monotonic()
            self._check()
