"""What changes the meaning of a sheet's cells, but is not among the values that calamine gives.

An error such as #N/A would read as an empty cell, and so as a guarantee that never expires.
"""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from xml.etree.ElementTree import Element

import xlrd
from defusedxml.ElementTree import fromstring, iterparse

from prudentials.formats.values.cells import UNCALCULATED

Cell = tuple[int, int]  # row and column, from 0

_DATE_AND_TIME = {"22": "d/m/yy h:mm"}  # the one built-in format that matters
_LITERALS = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].')
_SCALING = re.compile(r"[0#?],+(?![0#?,])")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Marks:
    errors: dict[Cell, str] = field(default_factory=dict)
    formats: dict[Cell, str] = field(default_factory=dict)  # those that show a percentage, leading zeros or a time
    merges: list[tuple[Cell, Cell]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    scales_numbers: bool = False
    rows: int = 0
    columns: int = 0

    def note_number(self, cell: Cell, value: float, number_format: str) -> None:
        matters, scales = _effects(number_format)
        self.scales_numbers |= scales
        if "%" in matters or (matters and value.is_integer()):
            self.formats[cell] = matters


@cache
def _effects(number_format: str) -> tuple[str, bool]:
    code = _LITERALS.sub("", number_format).lower()
    return code if "h" in code or "%" in code or code.startswith("00") else "", bool(_SCALING.search(code))


def marks_of(content: bytes) -> Callable[[str], Marks]:
    """Give a function from a sheet's name to its marks."""
    if not content.startswith(b"PK"):
        return partial(_xls, xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO()))
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        tables = fromstring(archive.read("content.xml")).iter(f"{_TABLE}table")
        return {table.get(f"{_TABLE}name", ""): _ods(table) for table in tables}.__getitem__
    return partial(_xlsx, archive) if "xl/workbook.xml" in archive.namelist() else lambda _: Marks()


def _xls(book: xlrd.Book, title: str) -> Marks:
    sheet = book.sheet_by_name(title)
    marks = Marks(hidden_rows=sorted(row for row, state in sheet.rowinfo_map.items() if state.hidden))
    for row, cells in enumerate(sheet.get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                marks.errors[row, column] = xlrd.error_text_from_code[cell.value]
            elif cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                marks.note_number((row, column), float(cell.value), number_format or "")
    return marks


def _ods(table: Element) -> Marks:
    marks, row = Marks(), 0
    for cells in table.iter(f"{_TABLE}table-row"):
        column = 0
        if cells.get(f"{_TABLE}visibility", "visible") != "visible":
            marks.hidden_rows.append(row)
        for cell in cells:
            if (height := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                marks.merges.append(((row, column), (row + height - 1, column)))
            if "error" in cell.attrib.values():
                marks.errors[row, column] = "".join(cell.itertext()).strip()
            column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        row += int(cells.get(f"{_TABLE}number-rows-repeated", 1))
    return marks


def _xlsx(archive: zipfile.ZipFile, title: str) -> Marks:
    marks, formats, row = Marks(), _xlsx_formats(archive), -1
    for _, cells in iterparse(archive.open(_xlsx_part(archive, title))):
        if cells.tag.endswith("}row"):
            row, column = int(cells.get("r", row + 2)) - 1, -1
            if cells.get("hidden") in ("1", "true"):
                marks.hidden_rows.append(row)
            for cell in cells:
                column = _column(place.rstrip("0123456789")) if (place := cell.get("r")) else column + 1
                if len(cell):
                    _mark_xlsx_cell(marks, (row, column), cell, formats.get(cell.get("s", "0"), ""))
            cells.clear()
    return marks


def _mark_xlsx_cell(marks: Marks, at: Cell, cell: Element, number_format: str) -> None:
    marks.rows, marks.columns = at[0] + 1, max(marks.columns, at[1] + 1)
    parts, kind = {part.tag[-2:]: part.text for part in cell}, cell.get("t", "n")
    value = parts.get("}v")
    if kind == "e":
        marks.errors[at] = value or "#VALUE!"
    elif kind == "n" and value:
        marks.note_number(at, float(value), number_format)
    elif "}f" in parts and not value and (kind != "str" or "}v" not in parts):
        marks.errors[at] = UNCALCULATED


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


def _xlsx_part(archive: zipfile.ZipFile, title: str) -> str:
    sheets = fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    (link,) = (link for each in sheets if each.get("name") == title for key, link in each.items() if key[-3:] == "}id")
    target = {each.get("Id"): each.get("Target", "") for each in fromstring(archive.read("xl/_rels/workbook.xml.rels"))}
    return target[link][1:] if target[link].startswith("/") else f"xl/{target[link]}"


def _xlsx_formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """Give each style's number format."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    codes = _DATE_AND_TIME | own
    return {str(at): codes.get(each.get("numFmtId", ""), "") for at, each in enumerate(styles.iterfind("{*}cellXfs/*"))}
