"""The ledger's state, and what it values a stretch of trading at."""

from typing import NamedTuple

from prudentials.arrays import Floats, or_zero
from prudentials.market_time import Day, Span
from prudentials.rules.billing.reallocations import ReallocationChanges, Reallocations
from prudentials.rules.energy.amounts import energy_amounts
from prudentials.rules.energy.used_prices import Rrp, UsedPrices
from prudentials.runtime.state import State
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.ledger.energy_days import EnergyDays
from prudentials.state.ledger.facts import StoredFacts


class Valuation(NamedTuple):
    """The value of a span's trading in micro-dollars, with a column for each interval."""

    rrp: Rrp
    energy: Floats  # a row for each of the day's accounts
    reallocations: Floats  # a row for each of `Trading.reallocations`, as paid to its credit party


class Trading:
    def __init__(self, ledger: State, facts: StoredFacts | None = None) -> None:
        self.facts = facts or StoredFacts(ledger)
        self.readings = StoredReadings(ledger)
        self.energy = EnergyDays(ledger)
        self._reallocations: Reallocations | None = None
        self._changes: ReallocationChanges | None = None
        self.prices = UsedPrices(self.readings)

    @property
    def reallocations(self) -> Reallocations:
        if self._reallocations is None:
            self._reallocations = Reallocations.in_book(self.facts.book)
        return self._reallocations

    @property
    def reallocation_changes(self) -> ReallocationChanges:
        if self._changes is None:
            self._changes = ReallocationChanges(self.facts.book, self.reallocations)
        return self._changes

    def reallocations_changed(self) -> None:
        self._reallocations = self._changes = None

    def prices_changed(self, day: Day) -> None:
        self.prices.changed(day)

    def rrp(self, span: Span) -> Rrp:
        return self.prices.during(span)

    def value(self, span: Span) -> Valuation:
        rrp, day = self.rrp(span), self.energy.of(span.day)
        gst = self.facts.parameters.over("gst", span)
        nano_mwh = day.nano_mwh[:, span.columns_in(day.span)]
        energy = energy_amounts(nano_mwh, or_zero(rrp.used).take(day.region, 0), gst.take(day.region, 0))
        return Valuation(rrp, energy, self.reallocations.amounts(span, rrp.used))
