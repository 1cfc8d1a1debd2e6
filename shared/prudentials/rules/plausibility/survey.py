"""Sums up a set of readings, so that each can be judged against all the others."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from prudentials.events.intake import Survey
from prudentials.events.readings import EnergyReadings, Prices, Readings
from prudentials.events.topics import METERING, PRICES, SCADA
from prudentials.market_time import Day, Instant, date_of
from prudentials.rules.plausibility.blocks import filled
from prudentials.rules.plausibility.levels import Levels, flows_of


def intervals_in(block: Readings) -> int:
    return int(np.count_nonzero(filled(block).any(axis=0)))


class Surveyor:
    def __init__(self) -> None:
        self._price_days: Counter[Day] = Counter()
        self._days: Counter[Day] = Counter()
        self._levels = Levels()

    def add(self, block: Readings) -> None:
        self._days[block.day] += (intervals := intervals_in(block))
        if isinstance(block, Prices):
            self._price_days[block.day] += intervals
        elif isinstance(block, EnergyReadings):
            for flow in flows_of(block):
                if not (flow.is_brief and flow.is_output):
                    self._levels.add(block.day, flow.series, flow.levels())

    def messages(self, batch: str, until: Instant | None = None) -> Iterator[Survey]:
        """Give what each topic needs before its readings. One day's prices and SCADA need nothing."""
        if len(self._days) > 1:
            price_days, days = ({date_of(day): n for day, n in each.items()} for each in (self._price_days, self._days))
            for topic in (PRICES, SCADA, METERING):
                yield Survey(batch=batch, topic=topic, until=until, price_days=price_days, days=days)
        if series := self._levels.series:
            yield Survey(batch=batch, topic=METERING, series=series, mw=self._levels.usual(series))
