"""`prudentials replay`: run the real services over files."""

from prudentials.events.positions.published import Position
from prudentials.market_time import iso, show_time
from prudentials_services.app.arguments import time_option
from prudentials_services.app.replay import Files, mappings_of, replay, replay_settings
from prudentials_services.cli import options, tables
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.terminal import Paths, console, progress_bar


def replay_command(
    paths: Paths,
    as_at: options.AsAt = None,
    kafka: options.Kafka = None,
    redis: options.RedisUrl = None,
    mapped_by: options.MappedBy = None,
    output: Output = ON_SCREEN,
) -> None:
    """Run the services over files, and show the positions, call notices and reviews that result."""
    until = time_option("--as-at", as_at)
    with progress_bar() as bar:
        outcome = replay(Files(paths, until, replay_settings(redis, kafka), bar, mappings_of(mapped_by)))
    if output.replaces_tables:
        output.give(vars(outcome) | {"as_at": iso(outcome.as_at)}, "positions", Position)
        return
    out = console()
    tables.print_positions(out, f"Positions as at {show_time(outcome.as_at)}, market time", outcome.positions)
    tables.print_call_notices(out, outcome.call_notices)
    tables.print_reviews(out, outcome.reviews)
    tables.print_problems(out, outcome.problems)
