"""The gauges that /metrics reads from Redis at each scrape. An unknown figure has no series: it is never zero."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from threading import Lock
from typing import cast

from cachetools import LRUCache
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from redis import Redis, RedisError

from prudentials.events.control import Tick
from prudentials.events.positions.table import NO_CENTS, PER_MILLION, STATUSES, PositionTable
from prudentials.events.topics import CHAIN
from prudentials.market_time import Instant, date_of
from prudentials.money import Cents, cents_to_dollars
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.process.health import read_health
from prudentials.runtime.process.partitions import read_partitions
from prudentials.runtime.progress import Chain
from prudentials.state.loads.feeds import count_parked, interval_feeds, metered_to
from prudentials.state.views import Views

_METER_DAYS = 7
_OF_A_DAY, _OF_A_PARTITION = ("day", "provider"), ("service", "partition")


def gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"prudentials_{name}", meaning, value)


def _by(label: str, name: str, meaning: str, values: Mapping[str, float | None]) -> Metric:
    family = GaugeMetricFamily(f"prudentials_{name}", meaning, labels=[label])
    for subject, value in values.items():
        if value is not None:
            family.add_metric([subject], value)
    return family


def position_gauges(positions: PositionTable) -> Iterator[Metric]:
    terms, columns = positions.company_terms.terms, positions.columns

    def each(name: str, meaning: str, values: list[float | None]) -> Metric:
        return _by("company", name, meaning, dict(zip(positions.company_terms.rows, values, strict=True)))

    def dollars(cents: list[int]) -> list[float | None]:
        return [None if amount == NO_CENTS else cents_to_dollars(Cents(amount)) for amount in cents]

    statuses = {status: len(positions.rows_with(status)) for status in STATUSES}
    yield _by("status", "companies", "Companies by status.", {str(status): n for status, n in statuses.items()})
    incomplete = positions.company_terms.incomplete
    yield gauge("incomplete_positions", "Positions that lack energy, a price or an opening statement.", incomplete)
    yield each("outstandings_dollars", "What the company owes.", dollars(columns.outstandings.tolist()))
    yield each("trading_limit_dollars", "Credit support less PM.", [company.trading_limit for company in terms])
    yield each("trading_margin_dollars", "The limit less outstandings.", dollars(columns.trading_margin.tolist()))
    shares = (columns.estimated_per_million / PER_MILLION).tolist()
    yield each("estimated_ratio", "The share of unbilled point-intervals that is not from actual metering.", shares)


def notice_gauges(views: Views) -> Iterator[Metric]:
    yield _by("kind", "open_notices", "Call notices, reviews and alarms open.", views.open_counts)
    if run := views.forecasts.run():
        yield gauge("forecast_as_at_seconds", "The time from which the latest forecast starts.", run.as_at)


def input_gauges(views: Views, tick: Tick | None, metered: Instant | None, now: float) -> Iterator[Metric]:
    if tick:
        yield gauge("as_at_seconds", "The end of the latest interval assessed.", tick.end)
        yield gauge("live", "0 while it is working through history, and alerts nobody.", not tick.history)
    feeds = interval_feeds(views.sequencer, tick)
    latest = {feed.feed: feed.latest for feed in feeds} | {"metering": metered}
    ages = {name: max(0, now - end) for name, end in latest.items() if end is not None}
    yield _by("feed", "feed_age_seconds", "Time since the end of the latest interval that it delivered.", ages)
    late = {feed.feed: feed.state == "late" for feed in feeds}
    yield _by("feed", "feed_late", "1 if the latest interval closed without it.", late)
    yield _by("kind", "parked_messages", "Inputs that are kept, and do not count yet.", count_parked(views))
    problems = Counter(problem.kind for problem in views.problems)
    yield _by("kind", "problems", "What is wrong with the inputs.", problems)


def meter_gauges(redis: Redis, namespace: str) -> Iterator[Metric]:
    views = Views(redis, namespace)
    if not views.meter_rounds.exist:
        return
    expected = GaugeMetricFamily("prudentials_meters_expected", "Meters that belong to a point.", labels=_OF_A_DAY)
    received = GaugeMetricFamily("prudentials_meters_received", "Those that have reported in full.", labels=_OF_A_DAY)
    counts = views.meter_counts
    for day in counts.days()[-_METER_DAYS:]:
        for each in counts.by_provider(day):
            expected.add_metric([str(date_of(day)), each.provider], each.expected)
            received.add_metric([str(date_of(day)), each.provider], each.received)
    lag = GaugeMetricFamily(
        "prudentials_partition_lag", "Messages that wait for the partition.", labels=_OF_A_PARTITION
    )
    is_ok = GaugeMetricFamily(
        "prudentials_partition_ok", "1 if a worker has it, and is not failing.", labels=_OF_A_PARTITION
    )
    for status in read_partitions(redis, namespace):
        is_ok.add_metric(labels := [status.service, str(status.partition)], bool(status.worker and not status.error))
        if status.worker:
            lag.add_metric(labels, status.lag)
    yield from (expected, received, lag, is_ok)


def service_gauges(redis: Redis, namespace: str) -> Iterator[Metric]:
    well = {health.service: health.ok for health in read_health(redis, namespace)}
    yield _by("service", "service_ok", "1 if a worker of the service is running, and is not failing.", well)
    # From what is committed, so it still grows when the service that is behind has stopped.
    chain = Chain.read(redis, namespace)
    waiting = {name: chain.waiting_for(name) for name in CHAIN}
    yield _by("service", "backlog_messages", "Messages from other services that it has yet to apply.", waiting)
    letters = CounterMetricFamily("prudentials_dead_letters", "Messages refused or quarantined.", labels=["service"])
    for name in CHAIN:
        letters.add_metric([name], chain.services[name].dead_letters if name in chain.services else 0)
    yield letters
    standing = Counter(letter.service for letter in read_dead_letters(redis, namespace) if letter.is_quarantine)
    yield _by("service", "quarantined", "Quarantines that stand.", {name: standing[name] for name in CHAIN})
    used = cast("dict[str, int]", redis.info("memory"))["used_memory"]
    yield gauge("redis_bytes", "The memory that Redis is using.", used)


@dataclass(frozen=True)
class _Families:
    families: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


# The costly part of a scrape changes only with the positions, and in embedded mode it competes with the live path.
_by_positions: LRUCache[object, tuple[bytes, Instant | None]] = LRUCache(1)
_working = Lock()


def exposition(redis: Redis, namespace: str, now: float) -> bytes:
    """Return the text of /metrics. It still answers when Redis does not, which is when metrics are most wanted."""
    try:
        return with_own(_system(redis, namespace, now))
    except RedisError:
        return with_own()


def with_own(system: bytes = b"") -> bytes:
    """Add this process's own metrics to the system's, of which there are none if Redis did not answer."""
    up = gauge("redis_up", "Whether Redis answered this scrape.", bool(system))
    return generate_latest() + _text([up]) + system


def _system(redis: Redis, namespace: str, now: float) -> bytes:
    views = Views(redis, namespace)
    tick, positions = views.positions.read()
    key = namespace, tick and tick.end, positions.company_terms, positions.figures.tobytes()
    with _working:
        if key not in _by_positions:
            metered = metered_to(views, tick.end) if tick else None
            _by_positions[key] = _text(position_gauges(positions)), metered
        of_positions, metered = _by_positions[key]
    rest = notice_gauges(views), input_gauges(views, tick, metered, now), meter_gauges(redis, namespace)
    return of_positions + b"".join(map(_text, (*rest, service_gauges(redis, namespace))))


def _text(families: Iterable[Metric]) -> bytes:
    return generate_latest(_Families(families))
