"""The ledger's state, and what it values a stretch of trading at."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from prudentials.arrays import Flags, Floats, or_zero
from prudentials.events.facts import Deregistration, Reallocation, ReallocationPeriod
from prudentials.market_time import Day, Span, midnight
from prudentials.records.energy_days import EnergyDays
from prudentials.records.facts import FactRecord
from prudentials.records.readings import ReadingRecord
from prudentials.regions import REGIONS
from prudentials.rules import series
from prudentials.rules.amounts import energy_amounts
from prudentials.rules.reallocations import Reallocations
from prudentials.runtime.state import State


class Rrp(NamedTuple):
    """A row for each region."""

    used: Floats  # NaN until the region's first price
    missing: Flags  # where the price used was carried forward


class Valuation(NamedTuple):
    """In micro-dollars, with a column for each interval."""

    rrp: Rrp
    energy: Floats  # a row for each of the day's accounts
    reallocations: Floats  # a row for each of `Trading.reallocations`, as paid to its credit party


class Trading:
    def __init__(self, ledger: State, facts: FactRecord | None = None) -> None:
        self.facts = facts or FactRecord(ledger)
        self.readings = ReadingRecord(ledger)
        self.energy = EnergyDays(ledger)
        self._reallocations: Reallocations | None = None
        self._closing: LRUCache[Day, Floats] = LRUCache(1000)
        self._first_priced: Day | None = None

    @property
    def reallocations(self) -> Reallocations:
        if self._reallocations is None:
            rows = self.facts.book.rows
            self._reallocations = Reallocations(rows(Reallocation), rows(ReallocationPeriod), rows(Deregistration))
        return self._reallocations

    def reallocations_changed(self) -> None:
        self._reallocations = None

    def prices_changed(self, day: Day) -> None:
        for later in [each for each in self._closing if each >= day]:
            del self._closing[later]
        if self._first_priced is not None:
            self._first_priced = min(self._first_priced, day)

    def rrp(self, span: Span) -> Rrp:
        known = series.prices(self.readings, span)
        missing = np.isnan(known)
        if not np.count_nonzero(missing):
            return Rrp(known, missing)
        # Looking back is slow, and a region that has had no price at all today or before needs none.
        before = self._closing_prices(span.day - 1)
        needed = compress(REGIONS, missing[:, 0].tolist())
        if self.readings.may_be_priced(span.day, needed) and (today := Span(midnight(span.day), span.start)).count:
            before = series.carried_forward(series.prices(self.readings, today), before)[:, -1]
        return Rrp(series.carried_forward(known, before), missing)

    def _closing_prices(self, day: Day) -> Floats:
        """Each region's last price on or before this day."""
        if day in self._closing:
            return self._closing[day]
        if self._first_priced is None:
            self._first_priced = min(self.readings.days(), default=None)
        first = day
        while first not in self._closing and self._first_priced is not None and first >= self._first_priced:
            first -= 1
        closing = self._closing.get(first, np.full(len(REGIONS), np.nan))
        for each in range(first + 1, day + 1):
            closing = series.carried_forward(series.prices(self.readings, Span.of_day(each)), closing)[:, -1].copy()
            self._closing[each] = closing
        return closing

    def value(self, span: Span) -> Valuation:
        rrp, day = self.rrp(span), self.energy.of(span.day)
        gst = self.facts.parameters.over("gst", span)
        nano_mwh = day.nano_mwh[:, span.columns_in(day.span)]
        energy = energy_amounts(nano_mwh, or_zero(rrp.used).take(day.region, 0), gst.take(day.region, 0))
        return Valuation(rrp, energy, self.reallocations.amounts(span, rrp.used))
