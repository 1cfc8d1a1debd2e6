"""A run of a table's rows, read a column at a time. Every fault is refused with its line, column and remedy."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain, compress
from operator import itemgetter
from typing import TypeVar

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.errors import RefusedError
from prudentials.formats.cells import shown, tidy
from prudentials.formats.numbers import Numbers
from prudentials.formats.sheets import Line, refusal
from prudentials.formats.times import read_time

CHUNK_CELLS = 20_000
T = TypeVar("T")


class Columns:
    """A column that the table lacks reads as empty."""

    def __init__(self, source: str, lines: Ints, cells: dict[str, Sequence[str]], style: Numbers) -> None:
        self.source, self.lines, self.cells, self.style = source, lines, cells, style

    @classmethod
    def of(cls, source: str, rows: Sequence[Line], positions: dict[str, int], style: Numbers) -> "Columns":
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
        return refusal(self.source, int(self.lines[row]), f'"{name}" {what}')

    def refuse(self, name: str, wrong: Flags, why: str) -> None:
        if wrong.any():
            raise self.fault(name, int(wrong.argmax()), why)

    def read(self, name: str, parse: Callable[[str], T], default: T | None = None) -> list[T]:
        """Each distinct cell is parsed once. An empty cell takes the default, if there is one."""
        column, parsed = self[name], {}
        for cell in dict.fromkeys(column):
            try:
                parsed[cell] = parse(cell) if default is None or tidy(cell) else default
            except ValueError as error:
                raise self.fault(name, column.index(cell), str(error)) from None
        return list(map(parsed.__getitem__, column))

    def wholes(self, name: str, parse: Callable[[str], int], default: int | None = None) -> Ints:
        return np.array(self.read(name, parse, default), dtype=np.int64)

    def times(self, name: str, default: int | None = None) -> Ints:
        return self.wholes(name, read_time, default)

    def settle_style(self, names: Iterable[str]) -> None:
        """Call this with every column of numbers before reading any."""
        self.style.observe(chain.from_iterable(self.cells.get(name, ()) for name in names))

    def numbers(self, name: str) -> Floats:
        """NaN where empty."""
        column = self[name]
        text, blanks = "".join(column), column.count("")
        if not text:
            return np.full(len(self), np.nan)
        if "_" not in text and (self.style.mark == "." or "." not in text):
            with suppress(ValueError):
                values = np.array([cell or "nan" for cell in column] if blanks else column, dtype=np.float64)
                if np.isfinite(values).sum() + blanks == len(values):
                    return values
        return np.array(self.read(name, self.style.read, np.nan))
