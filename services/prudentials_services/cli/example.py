"""`prudentials example`: writes a set of inputs to start from."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials_services.demo.example import market_files
from prudentials_services.demo.limits_example import EXAMPLE_DATE, limits_files
from prudentials_services.demo.outage_example import outage_files
from prudentials_services.demo.polr_example import polr_files


@dataclass(frozen=True)
class Example:
    files: Callable[[], dict[str, str]]  # each file's name and text
    about: str
    command: str  # what to run next; {} stands for the folder


EXAMPLES = {
    "market": Example(market_files, "a month of an invented market that ends in a price spike", "replay {}"),
    "limits": Example(limits_files, "a participant of each kind", f"mcl {{}} --season summer --as-at {EXAMPLE_DATE}"),
    "polr": Example(polr_files, "an invented reliability gap period, explained in README.txt,", "polr {}"),
    "outage": Example(outage_files, "an invented outage, explained in README.txt,", "estimate-week {}"),
}


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of: {', '.join(EXAMPLES)}.", show_default=False)],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.", show_default=False)],
) -> None:
    """Write a small, complete set of inputs to start from."""
    if not (example := EXAMPLES.get(name)):
        raise RefusedError(f"There is no example named {name!r}. Choose from: {', '.join(EXAMPLES)}.")
    files = example.files()
    try:
        _write(folder, files)
    except OSError as error:
        raise RefusedError(f"Cannot write in {folder}: {error.strerror}. Give a folder you can write to.") from None
    print(f"Wrote {example.about} to {folder}:", *(f"  {file}" for file in files), sep="\n")
    print(f"Next: prudentials {example.command.format(shlex.quote(str(folder)))}")


def _write(folder: Path, files: dict[str, str]) -> None:
    if folder.is_file():
        raise RefusedError(f"{folder} is a file. Give a folder.")
    if taken := [file for file in files if (folder / file).exists()]:
        raise RefusedError(f"{folder / taken[0]} already exists, so nothing was written. Give a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        (folder / file).parent.mkdir(exist_ok=True)
        with (folder / file).open("x", encoding="utf-8", newline="") as out:
            out.write(text)
