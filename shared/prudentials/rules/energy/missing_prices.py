"""The price that is assumed for an interval that has none (a choice)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Floats, median_of_known
from prudentials.market_time import MINUTE, SLOT, Span, midnight
from prudentials.regions import REGIONS
from prudentials.rules.energy.series import carried_forward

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
