"""AEMO's MMS reports: an I row names a table and its columns, D rows hold its data, and C rows are comments."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.formats.aemo.mms_facts import FactTables
from prudentials.formats.aemo.mms_forecasts import ForecastTables
from prudentials.formats.aemo.mms_readings import ReadingTables
from prudentials.formats.aemo.participant_facts import ParticipantTables
from prudentials.formats.aemo.regional import VERSIONS, read_plain_regional
from prudentials.formats.aemo.run_totals import RunTotals
from prudentials.formats.aemo.settled_energy import SettledEnergy
from prudentials.formats.files.sheets import CHUNK_CELLS, Line, refusal
from prudentials.formats.tables.columns import Columns, Style
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.tables.table import Table
from prudentials.formats.values.cells import key, shown, tidy

_LEAD = 4  # cells before a row's columns: its type, two parts of the table's name, and the version
_MakesReader = Callable[[Notes], ReadingTables | FactTables | SettledEnergy | ParticipantTables | RunTotals]


def starts_report(row: list[str]) -> bool:
    first = tidy(row[0])
    if first == "I":
        return len(row) > _LEAD and tidy(row[3]).isdigit()
    return first == "C" and len(row) > 1 and tidy(row[1]).upper().endswith((".WORLD", "END OF REPORT"))


def _name(row: list[str]) -> str:
    return ",".join(tidy(cell).upper() for cell in row[1:3])


class _Section:
    """A section holds the rows under one I row, for the readers that want them."""

    def __init__(self, source: str, line: Line, tables: Sequence[Table], style: Style) -> None:
        self._source, self._style = source, style
        self._tables = [table for table in tables if table.name == _name(line[1])]
        self.wanted = bool(self._tables)
        self._header = [""] * _LEAD + [key(cell) for cell in line[1][_LEAD:] if self.wanted]
        while self.wanted and len(self._header) > _LEAD and not self._header[-1]:
            self._header.pop()
        for table in self._tables:
            if missing := table.missing(self._positions(table)):
                raise refusal(source, line[0], f'{table.name} has no "{missing[0].upper()}" column. Export it again')
        self._rows: list[Line] = []

    def _positions(self, table: Table) -> dict[str, int]:
        names = (*table.required, *table.optional)
        return {name: self._header.index(key(name)) for name in names if key(name) in self._header}

    def add(self, line: Line) -> bool:
        """Add a row, and say whether it is time to flush."""
        row, width = line[1], len(self._header)
        if len(row) != width:
            if "".join(row[width:]).strip():
                raise refusal(self._source, line[0], "it has more cells than its I row. Download the file again")
            row += [""] * (width - len(row))
        self._rows.append(line)
        return len(self._rows) * width > CHUNK_CELLS

    def flush(self) -> Iterator[Model]:
        rows, self._rows = self._rows, []
        for table in self._tables if rows else ():
            yield from table.read([Columns.of(self._source, rows, self._positions(table), self._style)])


def plain_tables() -> Iterator[Table]:
    """Give the tables as they are when saved with a plain header, as NEMOSIS and database clients save them."""
    optional = ("PERIODTYPE", "known_at", *VERSIONS)
    yield Table(
        "price_and_demand", ("REGION", "SETTLEMENTDATE", "RRP"), ("TOTALDEMAND", *optional), read_plain_regional
    )
    yield Table("DISPATCH,REGIONSUM", ("REGION", "SETTLEMENTDATE", "TOTALDEMAND"), optional, read_plain_regional)
    readers: list[_MakesReader] = [ReadingTables, FactTables, SettledEnergy, ParticipantTables, lambda _: RunTotals()]
    for reader in readers:
        for table in reader(Notes()).tables():
            if not {"RRP", "TOTALDEMAND"} & {*table.required}:
                yield replace(table, read=partial(_read_alone, reader, table.name))


def _read_alone(kind: _MakesReader, name: str, chunks: Iterable[Columns]) -> Iterator[Model]:
    reader = kind(notes := Notes())
    yield from next(table for table in reader.tables() if table.name == name).read(chunks)
    yield from reader.finish()
    yield from notes.problems()


def read_report(source: str, rows: Iterator[Line], delimiter: str, extra: Sequence[Table]) -> Iterator[Model]:
    notes, style = Notes(), Style(delimiter)
    private = ParticipantTables(notes)
    readers = (
        ReadingTables(notes),
        FactTables(notes),
        SettledEnergy(notes),
        RunTotals(),
        private,
        ForecastTables(source),
    )
    tables = [*(table for reader in readers for table in reader.tables()), *extra]
    sections: dict[tuple[str, ...], _Section] = {}
    section, lead, ended, number = None, None, False, 0
    for line in rows:
        number, row = line
        if row[:_LEAD] != lead:
            if section:
                yield from section.flush()
            kind, which, lead = tidy(row[0]).upper(), tuple(tidy(cell).upper() for cell in row[1:_LEAD]), None
            ended = kind == "C" and (which[:1] == ("END OF REPORT",) or (ended and not starts_report(row)))
            if kind == "I":
                sections[which] = _Section(source, line, tables, style)
            elif kind == "D" and which in sections:
                section, lead = sections[which], row[:_LEAD]
            elif kind == "C" and tidy(row[1] if which else "").upper().endswith(".WORLD"):
                private.addressee = "".join(map(tidy, row[4:5])).upper()[:100]
            elif kind != "C":
                what = "this D row has no I row" if kind == "D" else f"it starts {shown(row[0])}, not C, I or D"
                raise refusal(source, number, f"{what}. Download the file again")
        if lead and section and section.wanted and section.add(line):
            yield from section.flush()
    if not ended:
        raise refusal(source, number, 'the report ends with no "END OF REPORT", so it is cut short. Download it again')
    style.check_day_order(source)
    for reader in readers:
        yield from reader.finish()
    yield from notes.problems()
    if not any(section.wanted for section in sections.values()):
        names = "; ".join(shown(",".join(which[:2])) for which in list(sections)[:5]) or "none"
        message = f"{source} has no table that is used here. Its tables: {names}."
        yield Problem(kind="unused_file", message=message)
