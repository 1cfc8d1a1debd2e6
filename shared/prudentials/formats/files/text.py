"""Delimited text as a sheet."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import IO, Any, cast

import chardet
import numpy as np

from prudentials.errors import RefusedError
from prudentials.formats.files.limits import ENCODING_SAMPLE_BYTES, MAX_LINE_CHARACTERS
from prudentials.formats.files.sheets import BLANKS, Grid, Line, Sheet, as_grid, refusal

_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def open_text(stream: IO[bytes]) -> IO[str] | None:
    """Open a stream as text with its own line ends, or return None if it is not text."""
    buffered = io.BufferedReader(cast(Any, stream), ENCODING_SAMPLE_BYTES)
    name = chardet.detect(buffered.peek(), max_bytes=ENCODING_SAMPLE_BYTES, include_encodings=_ENCODINGS)["encoding"]
    return io.TextIOWrapper(buffered, name.replace("ascii", "utf-8"), newline="") if name else None


def decoded(content: bytes) -> str:
    """Raise `UnicodeError` if the content is not whole text."""
    if not (text := open_text(io.BytesIO(content))):
        raise UnicodeError("not text")
    return text.read()


_BLOCK_CHARACTERS = 200_000


class TextSheet(Sheet):
    delimiters = ",;\t|"
    is_text = True

    def __init__(self, name: str, text: IO[str]) -> None:
        self.name, self._text, self._lines_read = name, text, 0
        self._head = self._read(_BLOCK_CHARACTERS)
        self.start = "".join(self._head)

    def _read(self, characters: int) -> list[str]:
        """Read that many characters, and then to the end of the line."""
        try:
            block = self._text.read(characters) + self._text.readline(MAX_LINE_CHARACTERS + 2)
        except UnicodeError:
            what = "is cut short within a character, or mixes encodings. Copy it again, or save it as CSV UTF-8"
            raise RefusedError(f"{self.name} {what}.") from None
        lines = list(io.StringIO(block, newline=""))
        self._lines_read += len(lines)
        if lines:
            self.ends_within_a_line = not block.endswith(("\n", "\r"))
            if len(lines[-1].rstrip("\r\n")) > MAX_LINE_CHARACTERS:
                what = f"it is over {MAX_LINE_CHARACTERS:,} characters long. Check the file"
                raise refusal(self.name, self._lines_read, what)
        return lines

    def whole(self) -> Iterator[str]:
        """Give the text as it is, for a file that turns out not to hold rows."""
        return map("".join, self._blocks())

    def head(self, delimiter: str) -> Iterator[Line]:
        reader, number = csv.reader(self._head, delimiter=delimiter, skipinitialspace=True), 1
        with suppress(csv.Error):
            for row in reader:
                if "".join(row).strip(BLANKS):
                    yield number, row
                number = reader.line_num + 1

    def _rows(self, delimiter: str) -> Iterator[Line]:
        return chain.from_iterable(self._rows_of(lines, delimiter) for lines in self._blocks())

    def records(self, delimiter: str, after: int) -> Iterator[Line]:
        rows = chain.from_iterable(self._rows_of(lines, delimiter, splits=2) for lines in self._blocks())
        return (line for line in rows if line[0] > after and "".join(line[1]).strip(BLANKS + delimiter))

    def runs(self, delimiter: str, after: int, width: int) -> Iterator[Grid | list[Line]]:
        for lines in self._blocks():
            end = self._lines_read + 1
            numbers = range(max(after + 1, end - len(lines)), end)
            if numbers and (columns := _columns(lines[-len(numbers) :], delimiter, width)):
                yield Grid(np.arange(numbers.start, end), columns)
            else:
                yield as_grid([line for line in self._rows_of(lines, delimiter) if line[0] > after], width)

    def _blocks(self) -> Iterator[list[str]]:
        yield self._head
        yield from iter(lambda: self._read(_BLOCK_CHARACTERS), [])

    def _rows_of(self, lines: list[str], delimiter: str, splits: int = -1) -> Iterable[Line]:
        """Rows are handled a block at a time, which keeps the usual row out of Python's loops."""
        first = self._lines_read - len(lines) + 1
        numbers: Iterable[int] = range(first, first + len(lines))
        if '"' in "".join(lines):
            numbers, rows = self._quoted(first, lines, delimiter)
        else:
            rows = [line.rstrip("\r\n").split(delimiter, splits) for line in lines]
        numbered = zip(numbers, rows, strict=True)
        all_filled = min(rows, default=[])[:1] > ["!"] and max(rows)[0] < "~"
        return numbered if all_filled else [line for line in numbered if "".join(line[1]).strip(BLANKS)]

    def _quoted(self, first: int, lines: list[str], delimiter: str) -> tuple[list[int], list[list[str]]]:
        reader = csv.reader(chain(lines, self._rest_of_a_cell()), delimiter=delimiter, skipinitialspace=True)
        numbers, rows = [], []
        try:
            while (done := reader.line_num) < len(lines):
                numbers.append(first + done)
                rows.append(next(reader))
        except csv.Error:
            what = 'a quote (") is not closed, or a cell is far too long. Fix it'
            raise refusal(self.name, numbers[-1], what) from None
        return numbers, rows

    def _rest_of_a_cell(self) -> Iterator[str]:
        while lines := self._read(0):
            yield from lines
        raise csv.Error("the file ends within quotes")


def _columns(lines: list[str], delimiter: str, width: int) -> list[list[str]] | None:
    """Split lines with no quotes all at once. They are of that width if every line end falls in the last column."""
    if '"' in (text := delimiter.join(lines)):
        return None
    cells = text.split(delimiter)
    *last, rest = "".join(cells[width - 1 :: width]).replace("\r", "").split("\n")
    if len(cells) != len(lines) * width or len(last) != len(lines) or rest:
        return None
    return [*(cells[at::width] for at in range(width - 1)), last]
