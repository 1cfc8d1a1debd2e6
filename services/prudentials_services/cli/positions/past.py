"""`prudentials positions`, `pack` and `parameters`: the whole market, now or as it was known at a past time."""

import time
from contextlib import nullcontext
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.events.positions.published import Position
from prudentials.market_time import iso, show_time
from prudentials.rules.parameter_history import ParameterValue, values_between
from prudentials.wording import count_of
from prudentials_services.app.arguments import time_option
from prudentials_services.app.positions import past
from prudentials_services.app.positions.pack import report_sheets, unsigned_days
from prudentials_services.cli import tables
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import PastOptions
from prudentials_services.cli.terminal import console


def positions_command(where: PastOptions, output: Output = ON_SCREEN) -> None:
    """List every company's position, now or as it was known at --as-at."""
    as_at = time_option("--as-at", where.as_at)
    with where.source() as source:
        found = past.positions_at(source, as_at)
    assert found.tick
    if output.replaces_tables:
        output.give({"as_at": iso(found.tick.end), "positions": found.positions}, "positions", Position)
    else:
        tables.print_positions(console(), f"Positions as at {show_time(found.tick.end)}, market time", found.positions)


def pack_command(
    period: Annotated[str, typer.Argument(metavar="MONTH", help="Such as 2026-06, or a day for its daily sheet.")],
    where: PastOptions,
    output: Output = ON_SCREEN,
) -> None:
    """Give an auditor a month's closing positions, notices, actions, approvals and parameters."""
    if where.as_at:
        raise RefusedError("A pack is as at the end of its month or day. Leave out --as-at.")
    first, last = past.days_of(period)
    with where.source() as source:
        report = past.market_report(source, first, last)
    if output.replaces_tables:
        summary, *sheets = report_sheets(report)
        is_csv = output.out is not None and output.out.suffix.lower() == ".csv"
        output.give_sheets(report, sheets if is_csv else [summary, *sheets])
        return
    out = console()
    tables.print_positions(out, f"Positions as they were known at {show_time(report.as_at)}", report.positions)
    out.print(
        f"\n{count_of(len(report.notices), 'call notice')}, {count_of(len(report.actions), 'action')}, and "
        f"{count_of(unsigned_days(report), 'day')} not signed off. Add --out FILE.xlsx for the whole pack."
    )


def parameters_command(
    where: PastOptions,
    history: Annotated[bool, typer.Option("--history", help="Every value, past and to come.")] = False,
    defaults: Annotated[bool, typer.Option("--defaults", help="The product's own, with no system or files.")] = False,
    output: Output = ON_SCREEN,
) -> None:
    """List the rules' parameters in force now or at --as-at: value, dates, source, and whether it is confirmed."""
    asked = time_option("--as-at", where.as_at)
    with nullcontext() if defaults else where.source() as source:
        known, now = past.parameters_of(source)
    when = asked or now or int(time.time())
    values = values_between(known) if history else values_between(known, when, when)
    if output.replaces_tables:
        output.give({"as_at": iso(when), "parameters": values}, "parameters", ParameterValue)
        return
    rows = (
        [
            f"{each.parameter} {each.region or ''}".strip(),
            f"{each.value:,.12g}",
            each.unit or "",
            *(show_time(edge).removesuffix(" 00:00") if edge else "" for edge in (each.valid_from, each.valid_to)),
            each.status,
            each.source,
        ]
        for each in values
    )
    title = "Parameters" if history else f"Parameters in force at {show_time(when)}"
    tables.print_table(console(), title, ["Parameter", ">Value", "Unit", "From", "Until", "Status", "Source"], rows)
