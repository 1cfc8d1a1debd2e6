"""`prudentials archived`: notices, the audit trail and the rest from the record, however old."""

import sys
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.market_time import ALWAYS, NEVER, show_time
from prudentials_services.alerts.wording import one_line
from prudentials_services.app.arguments import time_option
from prudentials_services.app.credit import archived
from prudentials_services.app.credit.archived import ArchivedKind
from prudentials_services.cli import tables
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import RecordOptions
from prudentials_services.cli.terminal import console, progress_bar


def archived_command(
    where: RecordOptions,
    kind: Annotated[
        ArchivedKind, typer.Argument(metavar="KIND", help=f"One of {', '.join(ArchivedKind)}.", show_default=False)
    ],
    company: Annotated[str | None, typer.Option(metavar="ID", help="Only this company's.")] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="Only from this market time.")] = None,
    end: Annotated[str | None, typer.Option("--before", metavar="TIME", help="Only before this market time.")] = None,
    export: Annotated[
        str | None, typer.Option(metavar="NOTICE", help="Write this notice's sealed export to standard output.")
    ] = None,
    output: Output = ON_SCREEN,
) -> None:
    """List everything of one kind that the record holds, including what is too old for the console."""
    first, last = time_option("--from", start) or ALWAYS, time_option("--before", end) or NEVER
    if export is not None and kind != ArchivedKind.NOTICES:
        raise RefusedError("Only a call notice has an export. Write: prudentials archived notices --export NOTICE.")
    settings, stopped = where.locate()
    with progress_bar() as bar:
        bar.show("Reading the record")
        views = archived.everything_ever(settings, stopped)
    if export is not None:
        sys.stdout.buffer.write(archived.sealed_export(views, export))
        return
    found = archived.listed(views, kind, company, first, last)
    if output.replaces_tables:
        output.give({kind.value: [item for _, item in found]}, kind.value, archived.model_of(kind))
        return
    rows = ([show_time(at) if at else "", who or "", state, one_line(what)] for (at, who, state, what), _ in found)
    tables.print_table(console(), kind.capitalize(), ["Market time", "Company", "State", "What"], rows)
