"""Plain tables: which one a header belongs to, and its rows."""

import difflib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from operator import itemgetter

from prudentials.events import facts
from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.formats.cells import key, shown
from prudentials.formats.columns import CHUNK_CELLS, Columns
from prudentials.formats.interval_tables import read_metering, read_price_and_demand, read_scada
from prudentials.formats.models import columns_of, read_models
from prudentials.formats.numbers import Numbers
from prudentials.formats.sheets import Line, refusal

# In the order of publishing: a company's security is known before anything that makes it owe.
FACTS: tuple[type[facts.Fact], ...] = (
    facts.Participant,
    facts.Parameter,
    facts.BillingDates,
    facts.Guarantee,
    facts.Deposit,
    facts.Limits,
    facts.Election,
    facts.RegionalParameters,
    facts.RegionalProfile,
    facts.DailyEstimate,
    facts.Payment,
    facts.Statement,
    facts.Deregistration,
    facts.ReallocationPeriod,
    facts.Reallocation,
    facts.OtherAmount,
    facts.Point,
)
# Not in capitals, which is how a participant's id is written.
_TOTALS = ("Total", "Totals", "Grand total", "Grand Total", "total", "totals")


@dataclass(frozen=True)
class Table:
    name: str
    required: Sequence[str]
    optional: Sequence[str]
    read: Callable[[Iterable[Columns]], Iterator[Model]]

    @classmethod
    def of(cls, name: str, model: type[Model]) -> "Table":
        columns = columns_of(model)
        required = [column for column, needed in columns.items() if needed]
        return cls(name, required, [column for column in columns if column not in required], partial(_models, model))

    def positions(self, header: Sequence[str]) -> dict[str, int]:
        """Where each of its columns is, among a header's keys."""
        return {name: header.index(key(name)) for name in (*self.required, *self.optional) if key(name) in header}

    def missing(self, header: Sequence[str]) -> list[str]:
        return [name for name in self.required if key(name) not in header]


def _models(model: type[Model], chunks: Iterable[Columns]) -> Iterator[Model]:
    for columns in chunks:
        yield from read_models(model, columns)


TABLES = (
    *(Table.of(model.model_fields["table"].default, model) for model in FACTS),
    Table(
        "metering",
        ("point_id", "interval_end"),
        ("consumed_mwh", "sent_out_mwh", "ufe_mwh", "quality", "minutes", "known_at"),
        read_metering,
    ),
    Table("scada", ("scada_id", "interval_end", "mw"), ("minutes", "known_at"), read_scada),
    Table(
        "price_and_demand",
        ("REGION", "SETTLEMENTDATE", "RRP"),
        ("TOTALDEMAND", "PERIODTYPE", "known_at"),
        read_price_and_demand,
    ),
)


def table_for(source: str, line: Line, tables: Sequence[Table]) -> Table | None:
    """The table that accounts for most of this row's cells, among those whose required columns it has."""
    header = [key(cell) for cell in line[1]]
    fits = [(len(table.positions(header)), table) for table in tables if not table.missing(header)]
    best = [table for count, table in fits if count == max(count for count, _ in fits)]
    if len(best) > 1:
        raise refusal(source, line[0], f"this header fits both {best[0].name} and {best[1].name}. Use a file for each")
    return best[0] if best else None


def refuse_near_miss(source: str, line: Line, tables: Sequence[Table]) -> None:
    """A header that lacks one column of a table is a mistake, and passing over it would lose the whole table."""
    header = [name for cell in line[1] if (name := key(cell))]
    near = [table for table in tables if len(table.missing(header)) == 1]
    for table in sorted(near, key=lambda table: -len(table.positions(header))):
        found, missing = len(table.positions(header)), table.missing(header)[0]
        misspelt = difflib.get_close_matches(key(missing), header, cutoff=0.8)
        if found + bool(misspelt) >= max(2, len(header) - 1):
            raise refusal(source, line[0], f'this looks like {table.name}, but it has no "{missing}" column. Add it')


def _unused_columns(source: str, line: Line, table: Table) -> Iterator[Problem]:
    header = [key(cell) for cell in line[1]]
    positions = table.positions(header)
    absent = {key(name): name for name in table.optional if name not in positions}
    unused = [cell for at, cell in enumerate(line[1]) if header[at] and at not in positions.values()]
    for cell in unused:
        if key(cell) in map(key, positions):
            raise refusal(source, line[0], f"there are two {shown(cell)} columns. Remove one")
        if close := difflib.get_close_matches(key(cell), absent, cutoff=0.82):
            what = f'{table.name} has no column {shown(cell)}. Rename it "{absent[close[0]]}", or remove it'
            raise refusal(source, line[0], what)
    if unused:
        names = ", ".join(map(shown, unused[:10]))
        yield Problem(kind="unused_columns", message=f"{source}: {table.name} has no use for the column {names}.")


class _Body:
    """The rows under a header, each as wide as the header."""

    def __init__(self, source: str, header: list[str], rows: Iterator[Line]) -> None:
        self._source, self._rows = source, rows
        self.width = max(at for at, cell in enumerate(header) if key(cell)) + 1
        self._header = header[: self.width]
        self._short: list[int] = []
        self._last = 0

    def runs(self) -> Iterator[list[Line]]:
        while run := list(islice(self._rows, CHUNK_CELLS // self.width + 1)):
            rows = list(map(itemgetter(1), run))
            if set(map(len, rows)) != {self.width}:
                for line in run:
                    self._fit(*line)
            self._last, last = run[-1]
            if last[0].strip(" :") in _TOTALS and key(self._header[0]) != "name":
                raise refusal(self._source, self._last, "this seems to be a row of totals. Remove it")
            if self._header[-1] in map(itemgetter(-1), rows):  # the header comes again where files were joined
                run = [line for line in run if list(map(key, line[1])) != list(map(key, self._header))]
            if run:
                yield run

    def _fit(self, number: int, row: list[str]) -> None:
        if "".join(row[self.width :]).strip():
            what = "it has more cells than the header. Put quotes round any value that holds a comma"
            raise refusal(self._source, number, what)
        if len(row) < self.width and len(self._short) < 2:
            self._short.append(number)
        row[self.width :] = [""] * (self.width - len(row))

    def problems(self) -> Iterator[Problem]:
        if self._short == [self._last]:
            message = f"{self._source} line {self._last}: only this last row lacks cells. Was the file cut short?"
            yield Problem(kind="cut_short", message=message)


def read_table(source: str, table: Table, rows: Iterator[Line], delimiter: str) -> Iterator[Model]:
    """`rows` starts at the header."""
    header = next(rows)
    yield from _unused_columns(source, header, table)
    positions, style = table.positions([key(cell) for cell in header[1]]), Numbers(delimiter)
    body = _Body(source, header[1], rows)
    yield from table.read(Columns.of(source, run, positions, style) for run in body.runs())
    yield from body.problems()
