"""`prudentials report`: the weekly report for a CFO."""

from typing import Annotated

import typer

from prudentials.state.reports.weekly import report_sheets
from prudentials_services.app.positions.treasury import report
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import SourceOptions
from prudentials_services.cli.terminal import console


def report_command(
    where: SourceOptions,
    company: Annotated[str | None, typer.Option("--company", metavar="ID", help="Needed if there are several.")] = None,
    output: Output = ON_SCREEN,
) -> None:
    """Report on a company's last billing week, its margin, and what it must post and fund."""
    with where.source() as source:
        found = report(source, company)
    if output.replaces_tables:
        output.give_sheets(found, report_sheets(found))
        return
    console().print(found.title, style="bold")
    for sentence in found.summary:
        console().print(sentence, soft_wrap=True)
