"""A text file or a worksheet as numbered rows of text."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import accumulate, chain, islice
from typing import IO, Protocol, TypeAlias

from prudentials.errors import RefusedError
from prudentials.formats.limits import MAX_LINE_CHARACTERS, MAX_TITLE_ROWS

Line: TypeAlias = tuple[int, list[str]]

_WINDOWS_1252 = "prudentials-windows-1252"
_MAX_BLANK_LEAD = 10_000
_BLOCK_CHARACTERS = 30_000
_BLANKS = " \t\r\n\xa0\ufeff\x1a\0"
_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Sheet(Protocol):
    name: str

    def previews(self) -> Iterator[tuple[str, list[Line]]]:
        """The first rows that are not blank, under each delimiter that the file might use."""

    def rows(self, delimiter: str) -> Iterator[Line]:
        """Every row that is not blank. It can be called once."""


def refusal(name: str, line: int, what: str) -> RefusedError:
    return RefusedError(f"{name} line {line}: {what}.")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_1252, _as_windows_1252)


def encoding_of(start: bytes) -> str | None:
    """None if these first bytes are not text."""
    for mark, encoding in _WIDE_ENCODINGS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) * 0.4 and min(even, odd) < len(start) * 0.05:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None if 0 in start.rstrip(b"\0") or start.startswith(b"%PDF") else "utf-8-sig"


class TextSheet:
    def __init__(self, name: str, stream: IO[bytes], encoding: str) -> None:
        self.name = name
        errors = _WINDOWS_1252 if encoding == "utf-8-sig" else "strict"
        self._text = io.TextIOWrapper(stream, encoding, errors, newline="")
        self._read = partial(self._text.readline, MAX_LINE_CHARACTERS)
        self._head: list[str] = []
        self._ended, self._lines_read = False, 0
        filled = 0
        while filled <= MAX_TITLE_ROWS and len(self._head) < _MAX_BLANK_LEAD and (line := self._read()):
            self._head.append(line)
            filled += bool(line.strip(f",;|{_BLANKS}")) or len(line) > _BLOCK_CHARACTERS

    def previews(self) -> Iterator[tuple[str, list[Line]]]:
        for delimiter in ",;\t|":
            reader = csv.reader(self._head, delimiter=delimiter, skipinitialspace=True)
            try:
                yield delimiter, [(reader.line_num, row) for row in reader if "".join(row).strip()]
            except csv.Error:
                continue

    def _blocks(self) -> Iterator[list[str]]:
        """Whole lines, some at a time, and then an empty one."""
        lines = self._head
        while lines:
            if max(map(len, lines)) >= MAX_LINE_CHARACTERS:
                number = self._lines_read + lines.index(max(lines, key=len)) + 1
                raise refusal(self.name, number, f"it is over {MAX_LINE_CHARACTERS:,} characters long. Check the file")
            self._lines_read += len(lines)
            yield lines
            lines = list(io.StringIO(self._text.read(_BLOCK_CHARACTERS) + self._read(), newline=""))
        yield [""]
        self._ended = True

    def _runs(self, delimiter: str) -> Iterator[Iterable[Line]]:
        """Rows are handled a run at a time, which keeps the usual row out of Python's loops."""
        reader = csv.reader(chain.from_iterable(self._blocks()), delimiter=delimiter, skipinitialspace=True)
        while not self._ended:
            first, rows, broken = reader.line_num + 1, list[list[str]](), False
            try:
                rows.extend(islice(reader, max(1, self._lines_read - reader.line_num)))
            except csv.Error:
                broken = True
            if self._ended and rows and rows[-1]:  # an open quote has swallowed even the empty line at the end
                broken = bool(rows.pop())
            plain = reader.line_num + 1 - first == len(rows)
            numbers = (
                range(first, first + len(rows) + 1) if plain else list(accumulate(map(_height, rows), initial=first))
            )
            if broken:
                raise refusal(self.name, numbers[-1], 'a quote (") is not closed, or a cell is far too long. Fix it')
            lines = zip(numbers, rows, strict=False)
            all_filled = min(rows, default=[])[:1] > ["!"] and max(rows)[0] < "~"
            yield lines if all_filled else [line for line in lines if "".join(line[1]).strip(_BLANKS)]

    def rows(self, delimiter: str) -> Iterator[Line]:
        return chain.from_iterable(self._runs(delimiter))


def _height(row: list[str]) -> int:
    """How many lines it takes up."""
    text = ",".join(row)
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")
