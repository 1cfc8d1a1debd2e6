"""Which intervals of a feed one block delivered, and from which lines, so that a void can take them away."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import orjson

from prudentials.events.inputs.readings import Demand, Prices, Readings, Scada
from prudentials.market_time import SLOT, midnight

PRICES = "prices "


class FeedDelivery(NamedTuple):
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
        """A bit for every five minutes of the day."""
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
    """A feed is one region's prices, all demand, or all SCADA."""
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
