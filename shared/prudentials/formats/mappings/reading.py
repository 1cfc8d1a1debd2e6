"""Read a sheet through a mapping. Its rows then meet the same checks as those of a plain table."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.fields import Model
from prudentials.events.inputs.mappings import ColumnRule, SheetMapping
from prudentials.formats.files.limits import MAX_HELD_ROWS
from prudentials.formats.files.sheets import Line, Sheet, refusal
from prudentials.formats.mappings.identity import OwnHeader, words
from prudentials.formats.tables.body import Body
from prudentials.formats.tables.columns import Columns, is_blank_reading
from prudentials.formats.tables.headers import Header, Layout
from prudentials.formats.tables.plain import TABLES
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.tables.table import Table
from prudentials.formats.values.cells import is_blank, shown, tidy
from prudentials.formats.values.numbers import Numbers
from prudentials.formats.values.times import read_time
from prudentials.formats.values.units import NUMBERS, Kind
from prudentials.market_time import date_of, day_at, period_of

T = TypeVar("T")

_OF_THE_MARKET = ("parameters", "billing_calendar", "regional_parameters", "regional_profiles")
MAPPABLE = {table.name: table for table in TABLES if table.name not in _OF_THE_MARKET and not table.is_aemos}


def check_mapping(mapping: SheetMapping) -> None:
    """Refuse a mapping that could not read any sheet."""
    made_for = mapping.made_for
    if mapping.table is None:
        if made_for.headings or not (made_for.file and made_for.sheet):
            raise RefusedError("Only a sheet of a workbook can be left out. Give its name and its file's, and no more.")
        return
    if not (table := MAPPABLE.get(mapping.table)):
        raise RefusedError(f"There is no table {shown(mapping.table)} to map to. Use one of {', '.join(MAPPABLE)}.")
    if unknown := [name for name in mapping.columns if name not in (*table.required, *table.optional)]:
        raise RefusedError(f"{table.name} has no column {shown(unknown[0])}.")
    if missing := table.missing(mapping.columns):
        raise RefusedError(f"Say where to find {', '.join(map(shown, missing))}: in a column, or as a fixed value.")
    if not any(mapping.columns[name].heading for name in table.required):
        raise RefusedError(f"Take at least one of {', '.join(map(shown, table.required))} from a column.")
    if unknown := [heading for heading in _sources(mapping).values() if heading not in made_for.headings]:
        raise RefusedError(f"The sheet has no heading {shown(unknown[0])}.")
    for name, rule in mapping.columns.items():
        _check_rule(name, rule, table.kind(name))


def _check_rule(name: str, rule: ColumnRule, kind: Kind) -> None:
    if (rule.less or rule.power or rule.reverse) and not (kind in NUMBERS and rule.heading):
        raise RefusedError(f'Only a column of numbers has a scale or a sign, and "{name}" is not one.')
    if rule.less and rule.less == rule.heading:
        raise RefusedError(f'"{name}" would always be 0. Subtract another column, or none.')
    if unexplained := [word for word, meaning in rule.values.items() if not meaning.strip()]:
        raise RefusedError(f'Say what {shown(unexplained[0])} means for "{name}".')


def _less(name: str) -> str:
    return f"less {name}"


def _sources(mapping: SheetMapping) -> dict[str, str]:
    """Give each heading that is read, by the name under which its cells are passed on."""
    rules = mapping.columns.items()
    sources = {name: rule.heading for name, rule in rules} | {_less(name): rule.less for name, rule in rules}
    if mapping.rows:
        sources[_row_column(mapping)] = mapping.rows.heading
    return {name: heading for name, heading in sources.items() if heading}


def _row_column(mapping: SheetMapping) -> str:
    """Name the column of the row rule by its heading, with a space that keeps it apart from the table's columns."""
    return f"{mapping.rows.heading} " if mapping.rows else ""


@dataclass(frozen=True)
class _OwnTable(Table):
    """This is a table as the sheet lays it out, so that totals and notes are told from the columns that it has."""

    kinds: Mapping[str, Kind] = field(default_factory=dict)

    def kind(self, column: str) -> Kind:
        return self.kinds[column]


def read_mapped(sheet: Sheet, header: OwnHeader, mapping: SheetMapping) -> Iterator[Model]:
    table, line = MAPPABLE[mapping.table or ""], header.lines[0][0]
    positions = {}
    for name, heading in _sources(mapping).items():
        if (at := header.place_of(heading)) is None:
            raise refusal(sheet.name, line, f"it is not clear which column was {shown(heading)}. Map the sheet again")
        positions[name] = at
    powers = {name: rule.power for name, rule in mapping.columns.items() if rule.power}
    if sheet.shows_scaled_numbers and any(power > 0 for power in powers.values()):
        what = "the amounts are mapped as thousands or millions, and a number format scales them as well"
        raise refusal(sheet.name, line, f"{what}. Map them as dollars")
    conversion = _Conversion(table, mapping)
    own = _own_table(table, mapping, conversion.read)
    unused = {at: heading for at, heading in enumerate(header.headings) if heading and at not in positions.values()}
    layout = Layout(Header(own, header.lines, header.headings), positions, powers, unused, title_power=0)
    for item in Body(sheet, header.delimiter, layout).read():
        if getattr(item, "kind", None) != "unused_columns":  # which were left out on purpose
            yield item
    yield from conversion.notes.problems()


def _own_table(table: Table, mapping: SheetMapping, read: Callable[[Iterable[Columns]], Iterator[Model]]) -> _OwnTable:
    names = list(_sources(mapping))
    columns = {column: table.kind(column) for column in (*table.required, *table.optional)}
    kinds: dict[str, Kind] = {name: columns.get(name.removeprefix(_less("")), "text") for name in names}
    required = [name for name in table.required if name in names]
    if mapping.rows and "" not in mapping.rows.values:
        required.append(_row_column(mapping))  # which a total lacks, though it adds up only the rows that count
    if all(kinds[name] in NUMBERS for name in required):
        # With nothing to name a row by, one that repeats an amount would pass for a total.
        required += [name for name in names if kinds[name] not in NUMBERS]
    return _OwnTable(table.name, required, [name for name in names if name not in required], read, table.model, kinds)


class _Conversion:
    """This turns the sheet's cells into those that a plain table would hold."""

    def __init__(self, table: Table, mapping: SheetMapping) -> None:
        self._table, self._mapping = table, mapping
        self.notes = Notes()

    def read(self, chunks: Iterable[Columns]) -> Iterator[Model]:
        kept = (self._rows_that_count(columns) for columns in chunks)
        return self._table.read(self._converted(columns) for columns in kept if len(columns))

    def _uses(self, columns: Columns) -> list[str]:
        if not self._mapping.rows:
            return ["count"] * len(columns)
        return _translated(columns, _row_column(self._mapping), dict(self._mapping.rows.values))

    def _rows_that_count(self, columns: Columns) -> Columns:
        skipped = np.array(self._uses(columns)) == "skip"
        for name in (name for name, rule in self._mapping.columns.items() if rule.skip_blank and rule.heading):
            skipped |= [all(map(is_blank, pair)) for pair in zip(columns[name], columns[_less(name)], strict=True)]
        what = f"its mapping leaves the row out of {self._table.name}"
        self.notes.add(columns.source, columns.lines[skipped], what, harmless=True)
        return columns.where(~skipped)

    def _converted(self, columns: Columns) -> Columns:
        numeric = [name for name in self._mapping.columns if self._table.kind(name) in NUMBERS]
        columns.learn_decimal_mark([*numeric, *map(_less, numeric)])
        cells = {name: self._cells(columns, name, rule) for name, rule in self._mapping.columns.items()}
        style = copy(columns.style)  # which keeps what is known of the dates
        style.numbers, style.powers = Numbers(","), {}
        return Columns(columns.source, columns.lines, cells, style)

    def _cells(self, columns: Columns, name: str, rule: ColumnRule) -> Sequence[str]:
        if rule.fixed:
            return [rule.fixed] * len(columns)
        if self._table.kind(name) in NUMBERS:
            return self._numbers(columns, name, rule)
        if rule.week_ending:
            return columns.read(name, _sunday_before, "")
        return _translated(columns, name, {"": ""} | rule.values) if rule.values else columns[name]

    def _numbers(self, columns: Columns, name: str, rule: ColumnRule) -> list[str]:
        kind = self._table.kind(name)
        parse = partial(_decimal, columns.style.numbers, kind == "dollars")
        blank = (lambda cell: not tidy(cell)) if kind == "dollars" else is_blank_reading
        given, less = (columns.read(each, parse, "", blank) for each in (name, _less(name)))
        if rule.less:
            wrong = np.array([cell.startswith("-") for cell in less])
            columns.refuse(_less(name), wrong, "is negative, so it could add or subtract. Write it without its sign")
        signs = [-1 if rule.reverse != (use == "reverse" and kind != "number") else 1 for use in self._uses(columns)]
        return [
            f"{(sign * (Decimal(value or 0) - Decimal(taken or 0))).scaleb(rule.power) + 0:f}" if value or taken else ""
            for value, taken, sign in zip(given, less, signs, strict=True)
        ]


def _decimal(numbers: Numbers, is_dollars: bool, cell: str) -> str:
    return repr(numbers.read(cell, dollars=is_dollars))


def _translated(columns: Columns, name: str, meanings: Mapping[str, T]) -> list[T]:
    by_word = {words(word).casefold(): meaning for word, meaning in meanings.items()}

    def meaning_of(cell: str) -> T:
        if (word := words(cell).casefold()) not in by_word:
            raise ValueError("its mapping does not know. Change the mapping, to say what that means")
        return by_word[word]

    return columns.read(name, meaning_of)


def _sunday_before(cell: str) -> str:
    """
    >>> _sunday_before("5/9/2026")
    '2026-08-30'
    """
    if (day := day_at(read_time(cell))) != period_of(day) + 6:
        raise ValueError("is not the Saturday that ends a billing period. Correct it")
    return str(date_of(period_of(day)))


class HeldSheet(Sheet):
    """A sheet whose rows are kept in memory, so that it can be read as several tables."""

    def __init__(self, sheet: Sheet, delimiter: str) -> None:
        self._lines = list(islice(sheet.rows(delimiter, 0), MAX_HELD_ROWS + 1))
        if len(self._lines) > MAX_HELD_ROWS:
            raise RefusedError(f"{sheet.name} gives several tables, so its limit is {MAX_HELD_ROWS:,} rows. Split it.")
        self.name, self.is_text, self.ends_within_a_line = sheet.name, sheet.is_text, sheet.ends_within_a_line

    def _rows(self, delimiter: str) -> Iterator[Line]:
        return ((number, list(row)) for number, row in self._lines)
