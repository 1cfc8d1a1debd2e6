"""The prices at which the ledger values trading: the real ones, and those assumed where there are none (a choice)."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple, Protocol

import numpy as np
from cachetools import LRUCache

from prudentials.arrays import Flags, Floats, median_of_known
from prudentials.market_time import MINUTE, SLOT, Day, Span, midnight
from prudentials.regions import REGIONS
from prudentials.rules.energy import series
from prudentials.rules.energy.series import carried_forward
from prudentials.rules.forecast.prices import prices_by_slot

CARRIED_SECONDS = 30 * MINUTE
USUAL_DAYS = 7


class LastKnown(NamedTuple):
    """This holds each region's latest real price, and the end of its interval. Both are NaN until it has had one."""

    rrp: Floats
    end: Floats

    @classmethod
    def none(cls) -> "LastKnown":
        return cls(np.full(len(REGIONS), np.nan), np.full(len(REGIONS), np.nan))

    def through(self, known: Floats, span: Span) -> "LastKnown":
        """Give the last known prices at each interval of the span that follows, as columns."""
        ends = np.where(np.isnan(known), np.nan, span.starts + span.step)
        return LastKnown(carried_forward(known, self.rrp), carried_forward(ends, self.end))

    def after(self, known: Floats, span: Span) -> "LastKnown":
        """Give the last known prices at the end of the span that follows."""
        rrp, end = self.through(known, span)
        return LastKnown(rrp[:, -1].copy(), end[:, -1].copy())


def usual_prices(earlier_days: Sequence[Floats]) -> Floats:
    """Take the median of the real prices at each time of day. It is NaN where those days have none.

    >>> usual_prices([np.array([[40.0, np.nan]]), np.array([[17_000.0, np.nan]]), np.array([[60.0, np.nan]])]).tolist()
    [[60.0, nan]]
    """
    return median_of_known(np.stack(earlier_days))


def used_prices(known: Floats, span: Span, before: LastKnown, usual: Callable[[], Floats]) -> Floats:
    """Fill each gap with the last known price for 30 minutes, and then with the usual price, if there is one.

    `usual` gives the day's `usual_prices` for each five minutes.

    >>> span, known = Span(midnight(20_000), midnight(20_000) + 8 * SLOT), np.array([[17_000.0] + [np.nan] * 7])
    >>> nothing = LastKnown(np.array([np.nan]), np.array([np.nan]))
    >>> used_prices(known, span, nothing, lambda: np.full((1, 288), 60.0)).tolist()
    [[17000.0, 17000.0, 17000.0, 17000.0, 17000.0, 17000.0, 17000.0, 60.0]]
    """
    last = before.through(known, span)
    too_old = span.starts + span.step - last.end > CARRIED_SECONDS
    if not np.count_nonzero(too_old):
        return last.rrp
    medians = usual()[:, (span.starts - midnight(span.day)) // SLOT]
    return np.where(too_old & ~np.isnan(medians), medians, last.rrp)


class Rrp(NamedTuple):
    """These are the regional reference prices of a span, with a row for each region."""

    used: Floats  # NaN until the region's first price
    missing: Flags  # where the price used was assumed


class KnownPrices(series.Blocks, Protocol):
    def days(self) -> list[Day]: ...

    def may_be_priced(self, day: Day, regions: Iterable[str]) -> bool: ...


class UsedPrices:
    def __init__(self, readings: KnownPrices) -> None:
        self._readings = readings
        self._closing: LRUCache[Day, LastKnown] = LRUCache(1000)
        self._usual: LRUCache[Day, Floats] = LRUCache(64)
        self._first_priced: Day | None = None

    def changed(self, day: Day) -> None:
        for cache in (self._closing, self._usual):
            for later in [each for each in cache if each >= day]:
                del cache[later]
        if self._first_priced is not None:
            self._first_priced = min(self._first_priced, day)

    def during(self, span: Span) -> Rrp:
        known = series.prices(self._readings, span)
        missing = np.isnan(known)
        if not np.count_nonzero(missing):
            return Rrp(known, missing)
        # Looking back is slow, and a region that has had no price at all today or before needs none.
        before = self._closing_of(span.day - 1)
        needed = compress(REGIONS, missing[:, 0].tolist())
        if self._readings.may_be_priced(span.day, needed) and (today := Span(midnight(span.day), span.start)).count:
            before = before.after(series.prices(self._readings, today), today)
        if span.count == 1 and np.isnan(before.rrp[missing[:, 0]]).all():
            return Rrp(known, missing)
        return Rrp(used_prices(known, span, before, partial(self._usual_on, span.day)), missing)

    def _usual_on(self, day: Day) -> Floats:
        if day not in self._usual:
            earlier = map(Span.of_day, range(day - USUAL_DAYS, day))
            self._usual[day] = usual_prices([prices_by_slot(self._readings, span) for span in earlier])
        return self._usual[day]

    def _closing_of(self, day: Day) -> LastKnown:
        """Find each region's last price on or before this day."""
        if day in self._closing:
            return self._closing[day]
        if self._first_priced is None:
            self._first_priced = min(self._readings.days(), default=None)
        first = day
        while first not in self._closing and self._first_priced is not None and first >= self._first_priced:
            first -= 1
        closing = self._closing.get(first, LastKnown.none())
        for span in map(Span.of_day, range(first + 1, day + 1)):
            closing = self._closing[span.day] = closing.after(series.prices(self._readings, span), span)
        return closing
