"""Estimates many points over many intervals, a chunk at a time. Estimates are derived, never stored."""

from collections.abc import Callable, Collection, Iterator
from typing import Protocol

import numpy as np

from prudentials.market_time import Day, Span
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.energy.hierarchy import Estimate, estimate
from prudentials.rules.energy.like_days import Basis, gather_basis, like_days
from prudentials.rules.energy.points import Points
from prudentials.rules.energy.series import Blocks
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.versions import FactBook

# Arithmetic on this many values at a time stays within the processor's cache.
_CHUNK_CELLS = 120_000
# Whatever arrives while the estimator is idle waits for one step of preparing a day, so a step is small.
_STEP_CELLS = 30_000


def chunks(points: Points, span: Span, cells: int = _CHUNK_CELLS) -> Iterator[Points]:
    rows = cells // max(1, span.count)
    for first in range(0, len(points), rows):
        yield points if len(points) <= rows else points.take(slice(first, first + rows))


class _HeldDay:
    """The basis of every point for one whole day, kept so that a tick only has to take a column."""

    def __init__(self, day: Day, points: Points, like_days: list[Day]) -> None:
        self.span, self.like_days = Span.of_day(day), like_days
        self.points = points.during(self.span)
        self.stale = np.ones(len(self.points), np.bool_)
        self.basis: Basis | None = None
        self.to_prepare: Iterator[Points] = iter(())
        self._written: set[str] = set()

    def fill(self, part: Points, basis: Basis) -> None:
        if self.basis is None:
            shape = len(self.points), self.span.count
            self.basis = Basis._make(np.zeros(shape, like.dtype, order="F") for like in basis)
        rows = np.searchsorted(self.points.row, part.row)
        for field, held, fresh in zip(Basis._fields, self.basis.matrices, basis.matrices, strict=True):
            # Memory that is never written is never allocated, and most of a day's own metering is yet to come.
            if fresh.any() or field in self._written:
                held[rows] = fresh
                self._written.add(field)
        self.stale[rows] = False


class KnownFacts(Protocol):
    book: FactBook
    calendar: BillingCalendar
    parameters: Parameters


class KnownReadings(Blocks, Protocol):
    def metered_together(self, day: Day, among: Collection[str]) -> list[frozenset[str]]:
        """List each set of points whose metering for the day came in one block with any of these."""


class Estimation:
    def __init__(self, facts: KnownFacts, readings: KnownReadings) -> None:
        self.facts, self.readings = facts, readings
        self._points: Points | None = None
        self._held: dict[Day, _HeldDay] = {}

    @property
    def points(self) -> Points:
        if self._points is None:
            self._points = Points.in_book(self.facts.book)
        return self._points

    def like_days(self, day: Day) -> list[Day]:
        return like_days(day, self.facts.calendar, self.facts.parameters)

    def basis(self, points: Points, span: Span) -> Basis:
        """Return what the points' estimates rest on. Each point must be registered at some time in the span."""
        if (held := self._held.get(span.day)) is None:
            return self._gather(points, span)
        is_every_point = np.array_equal(points.row, held.points.row)
        rows = slice(None) if is_every_point else np.searchsorted(held.points.row, points.row)
        if (stale := held.stale[rows]).any():
            for part in self.in_chunks(points.take(stale), held.span):
                held.fill(part, self._gather(part, held.span))
        assert held.basis is not None
        return held.basis.cut(rows, span.columns_in(held.span))

    def in_chunks(self, points: Points, span: Span, cells: int = _CHUNK_CELLS) -> Iterator[Points]:
        """Split the points into chunks. Points whose metering came together stay together, to unpack few blocks."""
        if len(points) * span.count > _CHUNK_CELLS:
            own, place = points.meters()
            block_of = dict.fromkeys(own, 0)
            for day in (self.like_days(span.day)[0], span.day):
                for number, ids in enumerate(self.readings.metered_together(day, own)):
                    block_of.update(dict.fromkeys(ids, number))
            points = points.take(np.argsort(np.array([block_of[name] for name in own])[place], kind="stable"))
        return chunks(points, span, cells)

    def _gather(self, points: Points, span: Span) -> Basis:
        return gather_basis(points, span, self.like_days(span.day), self.readings)

    def estimate(self, points: Points, span: Span) -> Iterator[tuple[Points, Estimate]]:
        """Estimate the points that are registered in the span, a chunk at a time."""
        for part in self.in_chunks(points.during(span), span):
            yield part, estimate(part, span, self.basis(part, span), self.readings, self.facts.parameters)

    def hold(self, day: Day) -> None:
        """Keep this day's basis in memory. Whoever then changes the facts or readings must say so."""
        self._held = {each: held for each, held in self._held.items() if each >= day}
        self._holding(day)

    def _holding(self, day: Day) -> _HeldDay:
        if day not in self._held:
            self._held[day] = _HeldDay(day, self.points, self.like_days(day))
        return self._held[day]

    def prepare(self, day: Day) -> bool:
        """Gather a little more of a day's basis ahead of its next tick. Return False if nothing was left to do."""
        held = self._holding(day)
        if held.basis is None:
            held.fill(none := held.points.take(slice(0)), self._gather(none, held.span))
        elif not held.stale.any():
            held.to_prepare = iter(())
            return False
        elif (part := next(held.to_prepare, None)) is not None:
            held.fill(part, self._gather(part, held.span))
        else:
            held.to_prepare = self.in_chunks(held.points.take(held.stale), held.span, _STEP_CELLS)
        return True

    def facts_changed(self) -> None:
        self._points, self._held = None, {}

    def readings_changed(self, points: Callable[[], Points], day: Day, *, metering: bool) -> None:
        for today, held in self._held.items():
            if day in held.like_days or (metering and day == today):
                held.stale[np.searchsorted(held.points.row, points().during(held.span).row)] = True
