"""The estimator's state, and the estimates that follow from it. Estimates are derived, never stored."""

from collections.abc import Iterator

import numpy as np

from prudentials.events.facts import BillingDates, Parameter, Point
from prudentials.market_time import Day, Span
from prudentials.records.facts import FactRecord
from prudentials.records.readings import ReadingRecord
from prudentials.rules.hierarchy import Estimate, estimate
from prudentials.rules.like_days import Basis, gather_basis, like_days
from prudentials.rules.points import Points
from prudentials.runtime.state import State

# Arithmetic on this many values at a time stays within the processor's cache.
_CHUNK_CELLS = 120_000


def chunks(points: Points, span: Span) -> Iterator[Points]:
    rows = _CHUNK_CELLS // max(1, span.count)
    for first in range(0, len(points), rows):
        yield points if len(points) <= rows else points.take(slice(first, first + rows))


class _HeldDay:
    """One whole day's basis for every point, so that a tick only has to take a column."""

    def __init__(self, day: Day, points: Points) -> None:
        self.span = Span.of_day(day)
        self.points = points.during(self.span)
        self.stale = np.ones(len(self.points), np.bool_)
        self.basis: Basis | None = None

    def fill(self, part: Points, basis: Basis) -> None:
        if self.basis is None:
            self.basis = Basis._make(np.zeros((len(self.points), self.span.count), like.dtype) for like in basis)
        rows = np.searchsorted(self.points.row, part.row)
        for held, fresh in zip(self.basis.matrices, basis.matrices, strict=True):
            # Memory that is never written is never allocated, and most of a day's own metering is yet to come.
            if fresh.any() or held[rows].any():
                held[rows] = fresh
        self.stale[rows] = False


class Estimates:
    def __init__(self, estimator: State) -> None:
        # The ledger reports ties in the facts that it shares.
        self.facts = FactRecord(estimator, quiet=(Parameter, BillingDates))
        self.readings = ReadingRecord(estimator)
        self._points: Points | None = None
        self._held: _HeldDay | None = None

    @property
    def points(self) -> Points:
        if self._points is None:
            self._points = Points.of(self.facts.book.rows(Point))
        return self._points

    def like_days(self, day: Day) -> list[Day]:
        return like_days(day, self.facts.calendar, self.facts.parameters)

    def basis(self, points: Points, span: Span) -> Basis:
        """`points` must all be registered at some time in the span."""
        held = self._held
        if held is None or held.span.day != span.day:
            return self._gather(points, span)
        everyone = len(points) == len(held.points)
        rows = np.searchsorted(held.points.row, points.row)
        if (stale := held.stale[rows]).any():
            for part in chunks(points.take(stale), held.span):
                held.fill(part, self._gather(part, held.span))
        assert held.basis is not None
        return held.basis.cut(slice(None) if everyone else rows, span.columns_in(held.span))

    def _gather(self, points: Points, span: Span) -> Basis:
        return gather_basis(points, span, self.like_days(span.day), self.readings)

    def estimate(self, points: Points, span: Span) -> Iterator[tuple[Points, Estimate]]:
        """Of those points that are registered in the span, some at a time."""
        for part in chunks(points.during(span), span):
            yield part, estimate(part, span, self.basis(part, span), self.readings, self.facts.parameters)

    def hold(self, day: Day) -> None:
        """Keep this day's basis in memory. Whoever then changes the facts or readings must say so."""
        if self._held is None or self._held.span.day != day:
            self._held = _HeldDay(day, self.points)

    def facts_changed(self) -> None:
        self._points = self._held = None

    def readings_changed(self, points: Points, day: Day, *, metering: bool) -> None:
        if held := self._held:
            today = held.span.day
            if day in self.like_days(today) or (metering and day == today):
                held.stale |= np.isin(held.points.row, points.row)
