"""`prudentials notice`: save a call notice's export, and work its amount out again offline."""

import hashlib
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from prudentials.errors import RefusedError
from prudentials.events.notices.exports import Export
from prudentials.events.notices.notice import FIGURE_NAMES, Figures
from prudentials.market_time import show_time
from prudentials.money import show
from prudentials.rules.notices.reproduction import changed_parameters
from prudentials.runtime.versions import release
from prudentials.state.notices.exports import export_of
from prudentials.wording import some_of
from prudentials_services.app.credit.notices import read_export, reproduce_export
from prudentials_services.cli.system_options import SystemOptions
from prudentials_services.cli.terminal import AsJson, console, print_json

notice_command = typer.Typer(
    no_args_is_help=True, help="Save a call notice's export, or reproduce its amount from one."
)


@notice_command.command("export")
def export_command(
    where: SystemOptions,
    notice_id: Annotated[str, typer.Argument(metavar="ID", help="The notice's id.", show_default=False)],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to save it.", show_default=False)],
    raised: Annotated[bool, typer.Option("--raised", help="As raised, even if it has been issued.")] = False,
) -> None:
    """Save a notice's figures, inputs, parameters and software version from a running system."""
    with where.attached() as running:
        if not (notice := running.views.call_notices.get(notice_id)):
            raise RefusedError(f"There is no call notice {notice_id}. The console's Call notices page lists them.")
        sha256 = export_of(notice, "raised" if raised else None)
        content = running.views.exports.content(sha256)
    try:
        with file.open("xb") as out:
            out.write(content)
    except OSError as error:
        raise RefusedError(
            f"{file} cannot be written: {error.strerror}. Give a new file in an existing folder."
        ) from None
    console().print(f"Saved {file}, with SHA-256 {sha256}", soft_wrap=True)


@notice_command.command("reproduce")
def reproduce_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A notice's export.", show_default=False)],
    sha256: Annotated[str | None, typer.Option(metavar="HEX", help="The fingerprint printed on the notice.")] = None,
    as_json: AsJson = False,
) -> None:
    """Work out a notice's figures from its export alone. Exits with 1 if they, or the fingerprint, differ."""
    content = read_export(file)
    export, again = reproduce_export(file, content)
    found = hashlib.sha256(content).hexdigest()
    differences = [name for name in FIGURE_NAMES if getattr(again, name) != getattr(export.figures, name)]
    intact = None if sha256 is None else found == "".join(sha256.split()).lower()
    if as_json:
        about = export.model_dump(include={"notice_id", "company_id", "stage", "software"})
        checks = {"sha256": found, "sha256_matches": intact, "changed_parameters": changed_parameters(export)}
        print_json(about | checks | {"stated": export.figures, "reproduced": again, "differences": differences})
    else:
        _print(export, again, differences, found, intact)
    if differences or intact is False:
        raise typer.Exit(1)


def _print(export: Export, again: Figures, differences: list[str], sha256: str, intact: bool | None) -> None:
    out, table = console(), Table("", box=None, pad_edge=False)
    out.print(f"{export.notice_id}, as {export.stage} at {show_time(export.figures.at)} by release {export.software}")
    for heading in ("Stated", "Reproduced", ""):
        table.add_column(heading, justify="right")
    for name, label in FIGURE_NAMES.items():
        mark = "differs" if name in differences else ""
        table.add_row(label, show(getattr(export.figures, name)), show(getattr(again, name)), mark)
    out.print(table)
    if export.inputs is None:
        out.print("A notice as raised keeps A, B and SDA, but not the intervals behind them.")
    if changed := changed_parameters(export):
        out.print(f"Release {release()} has other values for {some_of(changed)}. Install release {export.software}.")
    verdict = {None: "Compare it with the notice.", True: "It matches.", False: "It DOES NOT match: the file differs."}
    out.print(f"SHA-256 {sha256}\n{verdict[intact]}", soft_wrap=True)
    out.print(
        "The figures DO NOT agree." if differences else f"The call amount of {show(again.call_amount)} is reproduced."
    )
