"""A Parquet or Feather file, such as NEMOSIS writes, as a sheet. Its column names are line 1."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO

import numpy as np
import polars as pl
import polars.selectors as cs

from prudentials.errors import RefusedError
from prudentials.formats.limits import MAX_FRAME_ROWS, MAX_WORKBOOK_BYTES
from prudentials.formats.sheets import Grid, Line, Sheet
from prudentials.formats.sources import read_whole

_CELLS_AT_A_TIME = 500_000


class FrameSheet(Sheet):
    def __init__(self, name: str, stream: IO[bytes]) -> None:
        self.name, content = name, read_whole(name, stream, MAX_WORKBOOK_BYTES)
        with self._refusing_faults():
            frame = pl.scan_parquet(content) if content.startswith(b"PAR1") else pl.scan_ipc(content)
            self._frame = frame.select(~(cs.nested() | cs.binary() | cs.duration()))
            self._header, self._height = self._frame.collect_schema().names(), frame.select(pl.len()).collect().item()
        if self._height > MAX_FRAME_ROWS:
            raise RefusedError(f"{name} holds more than the limit of {MAX_FRAME_ROWS:,} rows. Split it.")

    @contextmanager
    def _refusing_faults(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            raise RefusedError(f"{self.name} is damaged or cut short. Write or copy it again.") from None

    def head(self, delimiter: str) -> list[Line]:
        return [(1, self._header)] if self._header else []

    def _rows(self, delimiter: str) -> Iterator[Line]:
        return chain(self.head(delimiter), chain.from_iterable(map(Grid.lines, self.runs(delimiter, 1, 0))))

    def runs(self, delimiter: str, after: int, width: int) -> Iterator[Grid]:
        texts = self._frame.with_columns(cs.float().fill_nan(None)).cast(pl.String).fill_null("")
        step = _CELLS_AT_A_TIME // len(self._header) + 1
        for first in range(0, self._height, step):
            with self._refusing_faults():
                part = texts.slice(first, step).collect()
            yield Grid(np.arange(first + 2, first + 2 + part.height), [column.to_list() for column in part])
