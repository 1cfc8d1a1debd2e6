"""`prudentials replay`: run the real services over files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.positions.published import Position
from prudentials.formats.batch import Batch
from prudentials.formats.loading import read_paths
from prudentials.formats.tables.models import Row
from prudentials.market_time import Instant, iso, show_time
from prudentials.rules.billing.payments import refuse_for
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.ledger.positions import StoredPositions, read_positions
from prudentials.state.loads.loads import MAX_GAP_SECONDS
from prudentials.state.loads.problems import dead_letter_problems, read_problems
from prudentials.state.notices.notices import read_call_notices, read_reviews
from prudentials_services.app import system
from prudentials_services.cli import options, tables
from prudentials_services.cli.progress_bar import Bar, progress_bar
from prudentials_services.cli.terminal import AsJson, Paths, console, print_json, time_option
from prudentials_services.ingest.publishing import check_price_dates, publish_batch

AsAt = Annotated[
    str | None, typer.Option("--as-at", metavar="TIME", help="Market time. Default: the last interval with a price.")
]
_NO_PRICES = "No interval has a price, so the ledger cannot open. Add a PRICE_AND_DEMAND file or an MMS price report."


@dataclass(frozen=True)
class ReplayResult:
    as_at: Instant
    positions: list[Position]
    call_notices: list[CallNotice]
    reviews: list[Review]
    problems: list[Problem]


def command(
    paths: Paths,
    as_at: AsAt = None,
    kafka: options.Kafka = None,
    redis: options.RedisUrl = None,
    as_json: AsJson = False,
) -> None:
    """Run the services over files, and show the positions, call notices and reviews that result."""
    until = time_option("--as-at", as_at)
    outcome = replay(paths, until, replay_settings(redis, kafka))
    if as_json:
        print_json(vars(outcome) | {"as_at": iso(outcome.as_at)})
        return
    out = console()
    tables.print_positions(out, f"Positions as at {show_time(outcome.as_at)}, market time", outcome.positions)
    tables.print_call_notices(out, outcome.call_notices)
    tables.print_reviews(out, outcome.reviews)
    tables.print_problems(out, outcome.problems)


@contextmanager
def replayed(
    paths: Sequence[Path], until: Instant | None, settings: Settings, tables: Mapping[str, type[Row]] | None = None
) -> Iterator[tuple[system.System, Batch]]:
    """A system of its own that has run over the files, to be read before it is erased."""
    with ExitStack() as stack:
        with progress_bar() as bar:
            batch = stack.enter_context(read_paths(paths, bar.reading, tables))
            _check(batch, until)
            bar.show("Starting the services")
            running = stack.enter_context(system.started(settings))
            run_batch(running, batch, until, bar)
        if not StoredPositions(State(running.redis, running.settings.namespace, "ledger")).tick():
            raise RefusedError(_NO_PRICES if until is None else _too_early(until))
        refuse_for(read_problems(running.redis, running.settings.namespace))
        yield running, batch


def replay_settings(redis: str | None = None, kafka: str | None = None) -> Settings:
    """The environment may name a live deployment's servers, which a replay must not load unless it is asked to."""
    settings = options.settings_from(redis_url=redis, kafka=kafka, replay=True)
    return settings.model_copy(update={"redis_url": redis, "kafka": kafka})


def replay(paths: Sequence[Path], until: Instant | None, settings: Settings) -> ReplayResult:
    with replayed(paths, until, settings) as (running, _):
        where = running.redis, running.settings.namespace
        snapshot, problems = read_positions(*where), [*read_problems(*where), *dead_letter_problems(*where)]
        assert snapshot.tick
        return ReplayResult(
            snapshot.tick.at, snapshot.positions, read_call_notices(*where), read_reviews(*where), problems
        )


def run_batch(running: system.System, batch: Batch, until: Instant | None, bar: Bar) -> None:
    """Publish a batch to a system of the replay's own, and wait for its whole effect."""
    publish_batch(running.publisher, bar.over("Publishing", batch.payloads(), batch.count), until, survey=batch.survey)
    record = StoredPositions(State(running.redis, running.settings.namespace, "ledger"))
    end = until or batch.last_price_end or 0

    def show_clock() -> None:
        if tick := record.tick():
            bar.show(f"Assessing {show_time(tick.end)}", (tick.end - tick.opened) / max(1, end - tick.opened))

    bar.show("Taking in the readings", 0)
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
