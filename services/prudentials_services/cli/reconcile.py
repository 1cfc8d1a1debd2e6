"""`prudentials reconcile`: our figures beside statements, AEMO's positions and actual metering."""

from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.formats.loading import read_paths
from prudentials.market_time import DAY, day_at, iso, midnight, show_time
from prudentials.money import show
from prudentials.state.energy.estimate_errors import LevelError, estimate_errors
from prudentials.state.energy.estimates import Estimates
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.trading import Trading
from prudentials.state.reports.reconciliation import (
    AemoPosition,
    PositionDifference,
    StatementDifference,
    against_aemo,
    against_statements,
)
from prudentials.wording import some_of
from prudentials_services.cli import options, tables
from prudentials_services.cli.replay import AsAt
from prudentials_services.cli.subject import MaybePaths, looked_at
from prudentials_services.cli.terminal import AsJson, console, print_json

_TABLES = {"PRUDENTIAL,COMPANY_POSITION": AemoPosition}


def command(
    paths: MaybePaths = None,
    aemo: Annotated[
        list[Path] | None, typer.Option("--aemo", metavar="PATH", help="PRUDENTIAL,COMPANY_POSITION reports.")
    ] = None,
    company: Annotated[str | None, typer.Option("--company", metavar="ID", help="Only this company.")] = None,
    days: Annotated[int, typer.Option(min=1, max=366, help="Measure the estimates over this many latest days.")] = 35,
    as_at: AsAt = None,
    as_json: AsJson = False,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
) -> None:
    """Set our figures beside statements and AEMO's positions, and measure each kind of estimate."""
    theirs = _read_aemo(aemo) if aemo else []
    with looked_at(paths, as_at, data, redis, kafka, namespace, _TABLES) as subject:
        theirs += subject.batch.rows(AemoPosition) if subject.batch else []
        books, estimates = Books(subject.state("ledger")), Estimates(subject.state("estimator"))
        companies, points = list(books.companies.values()), estimates.points
        if company is not None:
            if not (companies := [each for each in companies if company in each.ids]):
                raise RefusedError(f"There is no company {company}. There are: {some_of(books.companies, 10)}.")
            points = points.owned_by(companies[0].ids)
            theirs = [row for row in theirs if row.company_id in companies[0].ids]
        statements = [row for each in companies for row in against_statements(books, each)]
        positions = list(against_aemo(books, theirs))
        start = max(books.now.opened, midnight(day_at(books.now.end - days * DAY)))
        errors = estimate_errors(estimates, Trading(subject.state("ledger")), points, start, books.now.end)
    if as_json:
        print_json({"as_at": iso(books.now.end), "statements": statements, "positions": positions, "estimates": errors})
        return
    console().print(f"As at {show_time(books.now.end)}, market time. Each difference is ours less theirs.")
    _print_statements(statements)
    _print_positions(positions)
    _print_errors(errors, show_time(start))


def _read_aemo(paths: list[Path]) -> list[AemoPosition]:
    with read_paths(paths, tables=_TABLES) as batch:
        if rows := batch.rows(AemoPosition):
            return list(rows)
    raise RefusedError(
        f"There is no PRUDENTIAL,COMPANY_POSITION row in {some_of(map(str, paths))}. Give AEMO's report."
    )


def _print_statements(rows: list[StatementDifference]) -> None:
    headings = ["Company", "Week of", "Statement", ">Stated", ">Ours", ">Difference", ">Estimated"]
    cells = (
        [
            row.company_id + "*" * bool(row.notes),
            str(row.period_start),
            row.statement,
            *map(show, (row.stated, row.ours, row.difference)),
            f"{row.estimated_share:.0%}",
        ]
        for row in rows
    )
    tables.print_table(console(), "Statements (negative is owed by the company)", headings, cells)
    tables.print_caveats(console(), ((row.company_id, row.notes) for row in rows))
    if not rows:
        console().print("A statement is compared only if its week ends after the ledger opened.")


def _print_positions(rows: list[PositionDifference]) -> None:
    headings = ["Company", "Date", ">AEMO's OS", ">Our OS", ">Difference", ">In limit", ">In deposits"]
    cells = (
        [
            row.company_id + "*" * bool(row.notes),
            str(row.prudential_date),
            *map(show, (row.outstandings.aemo, row.outstandings.ours, row.outstandings.difference)),
            *map(show, (row.trading_limit.difference, row.sda.difference)),
        ]
        for row in rows
    )
    tables.print_table(console(), "AEMO's positions", headings, cells)
    tables.print_caveats(console(), ((row.company_id, row.notes) for row in rows))


def _print_errors(rows: list[LevelError], since: str) -> None:
    headings = ["Source", ">Intervals", ">Actual MWh", ">Absolute error", ">Outstandings understated by"]
    cells = (
        [
            row.source.replace("_", " "),
            f"{row.intervals:,}",
            f"{row.actual_mwh:,.0f}",
            "–" if row.absolute_error is None else f"{row.absolute_error:.1%}",
            tables.dollars(row.understated),
        ]
        for row in rows
    )
    tables.print_table(console(), f"Estimates against actual metering since {since}", headings, cells)
    if any(row.source == "missing" for row in rows):
        console().print("Missing means that no estimate was possible, as in a point's first week.")
    if rows:
        console().print("Metering has since replaced these estimates, so their errors are not in outstandings.")
