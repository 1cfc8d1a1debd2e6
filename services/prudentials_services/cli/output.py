"""What a command gives in place of its tables: one JSON document, a workbook or a CSV file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer
from pydantic import BaseModel

from prudentials.errors import RefusedError
from prudentials.formats.flattening import Item, sheet_of, sheets_of, values_of
from prudentials.formats.workbook_writing import workbook_bytes
from prudentials.formats.writing import OutputSheet, table_text
from prudentials_services.cli.terminal import AsJson, console, print_json

OutFile = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Write FILE.xlsx, or the main table as FILE.csv.")
]


def is_table_file(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in (".xlsx", ".csv")


def refuse_taken(*paths: Path) -> None:
    for path in paths:
        if path.exists():
            raise RefusedError(f"{path} already exists, so nothing was written. Remove it, or give another name.")


def write_sheets(path: Path, sheets: Sequence[OutputSheet]) -> None:
    """Write a new workbook or, under any other name, the first sheet as CSV. It appears whole or not at all."""
    refuse_taken(path)
    is_workbook, partial = path.suffix.lower() == ".xlsx", path.with_name(f".{path.name}.part")
    content = (
        workbook_bytes(sheets) if is_workbook else table_text(sheets[0].columns, sheets[0].rows).encode("utf-8-sig")
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise RefusedError(f"Cannot write {path}: {error.strerror}. Give a path you can write to.") from None


@dataclass(frozen=True)
class Output:
    """A command whose argument `output` is of this class takes each field as an option."""

    as_json: AsJson = False
    out: OutFile = None

    def __post_init__(self) -> None:
        if self.out and not is_table_file(self.out):
            raise RefusedError(f"--out {self.out} names no format. End it with .xlsx or .csv.")
        refuse_taken(*filter(None, [self.out]))

    @property
    def replaces_tables(self) -> bool:
        return self.as_json or self.out is not None

    def give(self, document: Item, main: str = "", kind: type[BaseModel] | None = None) -> None:
        """Print or write a document. `main` names its chief list, which comes first, and `kind` heads it if empty."""
        self.give_sheets(document, self._sheets(document, main, kind) if self.out else [])

    def give_sheets(self, document: Item, sheets: Sequence[OutputSheet]) -> None:
        if self.out:
            write_sheets(self.out, sheets)
            console(stderr=True).print(f"Wrote {self.out}.", soft_wrap=True)
        if self.as_json:
            print_json(document)

    def _sheets(self, document: Item, main: str, kind: type[BaseModel] | None) -> list[OutputSheet]:
        parts = values_of(document)
        if self.out and self.out.suffix.lower() == ".csv":
            return [sheet_of(main, parts[main] if main else [parts], kind)]
        if not main:
            return sheets_of("summary", [parts])
        chief = sheets_of(main, parts.pop(main), kind)
        summary, *others = sheets_of("summary", [parts])
        return [*chief, *others, summary] if parts else chief


ON_SCREEN = Output()


def folder_and_output(out: Path | None, as_json: bool) -> tuple[Path | None, Output]:
    """Read an `--out` that names either a folder for the monitor's tables or a file for the results."""
    return (None, Output(as_json, out)) if is_table_file(out) else (out, Output(as_json))
