"""The sheets of an xlsx workbook, with each cell as the text that a clean CSV file would hold."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import chain, islice
from typing import IO, Any

import openpyxl
from openpyxl.styles.numbers import is_datetime

from prudentials.errors import RefusedError
from prudentials.formats.cells import printable
from prudentials.formats.limits import MAX_TITLE_ROWS
from prudentials.formats.sheets import Line, refusal


@contextmanager
def _refusing_faults(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            yield
    except RefusedError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a malformed file
        raise RefusedError(f"{name} is a damaged workbook ({error}). Open it in Excel and save it again.") from None


@lru_cache(maxsize=256)
def _shows_no_time(number_format: str) -> bool:
    return is_datetime(number_format.lower()) == "date"


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return str(value.date() if value.time() == time() and _shows_no_time(cell.number_format) else value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and not cell.number_format.strip("0"):  # an id shown with its leading zeros
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value)


class Worksheet:
    def __init__(self, name: str, values: Any, formulas: Any) -> None:
        self.name = name
        self._formulas = formulas
        self._formula_rows: Iterator[tuple[int, Any]] | None = None
        self._rows = self._read(values)
        self._head = self._take(MAX_TITLE_ROWS + 1)

    def _read(self, sheet: Any) -> Iterator[Line]:
        sheet.reset_dimensions()  # some programs state a size smaller than the sheet's
        for number, cells in enumerate(sheet.iter_rows(), 1):
            row = [_text(cell) for cell in cells]
            for column, cell in enumerate(cells):
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "row"):
                    row[column] = self._formula_at(number, column)
            if "".join(row).strip():
                yield number, row

    def _formula_at(self, number: int, column: int) -> str:
        """A formula that was never calculated has no value, and must not pass for an empty cell."""
        if self._formula_rows is None:
            self._formulas.reset_dimensions()
            self._formula_rows = enumerate(self._formulas.iter_rows(values_only=True), 1)
            self._current: tuple[int, Any] = (0, ())
        while self._current[0] < number:
            self._current = next(self._formula_rows)
        return "" if self._current[1][column] is None else _UNCALCULATED

    def _take(self, count: int) -> list[Line]:
        with _refusing_faults(self.name):
            return list(islice(self._rows, count))

    def previews(self) -> Iterator[tuple[str, list[Line]]]:
        yield ",", self._head

    def rows(self, delimiter: str) -> Iterator[Line]:
        for number, row in chain(self._head, chain.from_iterable(iter(lambda: self._take(1000), []))):
            if _UNCALCULATED in row:
                raise refusal(self.name, number, "a formula has no saved result. Open the file in Excel and save it")
            yield number, row


_UNCALCULATED = "\0formula"


def worksheets(name: str, stream: IO[bytes]) -> Iterator[Worksheet]:
    with _refusing_faults(name):
        values, formulas = (
            openpyxl.load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)
            for data_only in (True, False)
        )
    for sheet in values.worksheets:
        yield Worksheet(f"{name}/{printable(sheet.title)}", sheet, formulas[sheet.title])
