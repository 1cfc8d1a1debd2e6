"""Writes sheets as an Excel workbook, with real dates and numbers, and with text that is never run as a formula."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

from prudentials.errors import RefusedError
from prudentials.formats.writing import Cell, OutputSheet
from prudentials.market_time import MARKET_ZONE

_MAX_ROWS, _MAX_COLUMNS, _MAX_NAME = 1_048_576, 16_384, 31
_MIN_WIDTH, _MAX_WIDTH, _ROWS_MEASURED = 10, 60, 2000
_STYLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "bottom": 1, "bg_color": "#EEF1F5", "num_format": "@"},
    "text": {"num_format": "@"},
    "time": {"num_format": "yyyy-mm-dd hh:mm"},
    "date": {"num_format": "yyyy-mm-dd"},
    "whole": {"num_format": "0"},
    "number": {"num_format": "#,##0.00####"},
}


def workbook_bytes(sheets: Iterable[OutputSheet]) -> bytes:
    """Give the content of an xlsx file. A spreadsheet knows no time zones, so every time is in market time."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"comments": "Times are market time (UTC+10). Amounts are Australian dollars."})
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        for sheet in sheets:
            taken = [page.name.casefold() for page in book.worksheets()]
            _fill(book.add_worksheet(_free_name(sheet.name, taken)), sheet, styles)
    return content.getvalue()


def _free_name(wanted: str, taken: Sequence[str]) -> str:
    """Give a name that Excel accepts. It keeps "History" for itself.

    >>> _free_name("limits-A/B", []), _free_name("Steps", ["steps"])
    ('limits-A_B', 'Steps 2')
    """
    plain = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", wanted) or "Sheet"
    names = [plain[:_MAX_NAME], *(f"{plain[: _MAX_NAME - 4]} {number}" for number in range(2, len(taken) + 3))]
    return next(name for name in names if name.casefold() not in (*taken, "history"))


def _fill(page: Any, sheet: OutputSheet, styles: dict[str, Any]) -> None:
    top = len(sheet.notes) + 1 if sheet.notes else 0
    if top + len(sheet.rows) >= _MAX_ROWS or len(sheet.columns) > _MAX_COLUMNS:
        raise RefusedError(f"{sheet.name} is more than a workbook can hold. Ask for less, or for CSV.")
    for row, note in enumerate(sheet.notes):
        _write_text(page, row, 0, note, styles["text"])
    for column, heading in enumerate(sheet.columns):
        _write_text(page, top, column, heading, styles["heading"])
        shown = [cells[column] for cells in sheet.rows[:_ROWS_MEASURED] if column < len(cells)]
        page.set_column(column, column, min(max(_MIN_WIDTH, len(heading) + 3, *map(_width, shown)), _MAX_WIDTH))
    for row, cells in enumerate(sheet.rows, top + 1):
        for column, cell in enumerate(cells):
            _write(page, row, column, cell, styles)
    if sheet.columns:
        page.autofilter(top, 0, top + len(sheet.rows), len(sheet.columns) - 1)
    page.freeze_panes(top + 1, 0)
    page.repeat_rows(top)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _width(cell: Cell) -> int:
    if isinstance(cell, datetime):
        return 18
    return len(f"{cell:,.6f}" if isinstance(cell, float) else str(cell)) + 2


def _write(page: Any, row: int, column: int, cell: Cell, styles: dict[str, Any]) -> None:
    if isinstance(cell, str):
        _write_text(page, row, column, cell, styles["text"])
    elif isinstance(cell, bool):
        page.write_boolean(row, column, cell)
    elif isinstance(cell, datetime):
        in_market_time = cell.astimezone(MARKET_ZONE) if cell.tzinfo else cell
        page.write_datetime(row, column, in_market_time.replace(tzinfo=None), styles["time"])
    elif isinstance(cell, date):
        page.write_datetime(row, column, cell, styles["date"])
    elif cell is not None and math.isfinite(cell):
        page.write_number(row, column, cell, styles["whole" if isinstance(cell, int) else "number"])


def _write_text(page: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for markup of its own
        page.write_rich_string(row, column, text[0], text[1], text[2:], style)
    elif text:
        page.write_string(row, column, text, style)
