"""Sums up a set of readings, so that each can be judged against all the others."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np

from prudentials.arrays import Flags
from prudentials.events.control import Survey
from prudentials.events.inputs.readings import EnergyReadings, Prices, Readings
from prudentials.events.topics import METERING, PRICES, SCADA
from prudentials.market_time import DAY, SLOT, Day, Instant, date_of, midnight
from prudentials.rules.plausibility.blocks import filled
from prudentials.rules.plausibility.levels import Levels, flows_of


def slots_in(block: Readings) -> Flags:
    """Flag each five minutes of the block's day for which it has a value."""
    slots, given = np.zeros(DAY // SLOT, np.bool_), np.repeat(filled(block).any(axis=0), block.seconds // SLOT)
    first = (block.start - midnight(block.day)) // SLOT
    slots[first : first + len(given)] = given
    return slots


def _counted(slots: Mapping[Day, Flags]) -> dict[date, int]:
    return {date_of(day): int(flags.sum()) for day, flags in slots.items()}


class Surveyor:
    def __init__(self) -> None:
        self._price_days: dict[Day, Flags] = {}
        self._days: dict[Day, Flags] = {}
        self._levels = Levels()

    def add(self, block: Readings) -> None:
        slots = slots_in(block)
        self._days[block.day] = slots | self._days.get(block.day, False)
        if isinstance(block, Prices):
            self._price_days[block.day] = slots | self._price_days.get(block.day, False)
        elif isinstance(block, EnergyReadings):
            for flow in flows_of(block):
                if not (flow.is_brief and flow.is_output):
                    self._levels.add(block.day, flow.series, flow.levels())

    def messages(self, batch: str, until: Instant | None = None) -> Iterator[Survey]:
        """Give what each topic needs before its readings. One day's prices and SCADA need nothing."""
        if len(self._days) > 1:
            price_days, days = _counted(self._price_days), _counted(self._days)
            for topic in (PRICES, SCADA, METERING):
                yield Survey(batch=batch, topic=topic, until=until, price_days=price_days, days=days)
        if series := self._levels.series:
            yield Survey(batch=batch, topic=METERING, series=series, mw=self._levels.usual(series))
