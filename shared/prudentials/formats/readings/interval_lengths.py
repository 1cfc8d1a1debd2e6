"""Notice readings that are further apart than the length that they are taken to have."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from math import gcd

import numpy as np

from prudentials.arrays import Flags, Ints
from prudentials.formats.files.sheets import refusal
from prudentials.formats.readings.blocks import Rows, lengths_among
from prudentials.market_time import DAY, MINUTE, UTC_OFFSET

# Two readings at one of these spacings suggest it. At any other it takes three.
_USUAL_MINUTES = (15, 30, 60)


@dataclass
class _Series:
    line: int
    first: int
    last: int
    step: int = DAY  # the longest that every reading ends a multiple of
    count: int = 0


class AssumedLengths:
    """Half-hourly rows that are read as five minutes each would lose five sixths of the day."""

    def __init__(self, remedy: str) -> None:
        self._remedy, self._source = remedy, ""
        self._borne_out: dict[int, set[str]] = {}  # by assumed minutes
        self._series: dict[tuple[str, int], _Series] = {}

    def see(self, source: str, rows: Rows, assumed: Flags) -> None:
        self._source, ids = source, set(rows.ids)
        for minutes in lengths_among(rows.minutes[assumed]):
            chosen, sure = assumed & (rows.minutes == minutes), self._borne_out.setdefault(minutes, set())
            if not ids <= sure:
                proof = chosen & (np.gcd(rows.ends + UTC_OFFSET, DAY) == minutes * MINUTE)
                sure.update(compress(rows.ids, proof.tolist()))
            if not ids <= sure:
                unsure = chosen & np.array([name not in sure for name in rows.ids])
                self._follow(minutes, list(compress(rows.ids, unsure)), rows.ends[unsure], rows.lines[unsure])

    def _follow(self, minutes: int, ids: Sequence[str], ends: Ints, lines: Ints) -> None:
        for name, end, line in zip(ids, ends.tolist(), lines.tolist(), strict=True):
            series = self._series.setdefault((name, minutes), _Series(line, end, end))
            series.first, series.last = min(series.first, end), max(series.last, end)
            series.step, series.count = gcd(series.step, end + UTC_OFFSET), series.count + 1

    def check(self) -> None:
        for (name, minutes), series in self._series.items():
            apart, places = series.step // MINUTE, (series.last - series.first) // series.step + 1
            is_run = (2 if apart in _USUAL_MINUTES else 3) <= places < 2 * series.count
            if apart > minutes and is_run and name not in self._borne_out[minutes]:
                what = f"the rows for {name} are {apart} minutes apart, but would be read as {minutes} minutes each"
                raise refusal(self._source, series.line, f"{what}. {self._remedy}")
