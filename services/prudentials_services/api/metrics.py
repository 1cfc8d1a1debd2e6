"""The API's own metrics, and gauges of the whole system that are read from Redis at each scrape."""

from collections.abc import Iterable
from dataclasses import dataclass
from threading import Lock

from cachetools import LRUCache
from prometheus_client import Metric, generate_latest
from redis import Redis, RedisError

from prudentials.market_time import Instant
from prudentials.runtime.process.metrics import Metrics
from prudentials.runtime.state import State
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.loads.feeds import metered_to
from prudentials_services.api import gauges

_API = Metrics("api")


@dataclass(frozen=True)
class _Families:
    families: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


# The costly part of a scrape changes only with the positions, and in embedded mode it competes with the live path.
_by_positions: LRUCache[object, tuple[bytes, Instant | None]] = LRUCache(1)
_working = Lock()


def count_request(status: int, seconds: float) -> None:
    _API.events.inc()
    _API.batch_seconds.observe(seconds)
    if status >= 400:
        (_API.failures if status >= 500 else _API.refusals).inc()


def exposition(redis: Redis, namespace: str, now: float) -> bytes:
    """Still answers when Redis does not, which is when the metrics are most wanted."""
    try:
        return _with_own(_system(redis, namespace, now))
    except RedisError:
        return without_redis()


def without_redis() -> bytes:
    return _with_own(b"")


def _with_own(system: bytes) -> bytes:
    up = gauges.gauge("redis_up", "Whether Redis answered this scrape.", bool(system))
    return generate_latest() + _text([up]) + system


def _system(redis: Redis, namespace: str, now: float) -> bytes:
    tick, positions = StoredPositions(State(redis, namespace, "ledger")).read()
    key = namespace, tick and tick.end, positions.company_terms, positions.figures.tobytes()
    with _working:
        if key not in _by_positions:
            metered = metered_to(State(redis, namespace, "estimator"), tick.end) if tick else None
            _by_positions[key] = _text(gauges.exposure(positions)), metered
        exposure, metered = _by_positions[key]
    rest = gauges.desk(redis, namespace), gauges.inputs(redis, namespace, tick, metered, now)
    return exposure + b"".join(map(_text, (*rest, gauges.services(redis, namespace))))


def _text(families: Iterable[Metric]) -> bytes:
    return generate_latest(_Families(families))
