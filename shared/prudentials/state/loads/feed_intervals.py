"""Which intervals each feed has delivered: a bit for every five minutes of a day."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import orjson
from cachetools import LRUCache

from prudentials.events.codec import digest
from prudentials.events.control import Void
from prudentials.events.inputs.readings import Demand, Prices, Readings, Scada
from prudentials.market_time import SLOT, Day, Instant, day_at, day_ended, interval_seconds, midnight
from prudentials.runtime.state import State, StateTable

PRICES = "prices "


class Feeds:
    """The intervals that each feed has delivered. A feed is one region's prices, all demand, or all SCADA."""

    def __init__(self, state: State) -> None:
        self._state, self._table = state, state.table("feeds")
        self._days: LRUCache[Day, dict[str, int]] = LRUCache(64)
        # For each feed, the start of its first whole trading interval and the end of its last.
        self._ranges: dict[str, list[Instant]] = self._table.get_json("ranges", {})

    def note(self, block: Readings) -> dict[str, tuple[Instant, Instant]]:
        """Note a block's intervals. For each region that lacked some of its prices, return their start and end."""
        if not (deliveries := list(deliveries_of(block))):
            return {}
        masks, filled = self._masks(day := block.day), {}
        for delivery in deliveries:
            before = masks.get(feed := delivery.feed, 0)
            masks[feed] = before | delivery.mask
            self._widen(feed, day, masks[feed])
            if feed.startswith(PRICES) and (new := masks[feed] & ~before):
                filled[feed.removeprefix(PRICES)] = _times_of(new, day)
        self._deliveries(day).put(f"{block.load}\t{digest(packed := pack(deliveries))}", packed)
        self._save(day)
        self._table.put_json("ranges", self._ranges)
        return filled

    def withdraw(self, void: Void, lines: Collection[int]) -> None:
        """Forget what only the voided rows delivered. `lines` are all that have been voided of their source."""
        days = sorted(int(field) for field in self._table.fields() if field.isdecimal())
        for feed in {feed for day in days for feed in self._withdraw_on(day, void, lines)}:
            start, _ = self._ranges.pop(feed, (None, None))
            if start is not None and day_at(start) < days[0]:  # its first days have been trimmed
                self._ranges[feed] = [start, midnight(days[0])]
            for day in days:
                self._widen(feed, day, self._masks(day).get(feed, 0))
            self._table.put_json("ranges", self._ranges)

    def _withdraw_on(self, day: Day, void: Void, lines: Collection[int]) -> set[str]:
        table, masks, feeds = self._deliveries(day), self._masks(day), set()
        for key in [key for key in table.fields() if key.startswith(f"{void.load}\t")]:
            deliveries = unpack(table.get(key) or b"[]")
            if void.covers(void.load, deliveries[0].source):
                for delivery in deliveries:
                    masks[delivery.feed] = masks.get(delivery.feed, 0) & ~delivery.mask
                    feeds.add(delivery.feed)
                if void.lines:
                    table.put(key, pack([delivery.without(lines) for delivery in deliveries]))
                else:
                    table.delete(key)
        if feeds:
            for delivery in (each for packed in table.everything().values() for each in unpack(packed)):
                masks[delivery.feed] = masks.get(delivery.feed, 0) | delivery.mask
            self._save(day)
        return feeds

    def forget_before(self, first: Day) -> None:
        for field in self._table.fields():
            if field.isdecimal() and int(field) < first:
                self._table.delete(field)
                self._state.drop(f"deliveries:{field}")

    def _deliveries(self, day: Day) -> StateTable:
        return self._state.table(f"deliveries:{day}")

    def _save(self, day: Day) -> None:
        self._table.put_json(str(day), {feed: f"{mask:x}" for feed, mask in self._masks(day).items()})

    def fed_to(self, block: Readings) -> Instant:
        """Give the end of the latest interval that a block's feed has delivered, or 0. Prices count as one feed."""
        times = self.priced if isinstance(block, Prices) else self._ranges.get(getattr(block, "type", ""))
        return times[1] if times else 0

    @property
    def priced(self) -> tuple[Instant, Instant] | None:
        """Return the start of the first interval that has a price, and the end of the last."""
        ranges = [times for feed, times in self._ranges.items() if feed.startswith(PRICES)]
        return (min(start for start, _ in ranges), max(end for _, end in ranges)) if ranges else None

    def are_in(self, end: Instant) -> bool:
        """Say whether the interval has a price, and every feed that the interval before it had."""
        present = self._present(end)
        before = self._present(end - interval_seconds(day_ended(end)))
        return before <= present and any(feed.startswith(PRICES) for feed in present)

    def missing(self, end: Instant) -> list[str]:
        """List the feeds that began before the interval and have nothing for it, however long they have been silent."""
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
            start, end = _times_of(whole, day)
            first, last = self._ranges.get(feed, (start, end))
            self._ranges[feed] = [min(first, start), max(last, end)]


def _times_of(mask: int, day: Day) -> tuple[Instant, Instant]:
    """Give the start of a mask's first five minutes, and the end of its last."""
    return midnight(day) + ((mask & -mask).bit_length() - 1) * SLOT, midnight(day) + mask.bit_length() * SLOT


def _whole_intervals(mask: int, slots: int) -> int:
    """
    >>> bin(_whole_intervals(0b11_01_11_10, 2))
    '0b11001100'
    """
    intervals = (((1 << slots) - 1) << first for first in range(0, mask.bit_length(), slots))
    return sum(interval for interval in intervals if mask & interval == interval)


class FeedDelivery(NamedTuple):
    """The intervals of a feed that one block delivered, and their lines, so that a void can take them away."""

    source: str
    feed: str
    first_slot: int  # of the day
    slots: int  # in each column
    # For each column: how many readings it has, and the first and last line that gave one, or 0 if none is known.
    counts: list[int]
    first_lines: list[int]
    last_lines: list[int]

    @property
    def mask(self) -> int:
        """Return the delivered times as a mask, with a bit for every five minutes of the day."""
        column = (1 << self.slots) - 1
        return sum(column << self.first_slot + place * self.slots for place, count in enumerate(self.counts) if count)

    def without(self, lines: Collection[int]) -> "FeedDelivery":
        """Empty each column whose first and last lines are voided, with enough between them to be all of its own.

        >>> FeedDelivery("a.csv", "scada", 0, 1, [1, 3, 3], [2, 3, 6], [2, 5, 8]).without({2, 3, 5, 6, 7, 8}).counts
        [0, 3, 0]
        """
        voided, counts = np.array(sorted(lines)), []
        for count, first, last in zip(self.counts, self.first_lines, self.last_lines, strict=True):
            between = voided.searchsorted(last, "right") - voided.searchsorted(first)
            is_gone = first in lines and last in lines and between >= min(count, last - first + 1)
            counts.append(0 if is_gone else count)
        return self._replace(counts=counts)


def deliveries_of(block: Readings) -> Iterator[FeedDelivery]:
    """Yield what a block delivers to each feed. A feed is one region's prices, all demand, or all SCADA."""
    where = (block.start - midnight(block.day)) // SLOT, block.seconds // SLOT
    if isinstance(block, Prices):
        counts = (~np.isnan(block.rrp)).astype(int).tolist()
        lines = [[0] * len(counts[0])] * len(counts) if block.lines is None else block.lines.tolist()
        for region, own_counts, own_lines in zip(block.ids, counts, lines, strict=True):
            yield FeedDelivery(block.source, PRICES + region, *where, own_counts, own_lines, own_lines)
    elif isinstance(block, Demand | Scada):
        given = ~np.isnan(block.mw)
        first = last = [0] * given.shape[1]
        if block.lines is not None:
            first = block.lines.min(axis=0, where=given, initial=block.lines.max()).tolist()
            last = block.lines.max(axis=0, where=given, initial=0).tolist()
        yield FeedDelivery(block.source, block.type, *where, given.sum(axis=0).tolist(), first, last)


def pack(deliveries: list[FeedDelivery]) -> bytes:
    return orjson.dumps(deliveries, default=tuple)


def unpack(packed: bytes) -> list[FeedDelivery]:
    return [FeedDelivery(*fields) for fields in orjson.loads(packed)]
