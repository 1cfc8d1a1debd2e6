"""Write CSV that is safe to open in a spreadsheet, and that the readers take back unchanged."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import IO, TypeAlias

from prudentials.formats.values.cells import guarded

Cell: TypeAlias = str | int | float | bool | date | None  # a datetime is a date too


@dataclass(frozen=True)
class OutputSheet:
    """A table to export. In a workbook its notes stand above the headings, one to a line."""

    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return guarded(cell)
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, date):
        return cell.isoformat()
    return "" if cell is None else str(cell).removesuffix(".0")


def _write(stream: IO[str], columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    writer = csv.writer(stream)
    writer.writerow(map(guarded, columns))
    writer.writerows(map(_text, row) for row in rows)


def table_text(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe.

    >>> table_text(["name", "amount"], [["=1+1", -5.0]]).split()
    ['name,amount', "'=1+1,-5"]
    """
    stream = io.StringIO()
    _write(stream, columns, rows)
    return stream.getvalue()


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Write `table_text` to a file, with the byte order mark that Excel needs to see UTF-8."""
    with path.open("w", encoding="utf-8-sig", newline="") as stream:
        _write(stream, columns, rows)
