"""Tell what a file holds from its content, and hand it to its reader."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice, pairwise, zip_longest

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.events.inputs.mappings import SavedMapping
from prudentials.formats.aemo import mms, nem12, rm16
from prudentials.formats.files.frames import as_csv
from prudentials.formats.files.limits import MAX_TITLE_ROWS
from prudentials.formats.files.sheets import Line, Sheet, refusal
from prudentials.formats.files.sources import Member
from prudentials.formats.files.text import TextSheet, open_text
from prudentials.formats.mappings.matching import HOW_TO_MAP, SheetMatch, match_sheet
from prudentials.formats.mappings.reading import HeldSheet, read_mapped
from prudentials.formats.mappings.suggesting import SheetSample, likeliest_header
from prudentials.formats.meters.table import METERS_TABLE
from prudentials.formats.tables import lookalikes
from prudentials.formats.tables.body import Body
from prudentials.formats.tables.headers import Header, Layout, header_at
from prudentials.formats.tables.models import Row
from prudentials.formats.tables.plain import TABLES
from prudentials.formats.tables.table import Table, readings

_OLD_OFFICE, _FRAMES = b"\xd0\xcf\x11\xe0", (b"PAR1", b"ARROW1")
_ASEXML = re.compile(r"<(?:[\w.-]+:)?aseXML[\s>]")
_LOOKALIKE_ROWS = 50
_NOT_WORKBOOKS = (".doc", ".msg", ".ppt")
# A name never says what a file holds. But if its content is of no use, a name like these says that it was meant to be.
_DATA_SUFFIXES = (".zip", ".gz", ".7z", ".rar", ".csv", ".tsv", ".prn", ".xlsx", ".xls", ".ods", ".parquet", ".feather")


@dataclass(frozen=True)
class Content:
    """This is the content of one file or worksheet. Its format is None if it was not recognised."""

    source: str
    format: str | None
    items: Iterator[Model]
    mappings: Sequence[SavedMapping] = ()  # those that read it
    inside: TextSheet | None = None  # the text in an aseXML message, to read in place of the items


def _unrecognised(source: str, why: str) -> Content:
    return Content(source, None, iter([Problem(kind="unrecognised_file", message=f"{source} was not read: {why}.")]))


@cache
def _tables_of_commands() -> dict[str, list[Table]]:
    from prudentials.rules.outage import tables as outage  # few loads need these, and they take time to import
    from prudentials.rules.polr import tables as polr

    modules = {"polr": polr.TABLES, "estimate-week": outage.TABLES}
    return {command: [Table.of(*each) for each in tables.items()] for command, tables in modules.items()}


class Recogniser:
    def __init__(self, extra: Mapping[str, type[Row]], mappings: Sequence[SavedMapping] = ()) -> None:
        self._mappings = mappings
        own = [Table.of(name, model) for name, model in extra.items() if "," not in name]
        self._reports = [Table.of(name.upper(), model) for name, model in extra.items() if "," in name]
        self._tables = [*TABLES, METERS_TABLE, *own, *mms.plain_tables(), *rm16.TABLES]

    def contents(self, member: Member) -> Iterator[Content]:
        name, start = member.name, member.stream.read(8)
        member.stream.seek(0)
        if _is_workbook(member):
            for sheet in _worksheets(member):
                yield Content(name, None, iter([sheet])) if isinstance(sheet, Problem) else self._content(sheet)
        elif start.startswith(_FRAMES):
            with as_csv(name, member.stream) as rows:
                yield self._content(TextSheet(name, rows))
        elif text := open_text(member.stream):
            yield self._text_content(TextSheet(name, text))
        elif name.lower().endswith(_DATA_SUFFIXES):
            raise RefusedError(f"{name} is not text, a zip or a workbook. Save it again as CSV UTF-8, xlsx or zip.")
        else:
            yield _unrecognised(name, "it is not text, a zip or a workbook")

    def _text_content(self, sheet: TextSheet) -> Content:
        if sheet.start.lstrip().startswith("<") and _ASEXML.search(sheet.start):
            from prudentials.formats.aemo.asexml import payload  # the XML parsers are slow to import

            content = replace(self._content(inside := payload(sheet)), inside=inside)
            return content if content.format else _unrecognised(sheet.name, "it is aseXML with no NEM12 or RM16 in it")
        content, start = self._content(sheet), sheet.start.lstrip().lower()
        is_named_as_data = sheet.name.lower().endswith(_DATA_SUFFIXES)
        if content.format is None and not self._command_for(sheet):
            if is_named_as_data or start.startswith(("<", "[")):
                lookalikes.refuse_other_layout(sheet.name, sheet.start, self._tables)
            if is_named_as_data and start.startswith(("<!doctype html", "<html")):
                raise RefusedError(f"{sheet.name} is a web page, so its download failed. Download it again.")
        return content

    def _content(self, sheet: Sheet) -> Content:
        match = match_sheet(sheet, self._mappings)
        if match.used:
            return _mapped_content(sheet, match)
        content, near = self.unmapped_content(sheet), match.nearest
        if near and not content:
            raise refusal(sheet.name, near.header.lines[0][0], f"{near.why_not}. If it is an input, {HOW_TO_MAP}")
        if near and content and not (near.difference or "").startswith("the heading"):
            remark = Problem(kind="remark", message=f"{sheet.name} is read as it stands: {near.why_not}.")
            return replace(content, items=chain([remark], content.items))
        return content or self._passed_over(sheet)

    def unmapped_content(self, sheet: Sheet) -> Content | None:
        """Recognise one of AEMO's files, or a plain table by its header."""
        name = sheet.name
        for delimiter in sheet.delimiters:
            titles: list[Line] = []
            for line, following in pairwise(chain(_head(sheet, delimiter), [None])):
                assert line is not None
                if mms.starts_report(line[1]):
                    rows = sheet.rows(delimiter, line[0] - 1)
                    return Content(name, "mms", mms.read_report(name, rows, delimiter, self._reports))
                if nem12.starts_file(line[1]):
                    rows = sheet.records(delimiter, line[0] - 1)
                    return Content(name, "nem12", nem12.read_nem12(name, rows, delimiter))
                tables = self._tables_named_in(line, following)
                if header := header_at(name, line, following, tables):
                    return _table_content(sheet, delimiter, header, titles)
                titles.append(line)
        return None

    def _tables_named_in(self, line: Line, following: Line | None) -> list[Table]:
        """Narrow the search to the tables whose required columns two rows might name."""
        pairs = zip_longest(line[1], following[1] if following else (), fillvalue="")
        cells = [cell for pair in pairs for cell in (*pair, " ".join(pair)) if cell and not cell[0].isdigit()]
        names = {name for cell in cells for name, *_ in readings(cell)}
        return [table for table in self._tables if table.could_be_named_by(names)]

    def _passed_over(self, sheet: Sheet) -> Content:
        if command := self._command_for(sheet):
            return _unrecognised(sheet.name, f"it is a table for `prudentials {command}`")
        heads = [list(_head(sheet, delimiter)) for delimiter in sheet.delimiters]
        for head in heads:
            for line in head[:_LOOKALIKE_ROWS]:
                lookalikes.refuse_meter_export(sheet.name, line)
                lookalikes.refuse_near_miss(sheet.name, line, self._tables)
            lookalikes.refuse_on_its_side(sheet.name, head, self._tables)
        if not any(heads):
            return _unrecognised(sheet.name, "it is empty")
        why = "it is not an AEMO report or NEM12, and has no known table's header"
        if (header := likeliest_header(sheet)) and (nearest := SheetSample(sheet, header).nearest_table()):
            why += f". Its nearest match is {nearest.name}: {HOW_TO_MAP}"
        return _unrecognised(sheet.name, why)

    def _command_for(self, sheet: Sheet) -> str | None:
        for delimiter in sheet.delimiters:
            for _, cells in islice(sheet.head(delimiter), _LOOKALIKE_ROWS):
                for command, tables in _tables_of_commands().items():
                    if any(not table.missing(table.headings(cells)) for table in tables):
                        return command
        return None


def _head(sheet: Sheet, delimiter: str) -> Iterator[Line]:
    return islice(sheet.head(delimiter), MAX_TITLE_ROWS + 1)


def sheets_in(member: Member) -> Iterator[Sheet]:
    """Give the sheets of a workbook that are not hidden, or a text file as one sheet."""
    if _is_workbook(member):
        yield from (sheet for sheet in _worksheets(member) if isinstance(sheet, Sheet))
    elif text := open_text(member.stream):
        yield TextSheet(member.name, text)


def _is_workbook(member: Member) -> bool:
    start = member.stream.read(len(_OLD_OFFICE))
    member.stream.seek(0)
    return member.is_workbook or (start == _OLD_OFFICE and not member.name.lower().endswith(_NOT_WORKBOOKS))


def _worksheets(member: Member) -> Iterator[Sheet | Problem]:
    from prudentials.formats.files.workbook import worksheets  # its libraries are slow to import

    return worksheets(member.name, member.stream)


def _mapped_content(sheet: Sheet, match: SheetMatch) -> Content:
    if match.left_out_by:
        remark = Problem(kind="remark", message=f"{sheet.name} is left out by mapping {match.left_out_by.id}.")
        return Content(sheet.name, None, iter([remark]), match.used)
    if sheet.is_text and match.applying[1:]:
        sheet = HeldSheet(sheet, match.applying[0].header.delimiter)
    items = chain.from_iterable(read_mapped(sheet, fit.header, fit.saved.mapping) for fit in match.applying)
    return Content(sheet.name, match.used[0].mapping.table, items, match.used)


def _table_content(sheet: Sheet, delimiter: str, header: Header, titles: Sequence[Line]) -> Content:
    body = Body(sheet, delimiter, Layout.of(sheet, header, titles))
    name = "mms" if "," in header.table.name else header.table.name
    return Content(sheet.name, name, body.read())
