"""The assessments that a forecast covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.market_time import DAY, SLOT, Instant, Span, last_interval_end, spans_between
from prudentials.rules.billing.periods import Moment

MIN_DAYS, MAX_DAYS = 0.25, 366
# What-ifs and the console's stresses share a few worker processes, so each must be quick.
MAX_SERVED_DAYS = 42


@dataclass(frozen=True)
class Horizon:
    """A horizon is the trading intervals that end after `start`, up to `end`. Its matrices have a column for each.

    >>> from prudentials.market_time import instant
    >>> Horizon(instant("2021-09-30 23:00"), instant("2021-10-01 00:15")).count  # two half-hours, then five minutes
    5
    """

    start: Instant
    end: Instant

    @classmethod
    def ahead(cls, now: Moment, days: float) -> "Horizon":
        return cls(now.end, last_interval_end(now.at + round(days * DAY)))

    @cached_property
    def spans(self) -> list[Span]:
        return list(spans_between(self.start, self.end))

    @cached_property
    def ends(self) -> Ints:
        return np.concatenate([span.starts + span.step for span in self.spans])

    @cached_property
    def starts(self) -> Ints:
        return np.concatenate([span.starts for span in self.spans])

    @property
    def count(self) -> int:
        return len(self.ends)

    @property
    def slots(self) -> int:
        """Count the five-minute slots in the horizon."""
        return (self.end - self.start) // SLOT

    def column_at(self, time: Instant) -> int:
        """Give the column of the first assessment at or after this time, or `count` when there is none."""
        return int(np.searchsorted(self.ends, time))

    def columns(self, span: Span) -> slice:
        first = self.column_at(span.start + 1)
        return slice(first, first + span.count)

    def between(self, start: Instant, end: Instant) -> Flags:
        """Flag the intervals that lie wholly between two times."""
        return (self.starts >= start) & (self.ends <= end)

    def by_interval(self, by_slot: Floats) -> Floats:
        """Turn five-minute prices from `start` into trading prices. A half-hour takes the mean of its six."""
        sums = np.add.reduceat(by_slot[:, : self.slots], (self.starts - self.start) // SLOT, axis=1)
        return np.asarray(sums / ((self.ends - self.starts) // SLOT))
