"""The days from which a baseline is drawn (4.7.1(b), (c) and (e))."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.market_time import Day
from prudentials.rules.billing.calendar import is_business_day


@dataclass(frozen=True)
class Selection:
    """Each list of selected days has the latest day first."""

    clause: Literal["(i)", "(ii)", "(iii)"]
    non_cti_days: list[Day]
    cti_days: list[Day]  # those from which the set is topped up
    top_up: int

    @property
    def days(self) -> list[Day]:
        return [*self.non_cti_days, *self.cti_days]


def qualifying_days(day: Day, region: str, window_days: int) -> list[Day]:
    """List the weekdays of the 45 days before that are not the region's public holidays, with the latest first."""
    return [earlier for earlier in range(day - 1, day - 1 - window_days, -1) if is_business_day(earlier, region)]


def select(qualifying: list[Day], cti_days: Collection[Day], usual: int, least: int) -> Selection:
    """Select the latest 10 non-CTI days, or all of them if there are 5, or else all of them and CTI days to make 5.

    >>> select([9, 8, 7, 6, 5, 4], cti_days={8, 7, 6}, usual=10, least=5)
    Selection(clause='(iii)', non_cti_days=[9, 5, 4], cti_days=[8, 7, 6], top_up=2)
    """
    free = [day for day in qualifying if day not in cti_days]
    if len(free) >= usual:
        return Selection("(i)", free[:usual], [], 0)
    if len(free) >= least:
        return Selection("(ii)", free, [], 0)
    return Selection("(iii)", free, [day for day in qualifying if day in cti_days], least - len(free))


def topped_up(highest_demand: Floats, count: int) -> Flags:
    """Each point takes the CTI days of highest demand in a compliance interval, and the closest days in a tie.

    >>> topped_up(np.array([[7.0, 9.0, 7.0]]), 2).tolist()  # the latest day is first
    [[True, True, False]]
    """
    # Equal readings must tie even when they were added up from different channels.
    order = np.argsort(-highest_demand.round(9), axis=1, kind="stable")
    return np.asarray(np.argsort(order, axis=1) < count)
