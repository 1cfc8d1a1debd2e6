"""The rows under a header, without the totals, notes and repeated headers that stand among them."""

from collections.abc import Iterator, Sequence

from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.formats.files.sheets import Grid, Line, Merged, Sheet, refusal
from prudentials.formats.tables import not_data
from prudentials.formats.tables.columns import Columns, Style, is_constant
from prudentials.formats.tables.headers import Layout
from prudentials.formats.tables.not_data import TotalRows, might_label
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.values.cells import key, shown, tidy
from prudentials.formats.values.units import NUMBERS, QUANTITIES

_QUALIFIERS = ("status", "currency", "unit", "uom")


def _distinct(cells: Sequence[str]) -> Sequence[str]:
    return cells[:1] if is_constant(cells) else cells


class Body:
    def __init__(self, sheet: Sheet, delimiter: str, layout: Layout) -> None:
        self._sheet, self._delimiter, self._layout = sheet, delimiter, layout
        self._table, self._positions = layout.header.table, layout.positions
        self._width = max([*layout.positions.values(), *layout.unused]) + 1
        self._first = layout.positions[self._table.required[0]]
        self._saved_width = len(layout.header.cells)
        self._headers = [self._keys_of(row) for _, row in layout.header.lines]
        self._style, self._notes = Style(delimiter, layout.powers), Notes()
        self._totals = TotalRows(sheet.name, self._table, layout.positions, delimiter)
        self._qualifiers = {at: name for at, cell in layout.unused.items() if (name := key(cell)) in _QUALIFIERS}
        self._last = layout.header.lines[-1][0]
        self._short: list[int] = []
        self._section: tuple[int, str] | None = None

    def read(self) -> Iterator[Model]:
        name = self._sheet.name
        if self._layout.unused and not self._table.is_aemos:
            names = ", ".join(map(shown, list(self._layout.unused.values())[:10]))
            message = f"{name}: {self._table.name} has no use for the column {names}."
            yield Problem(kind="unused_columns", message=message)
        yield from self._table.read(self._runs())
        self._style.check_day_order(name)
        if example := self._style.days.unproved_example():
            read = f"{shown(example[1])} is read with the day first, though no date here shows that it is"
            self._notes.add(
                name, [example[0]], f"{read}. If the month is first, write dates as 2022-06-14", harmless=True
            )
        self._notes.add(name, self._sheet.hidden_rows, "the row is hidden, and counts like any other", harmless=True)
        yield from self._totals.doubts
        yield from self._notes.problems()
        if self._short == [self._last] and self._sheet.ends_within_a_line:
            message = f"{name} line {self._last}: only this last row lacks cells. Was the file cut short?"
            yield Problem(kind="cut_short", message=message)

    def _runs(self) -> Iterator[Columns]:
        for run in self._sheet.runs(self._delimiter, self._last, self._saved_width):
            if isinstance(run, Grid) and (columns := self._if_plain(run)):
                self._last = int(run.numbers[-1])
                yield columns
            elif data := list(filter(self._is_data, run.lines() if isinstance(run, Grid) else run)):
                yield Columns.of(self._sheet.name, data, self._positions, self._style)

    def _if_plain(self, grid: Grid) -> Columns | None:
        """Take a run of readings whole, if nothing suggests that any row of it is not data."""
        if self._table.model or self._sheet.has_merged_cells or self._qualifiers or self._section:
            return None
        if any(map(any, grid.columns[self._width :])):
            return None
        cells = {name: grid.columns[at] for name, at in self._positions.items()}
        columns = Columns(self._sheet.name, grid.numbers, cells, self._style)
        keys = [columns[name] for name in self._table.required if self._table.kind(name) not in NUMBERS]
        if any("" in cells or might_label(cells) for cells in map(_distinct, keys)):
            return None
        is_odd = any(
            self._repeats_first_heading(cell) or not_data.starts_a_note(cell)
            for cell in set(_distinct(grid.columns[self._first]))
        )
        return None if is_odd else columns

    def _repeats_first_heading(self, cell: str) -> bool:
        return key(cell) == key(self._layout.header.cells[self._first])

    def _keys_of(self, row: list[str]) -> list[str]:
        return [key(row[at]) if at < len(row) else "" for at in self._positions.values()]

    def _is_data(self, line: Line) -> bool:
        (number, row), saved_width = line, len(line[1])
        row += [""] * (self._width - len(row))
        cells = {at: text for at, cell in enumerate(row) if (text := tidy(cell))}
        stands_apart, self._last = number > self._last + 1, number
        # The header comes again where files were joined.
        if self._keys_of(row) in self._headers or not_data.is_ruled_line([*cells.values()]):
            return False
        if self._totals.is_total(number, cells):
            self._leave_out(number, "it is a total, so it is left out")
            return False
        if self._is_note(row, cells, stands_apart):
            self._take_note(number, " ".join(cells.values()))
            return False
        self._check(number, row, cells, saved_width)
        self._totals.count(row)
        return True

    def _leave_out(self, number: int, what: str) -> None:
        self._notes.add(self._sheet.name, [number], what, harmless=True)

    def _is_note(self, row: list[str], cells: dict[int, str], stands_apart: bool) -> bool:
        own = [text for at, text in cells.items() if at in self._positions.values() and type(row[at]) is not Merged]
        if not own:
            return True
        required = {name: cells.get(self._positions[name], "") for name in self._table.required}
        if len(own) == 1 and not all(required.values()) and not_data.is_lone_note(own[0], stands_apart):
            return True
        if stands_apart and not_data.is_sentence(own):
            return True
        return not_data.starts_a_note(own[0]) and not self._has_its_figures(required)

    def _has_its_figures(self, required: dict[str, str]) -> bool:
        amounts = [not_data.is_amount(text) for name, text in required.items() if self._table.kind(name) in NUMBERS]
        times = [text[:1].isdigit() for name, text in required.items() if self._table.kind(name) == "time"]
        return bool(amounts or times) and all(amounts + times)

    def _take_note(self, number: int, text: str) -> None:
        self._layout.check_note(self._sheet.name, number, text)
        self._leave_out(number, "it is a note or a heading, so it is left out")
        if not_data.heads_rows_not_in_force(text):
            self._section = number, text

    def _check(self, number: int, row: list[str], cells: dict[int, str], saved_width: int) -> None:
        """Refuse a row of data whose surroundings put its meaning in doubt."""
        name = self._sheet.name
        if self._repeats_first_heading(row[self._first]):
            raise refusal(name, number, "another table seems to start here. Give each table its own file or sheet")
        if self._section:
            what = f"{shown(self._section[1])} suggests that the rows below it do not count. Remove it, or them"
            raise refusal(name, self._section[0], what)
        if saved_width < self._width and len(self._short) < 2:
            self._short.append(number)
        if beside := [text for at, text in cells.items() if at >= self._width]:
            self._take_beside(number, beside, self._width in cells, saved_width)
        for column, at in self._positions.items() if self._sheet.has_merged_cells else ():
            if type(row[at]) is Merged and at in cells and self._table.kind(column) in QUANTITIES:
                what = f'"{column}" is merged with the row above, so it could count once or twice. Give each its own'
                raise refusal(name, number, what)
        for at, qualifier in self._qualifiers.items():
            if at in cells and not_data.puts_row_in_doubt(qualifier, cells[at]):
                what = f"the {qualifier} is {shown(cells[at])}, but that column is not read, so the row would count"
                raise refusal(name, number, f"{what} as it stands. Correct or remove the row, or remove the column")

    def _take_beside(self, number: int, texts: list[str], is_adjacent: bool, saved_width: int) -> None:
        """Take cells beyond the header as a note, unless a comma in a value could have pushed them there."""
        if self._sheet.is_text:
            last = [self._table.kind(name) for name, at in self._positions.items() if at == self._width - 1]
            pushed = is_adjacent and not set(last) & {*NUMBERS, "time"}
            spilled = (pushed or any(map(not_data.is_figure, texts))) and saved_width > self._saved_width
            if spilled or (is_adjacent and texts[0].isdigit()):
                what = "it has more cells than the header. Put quotes round any value that holds a comma"
                raise refusal(self._sheet.name, number, what)
        self._layout.check_note(self._sheet.name, number, " ".join(texts))
        self._leave_out(number, "a cell beside the table is under no heading, so it is left out")
