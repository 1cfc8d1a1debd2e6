"""Dates and times as AEMO, people and spreadsheets write them. The day comes before the month."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from prudentials.arrays import Ints
from prudentials.formats.values.cells import key, tidy
from prudentials.market_time import DAY, EARLIEST, HOUR, LATEST, MINUTE, UTC_OFFSET, Day, Instant, day_number, midnight

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for length in (3, 4, len(name))}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATES = [
    re.compile(rf"{_WEEKDAY}{form}(?:(?:t|,? )(?P<clock>.+))?")
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.](?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]
_USUAL = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)[ T]([\d:+]+)")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)?)?")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)[:.](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:\.\d+)?))? ?(?:(?P<half>[ap])\.?m\.?)? ?"
    r"(?P<zone>z|utc|gmt|aest|aedt)? ?(?:(?P<sign>[-+])(?P<hours>0\d|1[0-4]):?(?P<minutes>[0-5]\d)?)?"
)
_SLASHES_TO_DASHES = bytes.maketrans(b"/", b"-")
_DIGITS_TO_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_ZONES = {None: UTC_OFFSET, "aest": UTC_OFFSET, "aedt": 11 * HOUR, "z": 0, "utc": 0, "gmt": 0}
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_EXCEL_EPOCH = day_number(date(1899, 12, 30))
_OPEN_ENDED = midnight(day_number(date(2999, 1, 1)))
_NO_END = ("open", "openended", "ongoing", "evergreen", "perpetual", "noexpiry", "none", "na")
_EITHER_FIRST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b")
_NOT_A_TIME = "is not a date or time. Write it as 2022-06-14 or 2022-06-14 18:00"


@lru_cache(maxsize=110_000)  # a year of intervals
def read_time(cell: str) -> Instant:
    """A bare date is 00:00 on that day.

    >>> read_time("14/6/2022 6:00 PM") == read_time("2022-06-14T08:00Z") == read_time("44726.75")
    True
    """
    if match := _USUAL.fullmatch(cell):
        return _in_range(midnight(_day(*match.group(1, 2, 3))) + _seconds(match[4]))
    return _in_range(_parse(cell)[0])


def read_end(cell: str) -> Instant | None:
    """Read a `to` cell. A bare date is the end of that day, and the year 2999 or later means no end.

    >>> read_end("2022-06-14") == read_time("2022-06-15"), read_end("31/12/9999")
    (True, None)
    """
    if key(cell) in _NO_END:
        return None
    time, bare = _parse(cell)
    return None if time >= _OPEN_ENDED else _in_range(time + DAY * bare)


def read_aemo_times(cells: Sequence[str]) -> Ints | None:
    """Read a whole column at once, if every cell is written as AEMO writes it. Otherwise return None.

    >>> read_aemo_times(["2022/06/14 18:00:00"]).tolist() == [read_time("2022-06-14 18:00")]
    True
    >>> read_aemo_times(["2022/06/31 18:00:00"]), read_aemo_times(["14/06/2022 18:00:00"])
    (None, None)
    """
    text = "\n".join([*cells, ""]).encode().translate(_SLASHES_TO_DASHES)
    if text.translate(_DIGITS_TO_NINES) != b"9999-99-99 99:99:99\n" * len(cells):
        return None
    try:
        times = np.frombuffer(text, "S20").astype("S19").astype("datetime64[s]").astype(np.int64) - UTC_OFFSET
    except ValueError:
        return None
    return times if ((times >= EARLIEST) & (times <= LATEST)).all() else None


def month_first(cell: str) -> Instant | None:
    """Give the day that a cell would name with its month first, if it could be read so."""
    match = _EITHER_FIRST.match(tidy(cell))
    return midnight(_day(match[3], match[1], match[2])) if match and 0 < int(match[1]) <= 12 else None


class DayOrder:
    """This follows a table's dates, which may suggest that the month is first even when none is past the 12th."""

    def __init__(self) -> None:
        self._days: dict[Day, Day] = {}  # of readings: each as it is read, and as it would be with its month first
        self._is_proved = False
        self._example: tuple[int, str] | None = None
        self._looks_american = False

    def see(self, cells: Iterable[tuple[int, str]], *, of_readings: bool) -> None:
        for line, cell in cells if not self._is_proved else ():
            if not (match := _EITHER_FIRST.match(tidy(cell))):
                if of_readings:  # which are all written alike
                    return
                continue
            first, second, year = match.groups()
            if int(first) > 12:
                self._is_proved = True
                return
            if of_readings:
                self._days[_day(year, second, first)] = _day(year, first, second)
            if int(first) != int(second):
                self._example = self._example or (line, cell)
                self._looks_american |= len(second) == 1  # Excel in Australia writes 1/07/2025

    def _spans(self) -> tuple[int, int]:
        read, swapped = self._days.keys(), self._days.values()
        return (max(read) - min(read), max(swapped) - min(swapped)) if read and not self._is_proved else (0, 0)

    def month_first_example(self) -> tuple[int, str] | None:
        """Give a line and its date if the readings jump by months, but would run on by days with the month first."""
        read, swapped = self._spans()
        return self._example if swapped < read else None

    def unproved_example(self) -> tuple[int, str] | None:
        """Give a line and its date if the dates are written as Americans write them, and none shows which is first."""
        read, swapped = self._spans()
        return self._example if self._looks_american and not self._is_proved and read == swapped else None


def _in_range(time: Instant) -> Instant:
    if not EARLIEST <= time <= LATEST:
        raise ValueError("lies outside the years 1998 to 2099. Check the year")
    return time


def _parse(cell: str) -> tuple[Instant, bool]:
    """Give the time, and whether it was a bare date."""
    text = " ".join(tidy(cell).lower().split())
    for form in _DATES:
        if match := form.fullmatch(text):
            start, clock = midnight(_day(*match.group("year", "month", "day"))), match["clock"]
            return (start + _seconds(clock), False) if clock else (start, True)
    if match := _COMPACT.fullmatch(text):
        start = midnight(_day(*match.group(1, 2, 3)))
        return (start + _seconds(f"{match[4]}:{match[5]}:{match[6] or '00'}"), False) if match[4] else (start, True)
    if _SERIAL.fullmatch(text):
        days = float(text.replace(",", "."))
        return midnight(_EXCEL_EPOCH) + round(days * DAY), days.is_integer()
    raise ValueError(_NOT_A_TIME)


@lru_cache(maxsize=4000)
def _day(year: str, month: str, day: str) -> Day:
    number = int(month) if month.isdigit() else _MONTHS.get(month, 0)
    if number > 12 >= int(day):
        raise ValueError("seems to have the month first. Write the day first, or write it as 2022-06-14")
    century = 0 if len(year) == 4 else 1900 if int(year) >= 98 else 2000
    try:
        return day_number(date(century + int(year), number, int(day)))
    except ValueError:
        raise ValueError("is not a day of the calendar. Correct it") from None


@lru_cache(maxsize=4000)
def _seconds(clock: str) -> int:
    """Give the seconds since midnight, market time."""
    if not (match := _CLOCK.fullmatch(clock)):
        raise ValueError(_NOT_A_TIME)
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = hour * HOUR + int(match["minute"]) * MINUTE + round(float(match["second"] or 0))
    if seconds > DAY or (match["half"] == "a" and hour > 12):
        raise ValueError(_NOT_A_TIME)
    offset = _ZONES[match["zone"]]
    if match["sign"]:
        offset = int(f"{match['sign']}1") * (int(match["hours"]) * HOUR + int(match["minutes"] or 0) * MINUTE)
    return seconds + UTC_OFFSET - offset
