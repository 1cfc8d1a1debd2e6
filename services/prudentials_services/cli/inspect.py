"""`prudentials inspect`: what one file holds."""

from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from prudentials.formats.loading import read_paths
from prudentials.formats.summary import Summary, summarise
from prudentials.market_time import show_time
from prudentials.money import show
from prudentials_services.cli.terminal import AsJson, console, print_json

File = Annotated[Path, typer.Argument(metavar="FILE", help="A file, or a zip or folder of them.", show_default=False)]


def command(file: File, as_json: AsJson = False) -> None:
    """Say what a file holds, or why it cannot be read. Nothing is loaded."""
    with read_paths([file], may_be_empty=True) as batch:
        summary, problems = summarise(batch), batch.problems
        contents = "; ".join(receipt.contents for receipt in batch.loads if receipt.contents)
    if as_json:
        print_json({**summary.model_dump(mode="json"), "contents": contents, "problems": problems})
        return
    console().print(_table(summary, contents))
    for problem in problems:
        console().print(f"Problem: {problem.message}")


def _table(summary: Summary, contents: str) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_row("Format", summary.format)
    table.add_row("Holds", contents or "nothing that a position uses")
    if summary.first_interval and summary.last_interval:
        table.add_row("Intervals ending", f"{show_time(summary.first_interval)} to {show_time(summary.last_interval)}")
    if summary.prices:
        table.add_row("Prices", f"{summary.prices:,}, with a mean of {show(summary.mean_price)}/MWh")
    if summary.scada_readings:
        table.add_row("SCADA readings", f"{summary.scada_readings:,}")
    if summary.consumed_mwh or summary.sent_out_mwh:
        table.add_row("Consumed", f"{summary.consumed_mwh:,.6f} MWh")
        table.add_row("Sent out", f"{summary.sent_out_mwh:,.6f} MWh")
    return table
