"""`prudentials doctor` and `reconcile`: whether the positions can be relied on."""

from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from prudentials.market_time import iso, show_time
from prudentials.money import show
from prudentials.rules.billing.reconciliation import StatementDifference
from prudentials.rules.energy.estimate_errors import LevelError
from prudentials.rules.readiness import Finding
from prudentials.rules.reconciling.assessments import PositionDifference
from prudentials.wording import count_of
from prudentials_services.app.positions.checks import doctor, reconcile
from prudentials_services.cli import tables
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import SourceOptions
from prudentials_services.cli.terminal import console

_SHOWN_OF_A_CHECK = 6


def doctor_command(where: SourceOptions, output: Output = ON_SCREEN) -> None:
    """List what is still missing: opening statements, limits, like-day history, unregistered points and more.

    The exit status is 1 if anything is.
    """
    with where.source() as source:
        findings = doctor(source)
    missing = sum(finding.severity == "missing" for finding in findings)
    if output.replaces_tables:
        output.give({"ready": not missing, "findings": findings}, "findings", Finding)
    else:
        _print_findings(findings, missing)
    raise typer.Exit(1 if missing else 0)


def _print_findings(findings: list[Finding], missing: int) -> None:
    out = console()
    for (severity, check), group in groupby(findings, lambda finding: (finding.severity, finding.check)):
        messages = [finding.message for finding in group]
        out.print(
            f"{severity.title()}: {check.replace('_', ' ')}", style="bold red" if severity == "missing" else "bold"
        )
        for message in messages[:_SHOWN_OF_A_CHECK]:
            out.print(f"  {message}", soft_wrap=True)
        if more := len(messages[_SHOWN_OF_A_CHECK:]):
            out.print(f"  and {more:,} more, which --json lists.")
    out.print(f"{count_of(missing, 'thing')} to put right." if missing else "Nothing is missing.", style="bold")


def reconcile_command(
    where: SourceOptions,
    aemo: Annotated[
        list[Path] | None, typer.Option("--aemo", metavar="PATH", help="PRUDENTIAL,COMPANY_POSITION reports.")
    ] = None,
    company: Annotated[str | None, typer.Option("--company", metavar="ID", help="Only this company.")] = None,
    days: Annotated[int, typer.Option(min=1, max=366, help="Measure the estimates over this many latest days.")] = 35,
    output: Output = ON_SCREEN,
) -> None:
    """Set our figures beside statements and AEMO's positions, and measure each kind of estimate."""
    with where.source() as source:
        found = reconcile(source, aemo or [], company, days)
    if output.replaces_tables:
        rows = {"statements": found.statements, "positions": found.positions, "estimates": found.estimates}
        output.give({"as_at": iso(found.as_at), **rows}, "statements", StatementDifference)
        return
    console().print(f"As at {show_time(found.as_at)}, market time. Each difference is ours less theirs.")
    _print_statements(found.statements)
    _print_positions(found.positions)
    _print_errors(found.estimates, show_time(found.estimates_since))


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
    for row in {row.company_id: row for row in rows}.values():
        if row.lines:
            title = f"{row.company_id} on {row.prudential_date}: our trading margin less AEMO's, by cause"
            causes = ([line.cause, show(line.amount), line.why] for line in row.lines)
            tables.print_table(console(), title, ["Cause", ">Difference", "Why"], causes)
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
