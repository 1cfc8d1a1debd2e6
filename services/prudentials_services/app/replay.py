"""Running the real services over files, and opening either such a replay or a running system to read it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from redis import Redis

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.inputs.mappings import SavedMapping
from prudentials.events.meters.blocks import Block
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.positions.published import Position
from prudentials.formats.batch import Batch
from prudentials.formats.loading import read_paths
from prudentials.formats.meters.chunks import Chunk, ChunkSummary
from prudentials.formats.tables.models import Row
from prudentials.market_time import Instant, show_time
from prudentials.rules.billing.payments import refuse_for
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.loads.loads import MAX_GAP_SECONDS
from prudentials.state.loads.problems import dead_letter_problems
from prudentials.state.views import Views
from prudentials_services.app.arguments import deployment, settings_from
from prudentials_services.app.progress import SILENT, ProgressReporter
from prudentials_services.app.running import system
from prudentials_services.ingest.publishing import check_price_dates, publish_batch

_NO_PRICES = "No interval has a price, so the ledger cannot open. Add a PRICE_AND_DEMAND file or an MMS price report."


def replay_settings(redis: str | None = None, kafka: str | None = None) -> Settings:
    """Make a replay's settings. Servers that the environment names may be live, so only those given here are used."""
    settings = settings_from(redis_url=redis, kafka=kafka, replay=True)
    return settings.model_copy(update={"redis_url": redis, "kafka": kafka})


@dataclass(frozen=True)
class Files:
    """Files to replay, up to `as_at` or else to the last interval with a price."""

    paths: Sequence[Path]
    as_at: Instant | None = None
    settings: Settings = field(default_factory=replay_settings)
    progress: ProgressReporter = SILENT
    mappings: Sequence[SavedMapping] = ()


def mappings_of(data: Path | None) -> list[SavedMapping]:
    """Give the mappings in force in the system that runs in a data folder. Nothing there is changed."""
    if data is None:
        return []
    with opened(deployment(data, None, None, None)) as running:
        return running.views.mappings.in_force()


Source = Files | Settings  # files to replay, or the settings of a running system


@dataclass(frozen=True)
class OpenedSource:
    redis: Redis
    namespace: str
    batch: Batch | None  # None for a running system

    @property
    def views(self) -> Views:
        return Views(self.redis, self.namespace)

    @property
    def problems(self) -> list[Problem]:
        return [*self.views.problems, *dead_letter_problems(self.redis, self.namespace)]


@dataclass(frozen=True)
class ReplayResult:
    as_at: Instant
    positions: list[Position]
    call_notices: list[CallNotice]
    reviews: list[Review]
    problems: list[Problem]


def replay(files: Files) -> ReplayResult:
    with opened(files) as subject:
        views = subject.views
        snapshot = views.positions.snapshot()
        assert snapshot.tick
        return ReplayResult(
            snapshot.tick.at, snapshot.positions, views.call_notices.every(), views.reviews.every(), subject.problems
        )


@contextmanager
def opened(source: Source, tables: Mapping[str, type[Row]] | None = None) -> Iterator[OpenedSource]:
    """Give the state of a running system, or of a replay that is erased on leaving."""
    if isinstance(source, Files):
        with replayed(source, tables) as (running, batch):
            yield OpenedSource(running.redis, running.settings.namespace, batch)
    else:
        with open_redis(source.redis_url or "") as redis:
            yield OpenedSource(redis, source.namespace, None)


@contextmanager
def replayed(files: Files, tables: Mapping[str, type[Row]] | None = None) -> Iterator[tuple[system.System, Batch]]:
    """Give a temporary system that has run over the files. `tables` are as for `read_paths`."""
    with ExitStack() as stack:
        start = cache(lambda: stack.enter_context(system.started(files.settings)))
        meters = _IntakeOnDemand(start)
        batch = stack.enter_context(
            read_paths(files.paths, files.progress.reading, tables, mappings=files.mappings, meters=meters)
        )
        _check(batch, files.as_at)
        files.progress.show("Starting the services")
        _run(running := start(), batch, files.as_at, files.progress)
        if not running.views.tick:
            raise RefusedError(_NO_PRICES if files.as_at is None else _too_early(files.as_at))
        refuse_for(running.views.problems)
        yield running, batch


class _IntakeOnDemand:
    """Starts a replay's system early if the files hold single meters. Otherwise they are all read first."""

    has_meters = False

    def __init__(self, start: Callable[[], system.System]) -> None:
        self._start = start

    @property
    def chunks_at_once(self) -> int:
        return self._start().meter_intake.chunks_at_once

    def read(self, chunk: Chunk) -> Callable[[], ChunkSummary]:
        return self._start().meter_intake.read(chunk)

    def store(self, blocks: Sequence[Block]) -> None:
        self._start().meter_intake.store(blocks)


def _run(running: system.System, batch: Batch, until: Instant | None, progress: ProgressReporter) -> None:
    """Publish a batch to a system of the replay's own, and wait for its whole effect."""
    publish_batch(
        running.publisher, progress.over("Publishing", batch.payloads(), batch.count), until, survey=batch.survey
    )
    positions = running.views.positions
    end = until or batch.last_price_end or 0

    def show_clock() -> None:
        if tick := positions.tick():
            progress.show(f"Assessing {show_time(tick.end)}", (tick.end - tick.opened) / max(1, end - tick.opened))

    progress.show("Taking in the readings", 0)
    running.wait_drained(show_clock)


def _check(batch: Batch, until: Instant | None) -> None:
    if batch.first_price_start is None or batch.last_price_end is None:
        raise RefusedError(_NO_PRICES)
    check_price_dates(batch)
    prices = f"The prices run from {show_time(batch.first_price_start)} to {show_time(batch.last_price_end)}."
    if until is not None and until < batch.first_price_start:
        raise RefusedError(f"{_too_early(until)} {prices}")
    if until is not None and until > batch.last_price_end + MAX_GAP_SECONDS:
        raise RefusedError(
            f"--as-at {show_time(until)} is over two years after the last price. Check the year. {prices}"
        )


def _too_early(until: Instant) -> str:
    return (
        f"--as-at {show_time(until)} is before the first interval with a price. Give a later time, or earlier prices."
    )
