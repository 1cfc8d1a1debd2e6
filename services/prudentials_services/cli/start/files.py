"""`prudentials example` and `inspect`: writing inputs to start from, and saying what a file holds."""

import shlex
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from prudentials.errors import RefusedError
from prudentials.formats.loading import read_paths
from prudentials.formats.summary import Summary, summarise
from prudentials.market_time import DAY, Instant, show_time
from prudentials.money import show
from prudentials_services.app.arguments import time_option
from prudentials_services.app.replay import mappings_of
from prudentials_services.cli import options
from prudentials_services.cli.terminal import AsJson, console, print_json
from prudentials_services.demo.example import market_files
from prudentials_services.demo.limits_example import EXAMPLE_DATE, limits_files
from prudentials_services.demo.outage_example import outage_files
from prudentials_services.demo.participant.reports import participant_files
from prudentials_services.demo.polr_example import polr_files
from prudentials_services.demo.timeline import GO_LIVE

_MOST_LISTED = 20
File = Annotated[Path, typer.Argument(metavar="FILE", help="A file, or a zip or folder of them.", show_default=False)]


@dataclass(frozen=True)
class Example:
    files: Callable[[], dict[str, str]]  # each file's name and text
    about: str
    command: str  # what to run next; {} stands for the folder
    files_until: Callable[[Instant], dict[str, str]] | None = None  # if it can end at any time


def _participant_today() -> dict[str, str]:
    """The feeds run a day ahead, as far as a live system allows, so that one stays live and complete for that long."""
    return participant_files(int(time.time()), feeds_ahead=DAY)


EXAMPLES = {
    "market": Example(market_files, "a month of an invented market that ends in a price spike", "replay {}"),
    "participant": Example(
        _participant_today, "a month of AEMO's files for an invented participant", "report {}", participant_files
    ),
    "limits": Example(limits_files, "a participant of each kind", f"mcl {{}} --season summer --as-at {EXAMPLE_DATE}"),
    "polr": Example(polr_files, "an invented reliability gap period, explained in README.txt,", "polr {}"),
    "outage": Example(outage_files, "an invented outage, explained in README.txt,", "estimate-week {}"),
}


def example_command(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of: {', '.join(EXAMPLES)}.", show_default=False)],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.", show_default=False)],
    as_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the participant's month ends. Default: now.")
    ] = None,
) -> None:
    """Write a small, complete set of inputs to start from."""
    if not (example := EXAMPLES.get(name)):
        raise RefusedError(f"There is no example named {name!r}. Choose from: {', '.join(EXAMPLES)}.")
    if (until := time_option("--as-at", as_at)) is None:
        files = example.files()
    elif not example.files_until:
        raise RefusedError(f"The {name} example has fixed dates. Leave out --as-at.")
    elif until < GO_LIVE:
        raise RefusedError(f"--as-at cannot be before {show_time(GO_LIVE)}. Give a later time, or leave it out.")
    else:
        files = example.files_until(until)
    try:
        _write_example(folder, files)
    except OSError as error:
        raise RefusedError(f"Cannot write in {folder}: {error.strerror}. Give a folder you can write to.") from None
    print(f"Wrote {example.about} to {folder}:", *(f"  {file}" for file in list(files)[:_MOST_LISTED]), sep="\n")
    if len(files) > _MOST_LISTED:
        print(f"  and {len(files) - _MOST_LISTED} more")
    print(f"Next: prudentials {example.command.format(shlex.quote(str(folder)))}")


def _write_example(folder: Path, files: dict[str, str]) -> None:
    if folder.is_file():
        raise RefusedError(f"{folder} is a file. Give a folder.")
    if taken := [file for file in files if (folder / file).exists()]:
        raise RefusedError(f"{folder / taken[0]} already exists, so nothing was written. Give a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        (folder / file).parent.mkdir(exist_ok=True)
        with (folder / file).open("x", encoding="utf-8", newline="") as out:
            out.write(text)


def inspect_command(file: File, as_json: AsJson = False, mapped_by: options.MappedBy = None) -> None:
    """Say what a file holds, or why it cannot be read. Nothing is loaded."""
    with read_paths([file], may_be_empty=True, mappings=mappings_of(mapped_by)) as batch:
        summary, problems = summarise(batch), batch.problems
        contents = "; ".join(receipt.contents for receipt in batch.loads if receipt.contents)
    if as_json:
        print_json({**summary.model_dump(mode="json"), "contents": contents, "problems": problems})
        return
    console().print(_summary_table(summary, contents))
    for problem in problems:
        console().print(f"Problem: {problem.message}")


def _summary_table(summary: Summary, contents: str) -> Table:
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
