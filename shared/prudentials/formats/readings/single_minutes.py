"""Turn one-minute readings into five-minute ones, which are the shortest that a message carries."""

from collections.abc import Callable, Iterator
from itertools import compress

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.control import Problem
from prudentials.formats.files.limits import MAX_HELD_ROWS
from prudentials.formats.files.sheets import refusal
from prudentials.formats.readings.blocks import Rows
from prudentials.formats.tables.remarks import Notes
from prudentials.market_time import MINUTE, SLOT


class SingleMinutes:
    """Each minute is held until the other four of its five have come. They must share a quality and a `known_at`."""

    def __init__(self, combine: Callable[..., Floats]) -> None:
        self._combine = combine
        self._source = ""
        self._held: dict[tuple[str, int, int, int], dict[int, tuple[int, Floats]]] = {}

    def add_up(self, source: str, rows: Rows) -> Rows:
        """The row that completes five minutes stands for them all, and the other one-minute rows are blanked."""
        single = rows.minutes == 1
        if not single.any():
            return rows
        self._source = source
        values, slots = rows.values.copy(), rows.ends + -rows.ends % SLOT
        known, variants, _ = np.broadcast_arrays(rows.known, rows.variants, single)
        for at in compress(range(len(single)), single & ~np.isnan(values).all(axis=0)):
            which, line = (rows.ids[at], slots[at], known[at], variants[at]), int(rows.lines[at])
            minutes, own = self._held.setdefault(which, {}), np.nan_to_num(values[:, at])
            first, earlier = minutes.setdefault(rows.ends[at], (line, own))
            if not np.array_equal(earlier, own):
                raise refusal(source, line, f"line {first} gives this minute another value. Remove one")
            values[:, at] = np.nan
            if len(minutes) == SLOT // MINUTE:
                values[:, at] = self._combine([value for _, value in self._held.pop(which).values()], axis=0)
        if len(self._held) > MAX_HELD_ROWS // 10:
            raise refusal(source, rows.lines[-1], "too many one-minute readings are apart. Sort the rows by time")
        return rows._replace(ends=slots, minutes=np.where(single, 5, rows.minutes), values=values)

    def problems(self) -> Iterator[Problem]:
        notes, lines = Notes(), sorted(line for minutes in self._held.values() for line, _ in minutes.values())
        notes.add(self._source, lines, "the rest of its five minutes is missing, so it is left out")
        return notes.problems()
