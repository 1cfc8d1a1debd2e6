"""Tell what a file holds from its content, and hand it to its reader."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import dropwhile

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.formats import mms, nem12
from prudentials.formats.limits import MAX_TITLE_ROWS
from prudentials.formats.models import Row
from prudentials.formats.sheets import Line, Sheet, TextSheet, encoding_of
from prudentials.formats.sources import Member
from prudentials.formats.tables import TABLES, Table, read_table, refuse_near_miss, table_for

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_DATA_SUFFIXES = (".zip", ".csv", ".xlsx", ".gz")


@dataclass(frozen=True)
class Content:
    """One file or worksheet. Its format is None if it was not recognised."""

    source: str
    format: str | None
    items: Iterator[Model]


def _unrecognised(source: str, why: str) -> Content:
    return Content(source, None, iter([Problem(kind="unrecognised_file", message=f"{source} was not read: {why}.")]))


class Recogniser:
    def __init__(self, extra: Mapping[str, type[Row]]) -> None:
        self._tables = [*TABLES, *(Table.of(name, model) for name, model in extra.items() if "," not in name)]
        self._reports = [Table.of(name.upper(), model) for name, model in extra.items() if "," in name]

    def contents(self, member: Member) -> Iterator[Content]:
        if member.is_workbook:
            from prudentials.formats.workbook import worksheets  # openpyxl is slow to import

            sheets = worksheets(member.name, member.stream)
            yield from (self._content(sheet) for sheet in sheets if next(sheet.previews())[1])
            return
        start = member.stream.read(512)
        member.stream.seek(0)
        if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
            if member.name.lower().endswith(_DATA_SUFFIXES):
                raise RefusedError(f"{member.name} is a web page, so its download failed. Download it again.")
            yield _unrecognised(member.name, "it is a web page")
        elif start.startswith(_OLD_OFFICE):
            yield _unrecognised(member.name, "it is an old Office file or has a password. Save it as xlsx or CSV")
        elif encoding := encoding_of(start):
            yield self._content(TextSheet(member.name, member.stream, encoding))
        else:
            yield _unrecognised(member.name, "it is not text, a zip or an xlsx workbook")

    def _content(self, sheet: Sheet) -> Content:
        name, previews = sheet.name, []
        for delimiter, lines in sheet.previews():
            previews += lines
            for line in lines:
                if mms.starts_report(line[1]):
                    rows = _from(sheet, delimiter, line)
                    return Content(name, "mms", mms.read_report(name, rows, delimiter, self._reports))
                if nem12.starts_file(line[1]):
                    return Content(name, "nem12", nem12.read_nem12(name, _from(sheet, delimiter, line), delimiter))
                if table := table_for(name, line, self._tables):
                    return Content(name, table.name, read_table(name, table, _from(sheet, delimiter, line), delimiter))
        for line in previews:
            refuse_near_miss(name, line, self._tables)
        if not previews:
            return _unrecognised(name, "it is empty")
        return _unrecognised(
            name, f"it is not an AEMO report or NEM12, and its first {MAX_TITLE_ROWS} rows hold no known table's header"
        )


def _from(sheet: Sheet, delimiter: str, first: Line) -> Iterator[Line]:
    """The rows from the first that matters, without the titles above it."""
    return dropwhile(lambda line: line[1] != first[1], sheet.rows(delimiter))
