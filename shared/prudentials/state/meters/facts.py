"""What counts for single meters as at one round, worked out from the sequencer's list of changes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from pydantic import Field

from prudentials.arrays import Flags, Ints
from prudentials.events.control import Void
from prudentials.events.fields import Model
from prudentials.events.meters.blocks import Ids, id_array
from prudentials.events.meters.messages import MeterDelivery
from prudentials.market_time import Day


class MeterChange(Model):
    """Holds one thing that the sequencer has accepted, and that can change a point's total."""

    number: int = 0
    delivery: MeterDelivery | None = None
    void: Void | None = None
    point_ids: list[str] = Field([], description="Newly registered. A meter with such an id is its own point.")
    voided_point_ids: list[str] = Field([], description="No longer registered.")
    channel_ids: list[str] = Field([], description="Their readings for `day` have changed in the estimator.")
    day: Day | None = None


class MeterFacts:
    def __init__(self, changes: Sequence[MeterChange], after: int, upto: int, first_day: Day) -> None:
        """The changes that are numbered above `after` are new, and those above `upto` are not yet known."""
        self.after, self.upto, self.first_day = after, upto, first_day
        self._changes = [change for change in changes if change.number <= upto]
        delivered = [(change.delivery, change.number) for change in self._changes if change.delivery]
        # Their order settles a tie, so it must not be that of their arrival.
        delivered.sort(key=lambda each: (each[0].load or "", each[0].member, each[0].known_at or 0))
        self.deliveries: list[MeterDelivery] = [delivery for delivery, _ in delivered]
        self._numbers = [number for _, number in delivered]
        self._voids: dict[str | None, list[MeterChange]] = defaultdict(list)
        self._by_day: dict[Day, list[int]] = defaultdict(list)
        for change in self._changes:
            if change.void:
                self._voids[change.void.load].append(change)
        for place, delivery in enumerate(self.deliveries):
            for day in delivery.blocks:
                self._by_day[day].append(place)

    def on(self, day: Day) -> list[int]:
        """Give the places of the deliveries that have blocks for a day, voided or not."""
        return self._by_day.get(day, [])

    def counting(self, place: int, lines: Ints, upto: int) -> Flags:
        """Flag the lines of a delivery that counted once the change `upto` had been made."""
        delivery, counts = self.deliveries[place], np.full(len(lines), self._numbers[place] <= upto)
        for change in self._voids.get(delivery.load, ()):
            if change.void and change.number <= upto and change.void.covers(delivery.load, delivery.source):
                counts &= ~np.isin(lines, change.void.lines) if change.void.lines else False
        return counts

    def is_voided(self, place: int) -> bool:
        return not self.counting(place, np.zeros(1, np.int64), self.upto)[0]

    def is_news(self, place: int) -> bool:
        voids = self._voids.get(self.deliveries[place].load, ())
        return max([self._numbers[place], *(change.number for change in voids)]) > self.after

    @cached_property
    def point_ids(self) -> Ids:
        names: set[str] = set()
        for change in self._changes:
            names.update(change.point_ids)
            names.difference_update(change.voided_point_ids)
        return _in_order(names)

    @cached_property
    def point_ids_ever(self) -> Ids:
        return _in_order(name for change in self._changes for name in change.point_ids)

    @cached_property
    def changed_point_ids(self) -> Ids:
        new = (change for change in self._changes if change.number > self.after)
        return _in_order(name for change in new for name in (*change.point_ids, *change.voided_point_ids))

    def changed_channels(self, days: Sequence[Day]) -> Ids:
        """Name the series whose readings in the estimator have changed on any of these days."""
        return _in_order(name for change in self._new_channels if change.day in days for name in change.channel_ids)

    @cached_property
    def _new_channels(self) -> list[MeterChange]:
        return [change for change in self._changes if change.channel_ids and change.number > self.after]


def _in_order(names: Iterable[str]) -> Ids:
    return np.unique(id_array(names))
