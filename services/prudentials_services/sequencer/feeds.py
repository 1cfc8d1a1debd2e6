"""Which intervals each feed has delivered: a bit for every five minutes of a day."""

from math import isnan

import numpy as np
from cachetools import LRUCache

from prudentials.events.readings import Demand, Prices, Readings, Scada
from prudentials.market_time import SLOT, Day, Instant, day_ended, interval_seconds, midnight
from prudentials.runtime.state import State

_PRICES = "prices "


class Feeds:
    """A feed is one region's prices, all demand, or all SCADA."""

    def __init__(self, state: State) -> None:
        self._table = state.table("feeds")
        self._days: LRUCache[Day, dict[str, int]] = LRUCache(64)
        # For each feed, the start of its first whole trading interval and the end of its last.
        self._ranges: dict[str, list[Instant]] = self._table.get_json("ranges", {})

    def note(self, block: Readings) -> None:
        if isinstance(block, Prices):
            feeds, rows = [_PRICES + region for region in block.ids], block.rrp.tolist()
        elif isinstance(block, (Demand, Scada)):
            feeds, rows = [block.type], [np.fmax.reduce(block.mw).tolist()]  # NaN only where every series is
        else:
            return
        masks, first = self._masks(day := block.day), (block.start - midnight(day)) // SLOT
        slots = block.seconds // SLOT
        for feed, row in zip(feeds, rows, strict=True):
            given = sum(((1 << slots) - 1) << column * slots for column, value in enumerate(row) if not isnan(value))
            masks[feed] = masks.get(feed, 0) | given << first
            self._widen(feed, day, masks[feed])
        self._table.put_json(str(day), {feed: f"{mask:x}" for feed, mask in masks.items()})
        self._table.put_json("ranges", self._ranges)

    def forget_before(self, first: Day) -> None:
        for field in self._table.fields():
            if field.isdecimal() and int(field) < first:
                self._table.delete(field)

    @property
    def priced(self) -> tuple[Instant, Instant] | None:
        """The start of the first interval that has a price, and the end of the last."""
        ranges = [times for feed, times in self._ranges.items() if feed.startswith(_PRICES)]
        return (min(start for start, _ in ranges), max(end for _, end in ranges)) if ranges else None

    def are_in(self, end: Instant) -> bool:
        """Whether this interval has a price, and every feed that the one before it had."""
        present = self._present(end)
        before = self._present(end - interval_seconds(day_ended(end)))
        return before <= present and any(feed.startswith(_PRICES) for feed in present)

    def missing(self, end: Instant) -> list[str]:
        """The feeds that had begun before this interval and have nothing for it, however long they have been silent."""
        return sorted({feed for feed, (start, _) in self._ranges.items() if start < end} - self._present(end))

    def _present(self, end: Instant) -> set[str]:
        day = day_ended(end)
        slots = interval_seconds(day) // SLOT
        wanted = ((1 << slots) - 1) << ((end - midnight(day)) // SLOT - slots)
        return {feed for feed, mask in self._masks(day).items() if mask & wanted == wanted}

    def _masks(self, day: Day) -> dict[str, int]:
        if day not in self._days:
            self._days[day] = {feed: int(mask, 16) for feed, mask in self._table.get_json(str(day), {}).items()}
        return self._days[day]

    def _widen(self, feed: str, day: Day, mask: int) -> None:
        slots = interval_seconds(day) // SLOT
        if whole := mask if slots == 1 else _whole_intervals(mask, slots):
            begins = midnight(day)
            start, end = begins + ((whole & -whole).bit_length() - 1) * SLOT, begins + whole.bit_length() * SLOT
            first, last = self._ranges.get(feed, (start, end))
            self._ranges[feed] = [min(first, start), max(last, end)]


def _whole_intervals(mask: int, slots: int) -> int:
    """
    >>> bin(_whole_intervals(0b11_01_11_10, 2))
    '0b11001100'
    """
    intervals = (((1 << slots) - 1) << first for first in range(0, mask.bit_length(), slots))
    return sum(interval for interval in intervals if mask & interval == interval)
