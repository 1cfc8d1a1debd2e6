"""A run of a table's rows, read a column at a time. Every fault is refused with its line, column and remedy."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, compress
from operator import itemgetter
from typing import TypeVar

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.errors import RefusedError
from prudentials.formats.files.sheets import Line, refusal
from prudentials.formats.values.cells import UNCALCULATED, is_blank, is_error, shown, tidy
from prudentials.formats.values.numbers import Numbers, plain_decimals
from prudentials.formats.values.times import DayOrder, read_aemo_times, read_end, read_time

T = TypeVar("T")


_INTERVAL_ENDS = ("interval_end", "SETTLEMENTDATE")


def is_blank_reading(cell: str) -> bool:
    """Missing is not zero, so a dash is 0 only with the padding that Excel's accounting format gives it."""
    return is_blank(cell) and not (tidy(cell) and cell.endswith("  "))


def is_constant(column: Sequence[str]) -> bool:
    return len(column) > 0 and column[0] == column[-1] and column.count(column[0]) == len(column)


class Style:
    """A style is how one table writes its numbers and dates. Every run of the table's rows shares it."""

    def __init__(self, delimiter: str, powers: Mapping[str, int] | None = None) -> None:
        self.numbers, self.days = Numbers(delimiter), DayOrder()
        self.powers = powers or {}  # of ten, by which a header or a title scales a column

    def check_day_order(self, source: str) -> None:
        """Check that the dates have the day before the month. Call this once every row has been read."""
        if example := self.days.month_first_example():
            line, cell = example
            what = f"dates such as {shown(cell)} seem to have the month first, as the readings jump a month each day"
            raise refusal(source, line, f"{what}. Write them as 2022-06-14 18:00")


class Columns:
    """A column that the table lacks reads as empty."""

    def __init__(self, source: str, lines: Ints, cells: dict[str, Sequence[str]], style: Style) -> None:
        self.source, self.lines, self.cells, self.style = source, lines, cells, style

    @classmethod
    def of(cls, source: str, rows: Sequence[Line], positions: dict[str, int], style: Style) -> "Columns":
        numbers, table = list(map(itemgetter(0), rows)), list(map(itemgetter(1), rows))
        cells: dict[str, Sequence[str]] = {name: list(map(itemgetter(at), table)) for name, at in positions.items()}
        return cls(source, np.array(numbers, dtype=np.int64), cells, style)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Sequence[str]:
        return self.cells.get(name) or [""] * len(self)

    def where(self, keep: Flags) -> "Columns":
        if keep.all():
            return self
        cells: dict[str, Sequence[str]] = {name: list(compress(column, keep)) for name, column in self.cells.items()}
        return Columns(self.source, self.lines[keep], cells, self.style)

    def fault(self, name: str, row: int, why: str) -> RefusedError:
        cell = self[name][row]
        what = f"is {shown(cell)}, which {why}" if tidy(cell) else "is empty. Fill it in, or remove the row"
        if cell == UNCALCULATED:
            what = "cannot be read, because a formula has no saved result. Open the file in Excel and save it"
        elif is_error(cell):
            what = f"is {shown(cell)}, which is a spreadsheet's error. Correct the cell"
        return refusal(self.source, int(self.lines[row]), f'"{name.strip()}" {what}')

    def refuse(self, name: str, wrong: Flags, why: str) -> None:
        if wrong.any():
            raise self.fault(name, int(wrong.argmax()), why)

    def read(
        self, name: str, parse: Callable[[str], T], default: T | None = None, blank: Callable[[str], bool] = is_blank
    ) -> list[T]:
        """Each distinct cell is parsed once. A blank cell takes the default, if there is one."""
        column, parsed = self[name], {}
        are_alike = is_constant(column)
        for cell in column[:1] if are_alike else dict.fromkeys(column):
            try:
                if is_error(cell):
                    raise ValueError
                parsed[cell] = default if default is not None and blank(cell) else parse(cell)
            except ValueError as error:
                raise self.fault(name, column.index(cell), str(error)) from None
        if parse in (read_time, read_end) and name in self.cells:
            self.style.days.see(zip(self.lines.tolist(), column, strict=True), of_readings=name in _INTERVAL_ENDS)
        return [*parsed.values()] * len(column) if are_alike else list(map(parsed.__getitem__, column))

    def wholes(self, name: str, parse: Callable[[str], int], default: int | None = None) -> Ints:
        if len(self) > 1 and (name not in self.cells or is_constant(self[name])) and name not in _INTERVAL_ENDS:
            first = Columns(self.source, self.lines[:1], {name: self.cells.get(name, [""])[:1]}, self.style)
            return first.wholes(name, parse, default).repeat(len(self))
        return np.array(self.read(name, parse, default), dtype=np.int64)

    def times(self, name: str, default: int | None = None) -> Ints:
        times = read_aemo_times(self.cells[name]) if name in self.cells else None
        return self.wholes(name, read_time, default) if times is None else times

    def learn_decimal_mark(self, names: Iterable[str]) -> None:
        """Learn the decimal mark from every column of numbers. Call this before reading any of them."""
        self.style.numbers.observe(chain.from_iterable(self.cells.get(name, ()) for name in names))

    def numbers(self, name: str) -> Floats:
        """Read a column in its own unit, with NaN where it is empty."""
        values, power = self._numbers(name), self.style.powers.get(name, 0)
        return values * 10.0**power if power >= 0 else values / 10.0**-power

    def _numbers(self, name: str) -> Floats:
        column = self[name]
        if self.style.numbers.mark == "." and (plain := plain_decimals(",".join(column), len(column))) is not None:
            return plain
        text, blanks = "".join(column), column.count("")
        if not text:
            return np.full(len(self), np.nan)
        if "_" not in text and (self.style.numbers.mark == "." or "." not in text):
            with suppress(ValueError):
                values = np.array([cell or "nan" for cell in column] if blanks else column, dtype=np.float64)
                if np.isfinite(values).sum() + blanks == len(values):
                    return values
        return np.array(self.read(name, self.style.numbers.read, np.nan, is_blank_reading))
