"""Sets of a day's 288 five-minute slots, with a bit for each, so that a million meters' sets take little room."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prudentials.arrays import Flags, Ints
from prudentials.market_time import DAY, SLOT, Day, interval_seconds, midnight

SLOTS = DAY // SLOT
_WORDS = 5

SlotSets = NDArray[np.uint64]  # a row for each set


def no_slots(count: int) -> SlotSets:
    return np.zeros((count, _WORDS), np.uint64)


def as_sets(flags: Flags) -> SlotSets:
    """Make a set of each row. A row with fewer than 288 columns has longer intervals."""
    sets = no_slots(len(flags))
    some = np.flatnonzero(flags.any(axis=1))
    sets.view(np.uint8)[some, : SLOTS // 8] = np.packbits(by_slot(flags[some]), axis=1)
    return sets


def as_flags(sets: SlotSets) -> Flags:
    return np.unpackbits(np.ascontiguousarray(sets).view(np.uint8), axis=1, count=SLOTS).view(np.bool_)


def by_slot(matrix: NDArray[Any]) -> NDArray[Any]:
    """Repeat each interval's value for every five minutes of it."""
    return matrix if matrix.shape[1] == SLOTS else matrix.repeat(SLOTS // matrix.shape[1], axis=1)


def has_any(sets: SlotSets) -> Flags:
    return np.asarray((sets[:, 0] | sets[:, 1] | sets[:, 2] | sets[:, 3] | sets[:, 4]) != 0)


_FIRST = as_sets(np.tri(SLOTS + 1, SLOTS, -1, dtype=np.bool_))  # row n has the first n slots
WHOLE_DAY: SlotSets = _FIRST[SLOTS]


def between(day: Day, start: Ints, end: Ints) -> SlotSets:
    """Give the slots of the day's trading intervals that lie wholly between each start and end.

    >>> day = 20_000
    >>> as_flags(between(day, np.array([midnight(day) + 1]), np.array([midnight(day) + 901])))[0, :4].tolist()
    [False, True, True, False]
    """
    step = interval_seconds(day)
    first, last = -((midnight(day) - start) // step), (end - midnight(day)) // step
    return np.asarray(_FIRST[(last * (step // SLOT)).clip(0, SLOTS)] & ~_FIRST[(first * (step // SLOT)).clip(0, SLOTS)])
