"""Market time (UTC+10 all year), trading intervals and billing periods.

An instant is whole seconds since the Unix epoch, and a day is whole market days since 1970-01-01. An interval is
named by its end. A billing period is named by its first day, a Sunday.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from prudentials.arrays import Flags, Ints

Instant: TypeAlias = int
Day: TypeAlias = int

MINUTE, HOUR, DAY = 60, 3600, 86_400
SLOT = 5 * MINUTE
HALF_HOUR = 30 * MINUTE
UTC_OFFSET = 10 * HOUR
MARKET_ZONE = timezone(timedelta(seconds=UTC_OFFSET))
_EPOCH = date(1970, 1, 1)

# Stand-ins for an empty `from` or `to`.
ALWAYS: Instant = 0
NEVER: Instant = 2**40


def day_number(on: date) -> Day:
    return (on - _EPOCH).days


def date_of(day: Day) -> date:
    return _EPOCH + timedelta(days=day)


def midnight(day: Day) -> Instant:
    """Give 00:00 at the start of the day."""
    return day * DAY - UTC_OFFSET


def day_at(time: Instant) -> Day:
    """Give the day on the calendar at this time."""
    return (time + UTC_OFFSET) // DAY


def day_ended(interval_end: Instant) -> Day:
    """Give the day that an interval belongs to: the one ending at 00:00 belongs to the day before."""
    return day_at(interval_end - 1)


def period_of(day: Day) -> Day:
    """Give the Sunday that starts this day's billing period.

    >>> date_of(period_of(day_number(date(2022, 6, 18))))
    datetime.date(2022, 6, 12)
    """
    return day - (day + 4) % 7


FIVE_MINUTE_SETTLEMENT: Day = day_number(date(2021, 10, 1))
_FIVE_MINUTES_FROM: Instant = midnight(FIVE_MINUTE_SETTLEMENT)
# The market opened in December 1998. A time outside this range is a typing mistake.
EARLIEST: Instant = midnight(day_number(date(1998, 1, 1)))
LATEST: Instant = midnight(day_number(date(2100, 1, 1)))


def interval_seconds(day: Day) -> int:
    return SLOT if day >= FIVE_MINUTE_SETTLEMENT else HALF_HOUR


def next_interval_end(time: Instant) -> Instant:
    """Give the first interval end after this time."""
    step = interval_seconds(day_at(time))
    return time - time % step + step


def last_interval_end(time: Instant) -> Instant:
    """Give the latest interval end at or before this time."""
    return time - time % interval_seconds(day_at(time))


def instant(when: datetime | str) -> Instant:
    """Read a datetime or ISO 8601 text as an instant. A time with no offset is market time.

    >>> iso(instant("2022-06-14 18:00")), iso(instant("2022-06-14T08:00:00Z"))
    ('2022-06-14T18:00:00+10:00', '2022-06-14T18:00:00+10:00')
    """
    parsed = datetime.fromisoformat(when) if isinstance(when, str) else when
    return round((parsed if parsed.tzinfo else parsed.replace(tzinfo=MARKET_ZONE)).timestamp())


@lru_cache(maxsize=256)  # each message of a tick repeats the same few times
def iso(time: Instant) -> str:
    return datetime.fromtimestamp(time, MARKET_ZONE).isoformat()


def show_time(time: Instant) -> str:
    return iso(time)[:16].replace("T", " ")


def show_expiry(time: Instant) -> str:
    """What ends at midnight is known by its last day, as a guarantee is written.

    >>> show_expiry(instant("2026-12-01")), show_expiry(instant("2026-12-01 13:00"))
    ('the end of 2026-11-30', '2026-12-01 13:00')
    """
    return f"the end of {date_of(day_ended(time))}" if time == midnight(day_at(time)) else show_time(time)


@dataclass(frozen=True, slots=True)
class Span:
    """A span is the trading intervals of one day that end after `start`, up to `end`."""

    start: Instant
    end: Instant

    @classmethod
    def of_day(cls, day: Day) -> "Span":
        return cls(midnight(day), midnight(day + 1))

    @property
    def day(self) -> Day:
        return day_at(self.start)

    @property
    def step(self) -> int:
        return SLOT if self.start >= _FIVE_MINUTES_FROM else HALF_HOUR

    @property
    def hours(self) -> float:
        """Give the length of one interval, in hours."""
        return self.step / HOUR

    @property
    def count(self) -> int:
        return max(0, (self.end - self.start) // self.step)

    @property
    def starts(self) -> Ints:
        return np.arange(self.start, self.end, self.step, dtype=np.int64)

    def within(self, start: Instant, end: Instant) -> "Span":
        return Span(max(self.start, start), min(self.end, end))

    def between(self, starts: Ints, ends: Ints) -> Flags:
        """Flag the intervals that lie wholly between a start and an end, with a row for each such pair."""
        return (self.starts >= starts[:, np.newaxis]) & (self.starts + self.step <= ends[:, np.newaxis])

    def columns_in(self, outer: "Span") -> slice:
        first = (self.start - outer.start) // self.step
        return slice(first, first + self.count)

    def on(self, day: Day) -> "Span":
        """Give the same times on another day, widened to whole intervals of that day."""
        shift, step = (day - self.day) * DAY, interval_seconds(day)
        start, end = self.start + shift, self.end + shift
        return Span(start - start % step, end + -end % step)


def spans_between(start: Instant, end: Instant) -> Iterator[Span]:
    """Cut the time from `start` to `end` into spans, at each midnight."""
    for day in range(day_at(start), day_ended(end) + 1 if start < end else 0):
        yield Span.of_day(day).within(start, end)
