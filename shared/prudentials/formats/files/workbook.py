"""The sheets of an xlsx, xlsb, xls or ods workbook, with each cell as the text that a clean CSV file would hold."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import islice
from typing import IO, Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.formats.files.limits import MAX_SHEET_CELLS, MAX_TITLE_ROWS, MAX_WORKBOOK_BYTES
from prudentials.formats.files.sheets import Line, Merged, Sheet
from prudentials.formats.files.sources import read_whole
from prudentials.formats.files.workbook_marks import Marks, marks_of
from prudentials.formats.values.cells import printable


@contextmanager
def _refusing_faults(name: str) -> Iterator[None]:
    try:
        yield
    except (RefusedError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise RefusedError(f"{name} has a password. Save a copy without one.") from None
    except BaseException as error:  # a panic in calamine is no Exception
        why = printable(str(error))[:100]
        raise RefusedError(f"{name} is a damaged workbook ({why}). Open it in Excel and save it again.") from None


def _text(value: Any, number_format: str = "") -> str:
    if isinstance(value, datetime):
        return str((value + timedelta(milliseconds=500) * (value.year < 9999)).replace(microsecond=0))
    if isinstance(value, date):
        return f"{value} 00:00" if "h" in number_format else str(value)
    if "%" in number_format and isinstance(value, int | float):
        return f"{Decimal(str(value)).scaleb(2):f}%"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    is_padded = type(value) is int and not number_format.strip("0")  # an id shown with its leading zeros
    return str(value).zfill(len(number_format)) if is_padded else str(value)


class Worksheet(Sheet):
    def __init__(self, name: str, values: list[list[Any]], marks: Marks) -> None:
        self.name, self.hidden_rows = name, [row + 1 for row in marks.hidden_rows]
        self.has_merged_cells, self.shows_scaled_numbers = bool(marks.merges), marks.scales_numbers
        width = max([0, *map(len, values[:1]), *(column + 1 for _, column in marks.errors)])
        values += [[] for _ in range(len(values), max((row + 1 for row, _ in marks.errors), default=0))]
        grid = [[*map(_text, row), *[""] * (width - len(row))] for row in values]
        for (row, column), number_format in marks.formats.items():
            grid[row][column] = _text(values[row][column], number_format)
        for (row, column), error in marks.errors.items():
            grid[row][column] = error
        # A row that holds nothing but the lower part of merged cells is blank.
        self._lines = [(number, row) for number, row in enumerate(grid, 1) if "".join(row).strip()]
        for (top, left), (bottom, _) in marks.merges:
            for below in grid[top + 1 : bottom + 1] if left < width else ():
                below[left] = Merged(grid[top][left])

    def head(self, delimiter: str) -> Iterator[Line]:
        return islice(self._lines, MAX_TITLE_ROWS + 2)

    def _rows(self, delimiter: str) -> Iterator[Line]:
        return iter(self._lines)


def worksheets(name: str, stream: IO[bytes]) -> Iterator[Worksheet | Problem]:
    """Give each sheet that holds anything, or a problem if it is hidden."""
    content = read_whole(name, stream, MAX_WORKBOOK_BYTES)
    with _refusing_faults(name):
        book, marks = CalamineWorkbook.from_filelike(io.BytesIO(content)), marks_of(content)
    for sheet in book.sheets_metadata:
        source = f"{name}/{printable(sheet.name)}"
        if sheet.visible != SheetVisibleEnum.Visible:
            yield Problem(kind="hidden_sheet", message=f"{source} is a hidden sheet, so it is left out.")
        elif sheet.typ == SheetTypeEnum.WorkSheet:
            with _refusing_faults(source):
                worksheet = _worksheet(source, book, sheet.name, marks(sheet.name))
            if any(worksheet.head(",")):
                yield worksheet


def _worksheet(source: str, book: CalamineWorkbook, title: str, marks: Marks) -> Worksheet:
    _check_size(source, marks.rows, marks.columns)
    sheet = book.get_sheet_by_name(title)
    _check_size(source, sheet.total_height, sheet.total_width)
    marks.merges += sheet.merged_cell_ranges or []
    return Worksheet(source, sheet.to_python(skip_empty_area=False), marks)


def _check_size(source: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise RefusedError(
            f"{source} runs to row {rows:,} and column {columns:,}, past the limit of {MAX_SHEET_CELLS:,} cells. "
            "Delete any stray cell, or save it as CSV."
        )
