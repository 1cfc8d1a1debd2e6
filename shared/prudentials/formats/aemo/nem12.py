"""NEM12 interval meter data: 200 records name a channel, 300 records give its days, 400 records their quality."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.control import Problem
from prudentials.events.inputs.readings import MAX_BLOCK_CELLS, Channel, Quality
from prudentials.formats.files.sheets import Line, refusal
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.values.cells import series_id, shown, tidy
from prudentials.formats.values.numbers import Numbers, plain_decimals
from prudentials.formats.values.times import read_time
from prudentials.market_time import MINUTE, Day, day_at, midnight

MWH_IN = {"WH": 1e-6, "KWH": 1e-3, "MWH": 1.0}
QUALITY_OF = {
    "A": Quality.ACTUAL,
    "F": Quality.ACTUAL,  # a final substitute will not be replaced
    "S": Quality.MDP_ESTIMATE,
    "E": Quality.MDP_ESTIMATE,
    "N": Quality.NONE,
    "V": 0,  # variable: the 400 records say
}
FLAG = re.compile(r"[AFSENV]\d{0,2}")
SUFFIX = re.compile(r"[A-Z][0-9A-Z]?")
_GROUPED_TIME = re.compile(r"(?:\d\d[,.\s])?\d{3}(?:[,.\s]\d{3}){3}")  # as a spreadsheet may show a number
_DAY_MINUTES = 1440
_HELD_CELLS = 1_500_000


def starts_file(row: list[str]) -> bool:
    first = tidy(row[0])
    if first == "100":
        return len(row) > 1 and tidy(row[1]).upper() in ("NEM12", "NEM13")
    return first == "200" and len(row) > 8 and tidy(row[8]).isdigit() and tidy(row[7]).isalpha()


@dataclass(frozen=True)
class _Stream:
    nmi: str
    suffix: str
    minutes: int
    mwh_in_unit: float | None  # None for a channel that is not settled


@dataclass(frozen=True)
class _Day:
    stream: _Stream
    day: Day
    line: int
    updated: int
    mwh: Floats
    qualities: Ints


def _flag(cell: str) -> int:
    if not FLAG.fullmatch(flag := cell.strip().upper()):
        raise ValueError(f"{shown(cell)} is not a quality flag. It must start with A, E, F, N, S or V")
    return QUALITY_OF[flag[0]]


@lru_cache(maxsize=100)
def _all_of(flag: str, count: int) -> Ints:
    return np.full(count, _flag(flag), dtype=np.int64)


def _whole(cell: str, what: str) -> int:
    if not (text := tidy(cell)).isdecimal() or len(text) > 4:
        raise ValueError(f"the {what} is {shown(cell)}, which is not a whole number. Correct it")
    return int(text)


def _in_five_minutes(mwh: Floats, qualities: Ints, minutes: int) -> tuple[Floats, Ints]:
    """Readings that do not fill whole slots are spread over their minutes, then added up at their worst quality."""
    by_minute = np.repeat(mwh / minutes, minutes, axis=1).reshape(len(mwh), -1, 5)
    return by_minute.sum(axis=2), np.repeat(qualities, minutes, axis=1).reshape(by_minute.shape).max(axis=2)


class _Reader:
    def __init__(self, source: str, delimiter: str) -> None:
        self._source, self._delimiter, self._style = source, delimiter, Numbers(delimiter)
        self._stream: _Stream | None = None
        self._latest: _Day | None = None
        self._days: list[_Day] = []
        self._part = self.held = 0
        self.notes = Notes()

    def note(self, line: int, what: str) -> None:
        self.notes.add(self._source, [line], what)

    def channel(self, line: int, row: list[str]) -> None:
        if len(row) < 9:
            raise ValueError("this 200 record stops before its interval length. Ask for the file again")
        suffix, unit, minutes = tidy(row[4]).upper(), tidy(row[7]).upper(), _whole(row[8], "interval length")
        if not minutes or _DAY_MINUTES % minutes:
            raise ValueError(f"an interval length of {minutes} minutes does not divide a day. Correct it")
        if not SUFFIX.fullmatch(suffix):
            raise ValueError(f"the NMI suffix is {shown(suffix)}. It must name a channel, such as E1 or B1")
        if suffix[0] in "EB" and unit not in MWH_IN:
            raise ValueError(f"channel {suffix} is in {shown(row[7])}, which is not energy. Use Wh, kWh or MWh")
        if suffix[0] not in "EB" and unit in MWH_IN:
            self.note(line, f"channel {suffix} was left out: only E and B channels are settled")
        try:
            nmi = series_id(row[1])
        except ValueError as error:
            raise ValueError(f"the NMI is {shown(row[1])}, which {error}") from None
        self._stream, self._latest = _Stream(nmi, suffix, minutes, MWH_IN[unit] if suffix[0] in "EB" else None), None

    def day(self, line: int, row: list[str]) -> None:
        if (stream := self._stream) is None:
            raise ValueError("this 300 record has no 200 record before it. Ask for the file again")
        if stream.mwh_in_unit is None:
            return
        count = _DAY_MINUTES // stream.minutes
        values, (flag, *others) = self._usual_day(row, count) or self._any_day(self.cells(row), stream.minutes)
        try:
            day = day_at(read_time(row[1]))
        except ValueError as error:
            raise ValueError(f"the date is {shown(row[1])}, which {error}") from None
        updated = self._update_time(line, others[2] if len(others) > 2 else "")
        self._latest = _Day(stream, day, line, updated, values * stream.mwh_in_unit, _all_of(flag, count).copy())
        self._days.append(self._latest)
        self.held += max(count, 100)

    def cells(self, row: list[str]) -> list[str]:
        return [*row[:2], *row[2].split(self._delimiter)] if len(row) == 3 else row

    def _usual_day(self, row: list[str], count: int) -> tuple[Floats, list[str]] | None:
        """Read the values and the five cells after them without splitting the values, if they are as specified."""
        if len(row) != 3 or self._delimiter != ",":
            return None
        joined, *after = row[2].rsplit(",", 5)
        values = plain_decimals(joined, count) if after and FLAG.fullmatch(after[0]) else None
        return None if values is None else (values, after)

    def _any_day(self, row: list[str], minutes: int) -> tuple[Floats, list[str]]:
        count = _DAY_MINUTES // minutes
        if len(row) < count + 3 or not FLAG.fullmatch(row[count + 2].strip().upper()):
            flags = (at for at, cell in enumerate(row[2:]) if FLAG.fullmatch(cell.strip().upper()))
            raise ValueError(
                f"{minutes}-minute data needs {count} values and then a quality flag, but this day has "
                f"{next(flags, None) or f'{len(row) - 2} cells and no flag'}. Ask for the file again"
            )
        return self._values(row[2 : count + 2]), row[count + 2 :]

    def _values(self, cells: list[str]) -> Floats:
        if self._style.mark != ",":
            if (plain := plain_decimals(",".join(cells), len(cells))) is not None:
                return plain
            try:
                if np.isfinite(values := np.array(cells, dtype=np.float64)).all():
                    return values
            except ValueError:
                self._style.observe(cells)
        values = np.full(len(cells), np.nan)
        for at, cell in enumerate(cells):
            try:
                values[at] = self._style.read(cell) if cell.strip() else np.nan
            except ValueError as error:
                raise ValueError(f"value {at + 1} is {shown(cell)}, which {error}") from None
        return values

    def _update_time(self, line: int, cell: str) -> int:
        if len(cell) > 14 and _GROUPED_TIME.fullmatch(cell):
            cell = re.sub(r"\D", "", cell)
        try:
            return read_time(cell) if cell.strip() else 0
        except ValueError:
            what = "its update time cannot be read, so any dated version of this day will win over it"
            self.note(line, what)
            return 0

    def quality(self, row: list[str]) -> None:
        if self._stream and self._stream.mwh_in_unit is None:
            return
        if self._latest is None or len(row) < 4:
            raise ValueError("a 400 record must follow a 300 record, with two intervals and a flag. Correct it")
        first, last = _whole(row[1], "first interval"), _whole(row[2], "last interval")
        if not 1 <= first <= last <= len(self._latest.qualities):
            raise ValueError(f"intervals {first} to {last} are not among the day's {len(self._latest.mwh)}. Correct it")
        self._latest.qualities[first - 1 : last] = _flag(row[3])

    def flush(self) -> Iterator[Channel]:
        """A day that is sent again goes into a later part."""
        repeats: Counter[tuple[str, str, Day]] = Counter()
        groups: dict[tuple[int, Day, str, int], list[_Day]] = defaultdict(list)
        for day in self._days:
            which = (day.stream.nmi, day.stream.suffix, day.day)
            groups[repeats[which], day.day, day.stream.suffix, day.stream.minutes].append(day)
            repeats[which] += 1
        for (layer, *_), days in sorted(groups.items()):
            height = MAX_BLOCK_CELLS // max(288, len(days[0].mwh))
            for top in range(0, len(days), height):
                yield self._block(days[top : top + height], self._part + layer)
        self._part += max(repeats.values(), default=0)
        self._days, self.held = [], 0

    def _block(self, days: list[_Day], part: int) -> Channel:
        minutes = days[0].stream.minutes
        mwh, qualities = np.stack([day.mwh for day in days]), np.stack([day.qualities for day in days])
        if (beyond := (np.abs(mwh) > Channel.limit(minutes)).any(axis=1)).any():
            what = f"a value is beyond {Channel.limit(minutes):,.0f} MWh. Check the channel's unit"
            raise refusal(self._source, days[int(beyond.argmax())].line, what)
        if (unstated := qualities == 0).any():
            line = days[int(unstated.any(axis=1).argmax())].line
            self.note(line, "some intervals have no 400 record, so they count as estimates")
            qualities[unstated] = Quality.MDP_ESTIMATE
        qualities[blank := np.isnan(mwh)] = Quality.NONE
        mwh[blank] = 0
        if minutes % 5:
            (mwh, qualities), minutes = _in_five_minutes(mwh, qualities, minutes), 5
        return Channel(
            ids=[day.stream.nmi for day in days],
            suffix=days[0].stream.suffix,
            first_interval=midnight(days[0].day) + minutes * MINUTE,
            minutes=minutes,
            part=part,
            mwh=mwh,
            qualities=qualities,
            versions=np.broadcast_to([[day.updated] for day in days], mwh.shape),
            lines=np.broadcast_to([[day.line] for day in days], mwh.shape),
        )


def read_nem12(source: str, rows: Iterator[Line], delimiter: str) -> Iterator[Channel | Problem]:
    reader, line, record = _Reader(source, delimiter), 0, ""
    for line, row in rows:
        record = tidy(row[0])
        if record == "300" and reader.held > _HELD_CELLS:
            yield from reader.flush()
        try:
            _take(reader, record, line, row)
        except ValueError as error:
            raise refusal(source, line, str(error)) from None
    if record != "900":
        reader.note(line, "the file ends here with no 900 record. Check that it was not cut short")
    yield from reader.flush()
    yield from reader.notes.problems()


def _take(reader: _Reader, record: str, line: int, row: list[str]) -> None:
    if record == "300":
        reader.day(line, row)
    elif record == "200":
        reader.channel(line, reader.cells(row))
    elif record == "400":
        reader.quality(reader.cells(row))
    elif record == "250" or (record == "100" and "NEM13" in "".join(row[1:2]).upper()):
        raise ValueError("this is NEM13, which holds register reads and not intervals. Ask for NEM12 data")
    elif record not in ("100", "500", "900"):
        raise ValueError(f"{shown(record)} is not a NEM12 record. Each line must start with 100 to 500, or 900")
