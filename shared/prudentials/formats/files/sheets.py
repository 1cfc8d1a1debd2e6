"""Any file that holds rows, as numbered rows of text."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import dropwhile, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from prudentials.arrays import Ints
from prudentials.errors import RefusedError

Line: TypeAlias = tuple[int, list[str]]

CHUNK_CELLS = 20_000
BLANKS = " \t\r\n\xa0\ufeff\x1a\0"


class Merged(str):
    """This is the text of a merged cell, in a row below the one that holds it."""


class Grid(NamedTuple):
    """A grid holds rows of one width by column, which is much the quickest way to read them. Some may be blank."""

    numbers: Ints
    columns: Sequence[Sequence[str]]

    def lines(self) -> list[Line]:
        rows = zip(self.numbers.tolist(), map(list, zip(*self.columns, strict=True)), strict=True)
        return [line for line in rows if "".join(line[1]).strip(BLANKS)]


class Sheet:
    """Blank rows are left out, and the others keep their numbers."""

    name: str
    delimiters: Sequence[str] = (",",)  # those that it might use
    is_text = False
    ends_within_a_line = False  # known once the rows have been read
    has_merged_cells = False
    shows_scaled_numbers = False  # a number format shows 900000 as 900
    hidden_rows: Sequence[int] = ()

    def head(self, delimiter: str) -> Iterable[Line]:
        """Give the first rows, among which the header must be."""
        raise NotImplementedError

    def _rows(self, delimiter: str) -> Iterator[Line]:
        raise NotImplementedError

    def rows(self, delimiter: str, after: int) -> Iterator[Line]:
        """Give the rows after a line. A sheet can be read only once, by this or by `runs`."""
        return dropwhile(lambda line: line[0] <= after, self._rows(delimiter))

    def records(self, delimiter: str, after: int) -> Iterator[Line]:
        """Give the rows, but where it saves time leave all that follows the second cell unsplit, as a third."""
        return self.rows(delimiter, after)

    def runs(self, delimiter: str, after: int, width: int) -> Iterator[Grid | list[Line]]:
        """Give the rows some at a time, as a grid where they are all of the width expected."""
        rows = self.rows(delimiter, after)
        while run := list(islice(rows, CHUNK_CELLS // width + 1)):
            yield as_grid(run, width)


def as_grid(run: list[Line], width: int) -> Grid | list[Line]:
    if any(len(row) != width for _, row in run) or not run:
        return run
    numbers, rows = zip(*run, strict=True)
    return Grid(np.array(numbers), list(zip(*rows, strict=True)))


def refusal(name: str, line: int, what: str) -> RefusedError:
    return RefusedError(f"{name} line {line}: {what}.")
