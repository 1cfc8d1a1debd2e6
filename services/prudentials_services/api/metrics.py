"""The API's own metrics, and gauges of the market that are read from Redis at each scrape."""

from collections import Counter
from typing import get_args

from prometheus_client import CollectorRegistry, Gauge, generate_latest
from redis import Redis, RedisError

from prudentials.events.positions import Status
from prudentials.records.notices import read_open
from prudentials.records.positions import read_positions
from prudentials.runtime.metrics import Metrics

_API = Metrics("api")


def count_request(status: int, seconds: float) -> None:
    _API.events.inc()
    _API.batch_seconds.observe(seconds)
    if status >= 400:
        (_API.failures if status >= 500 else _API.refusals).inc()


def exposition(redis: Redis, namespace: str) -> bytes:
    """Still answers when Redis does not, which is when the metrics are most wanted."""
    market = CollectorRegistry()
    up = Gauge("prudentials_redis_up", "Whether Redis answered this scrape.", registry=market)
    try:
        _measure_market(redis, namespace, market)
        up.set(1)
    except RedisError:
        up.set(0)
    return generate_latest() + generate_latest(market)


def _measure_market(redis: Redis, namespace: str, registry: CollectorRegistry) -> None:
    snapshot, still_open = read_positions(redis, namespace), read_open(redis, namespace)
    companies = Gauge("prudentials_companies", "Companies by status.", ["status"], registry=registry)
    statuses = Counter(position.status for position in snapshot.positions)
    for status in get_args(Status):
        companies.labels(status).set(statuses[status])
    notices = Gauge("prudentials_open_notices", "Call notices, reviews and alarms open.", ["kind"], registry=registry)
    kinds = Counter(subject.kind for subject in still_open)
    for kind in ("call_notice", "review", "alarm"):
        notices.labels(kind).set(kinds[kind])
    if snapshot.tick:
        as_at = Gauge("prudentials_as_at_seconds", "The end of the latest interval assessed.", registry=registry)
        as_at.set(snapshot.tick.end)
