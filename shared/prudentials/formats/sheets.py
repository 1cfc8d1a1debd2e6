"""A text file or a worksheet as numbered rows of text."""

import codecs
import csv
import io
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import IO, Protocol, TypeAlias

from prudentials.errors import RefusedError
from prudentials.formats.limits import MAX_LINE_CHARACTERS, MAX_TITLE_ROWS

Line: TypeAlias = tuple[int, list[str]]

_WINDOWS_1252 = "prudentials-windows-1252"
_MAX_BLANK_LEAD = 10_000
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
        self._ended = False
        filled = 0
        while filled <= MAX_TITLE_ROWS and len(self._head) < _MAX_BLANK_LEAD and (line := self._read()):
            self._head.append(line)
            filled += bool(line.strip(",;|\t\r\n "))

    def previews(self) -> Iterator[tuple[str, list[Line]]]:
        for delimiter in ",;\t|":
            reader = csv.reader(self._head, delimiter=delimiter, skipinitialspace=True)
            try:
                yield delimiter, [(reader.line_num, row) for row in reader if "".join(row).strip()]
            except csv.Error:
                continue

    def _lines(self) -> Iterator[str]:
        for number, line in enumerate(chain(self._head, iter(self._read, "")), 1):
            if len(line) >= MAX_LINE_CHARACTERS:
                raise refusal(self.name, number, f"it is over {MAX_LINE_CHARACTERS:,} characters long. Check the file")
            yield line
        self._ended = True

    def rows(self, delimiter: str) -> Iterator[Line]:
        reader = csv.reader(self._lines(), delimiter=delimiter, skipinitialspace=True)
        number = 1
        try:
            for row in reader:
                if self._ended:  # only an open quote makes the reader look past the last line for a row's end
                    raise csv.Error
                if row and (row[0] > "!" or "".join(row).strip(" \t\xa0\x1a\0")):
                    yield number, row
                number = reader.line_num + 1
        except csv.Error:
            raise refusal(self.name, number, 'a quote (") is not closed, or a cell is far too long. Fix it') from None
