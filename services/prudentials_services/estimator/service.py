"""Estimates each interval that a tick closes, and restates whatever a late fact or reading changes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from prudentials.events.actions.kinds import Decided
from prudentials.events.control import LeftOut, Tick, Trim, Void
from prudentials.events.dead_letters import LetterAlarm
from prudentials.events.inputs.aemo_facts import SettledPoints
from prudentials.events.inputs.entries import Entries, PointsReceived
from prudentials.events.inputs.facts import BillingDates, Fact, Facts, Parameter, Point, folded
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.events.inputs.readings import MeterTotals, Prices, Readings
from prudentials.events.message import Message
from prudentials.events.notices.advice import Advice, NotedForecasts
from prudentials.market_time import HOUR, Day, Span, day_at, day_ended, spans_between
from prudentials.rules.energy import series
from prudentials.rules.energy.points import Points
from prudentials.runtime.service import Service, TopicLag
from prudentials.runtime.state import State
from prudentials.state.energy.estimates import ABOUT_SETTLED_POINTS, Estimates
from prudentials.state.energy.readings import BlockSummary, WithBlock
from prudentials.state.energy.ties import forget_ties, note_ties
from prudentials.state.forecast.price_forecasts import PriceForecasts
from prudentials.state.forecast.scorecards import StoredNotes
from prudentials.state.trims import last_trim, note_trim
from prudentials_services.estimator.arriving_points import ArrivingPoints
from prudentials_services.estimator.changes import EnergyChanges
from prudentials_services.estimator.same_plants import report_same_plants
from prudentials_services.estimator.unregistered_points import UnregisteredPoints

_POINTS = (Point, SettledPoints)
_PARAMETERS_OF_ESTIMATES = ("scada_factor", "like_day_", "preliminary_days")
# Idle moments this near to midnight are spent on the next day's like-days.
_PREPARE_SECONDS = 8 * HOUR
# A message with this many rows or series is taken to be part of a large load, with more to follow.
_MANY = 100


def _moves_every_estimate(fact: Fact) -> bool:
    return isinstance(fact, BillingDates) or (
        isinstance(fact, Parameter) and fact.parameter.startswith(_PARAMETERS_OF_ESTIMATES)
    )


def _are_points(message: Message) -> bool:
    return isinstance(message, Facts) and all(isinstance(fact, _POINTS) for fact in message.facts)


class Estimator(Service):
    def __init__(self, state: State) -> None:
        self._state, self._clock = state, state.table("clock")
        self._tick = self._clock.get_model("tick", Tick)
        self._estimates = Estimates(state)
        self._restate_from = last_trim(state).restate_from
        self._price_forecasts, self._noted_forecasts = PriceForecasts(state), StoredNotes(state)
        self._unregistered = UnregisteredPoints(state, self._estimates)
        self._heard, self._preparing = True, False
        self._has_new_days = False  # of units' readings, which a live feed's single intervals are not
        self._arriving = ArrivingPoints(state, self._estimates)
        self._is_loading = False
        self._unregistered.stale = self._is_unchecked = self._clock.get("unchecked") is not None

    def take(self, message: Message) -> Iterable[Message]:
        restated = self._restate_arrived() if self._arriving and not _are_points(message) else []
        if isinstance(message, LetterAlarm) and message.left_out:
            message = message.model_copy(update={"left_out": self._with_owners(message.left_out)})
        return [*restated, *super().take(message)]

    def _with_owners(self, left_out: LeftOut) -> LeftOut:
        """Add the owners of the quarantined points. Readings of a point that has none may prove to be anyone's."""
        if left_out.companies is None:
            return left_out
        points = set(map(folded, left_out.points))
        rows = [
            row
            for row in (*self._estimates.facts.book.rows(Point), *self._estimates.points.facts)
            if folded(row.point_id) in points
        ]
        is_known = left_out.companies or points == {folded(row.point_id) for row in rows}
        companies = sorted({*left_out.companies, *(row.company_id for row in rows)}) if is_known else None
        return left_out.model_copy(update={"companies": companies, "points": []})

    def handle(self, message: Message) -> Iterable[Message]:
        self._heard = True
        match message:
            case Tick():
                self._is_loading = False
                return self._close(message)
            case Prices():
                return [message]
            case Readings():
                return self._add_readings(message)
            case PriceForecast():
                self._price_forecasts.add(message, self._tick.end if self._tick else 0)
            case Facts():
                return self._add_facts(message)
            case Entries():
                return self._change_facts(list(message.entries), partial(self._estimates.facts.add, message.entries))
            case Void():
                # The void goes first, so that the ledger can see how positions stood before it.
                return [message, *self._void(message)]
            case Decided():
                own = [e for e in message.entries if isinstance(e, PointsReceived) or _moves_every_estimate(e)]
                return [*self._change_facts(list(own), partial(self._estimates.facts.add, own)), message]
            case Advice(subject=NotedForecasts() as noted):
                self._noted_forecasts.add(noted)
            case Advice():
                return [message]
        return []

    def end_batch(self, flow: TopicLag) -> Iterable[Message]:
        idle, self._heard = not (self._heard or flow.backlog), False
        self._is_loading &= not idle
        self._check_points()
        if idle and not self._arriving:
            self._preparing = any(map(self._estimates.prepare, self._days_ahead()))
        return ()

    def _check_points(self) -> None:
        """List what is amiss with the points. That looks at them all, so it waits for a large load to end."""
        if not (self._unregistered.stale or self._has_new_days):
            return
        if self._is_loading or self._arriving:
            if not self._is_unchecked:
                self._clock.put("unchecked", b"1")
            self._is_unchecked = True
            return
        report_same_plants(self._state, self._estimates, self._unregistered.seen)
        self._unregistered.report()
        if self._is_unchecked:
            self._clock.delete("unchecked")
        self._has_new_days = self._is_unchecked = False

    @property
    def has_chores(self) -> bool:
        return self._preparing or self._is_unchecked

    def _days_ahead(self) -> list[Day]:
        """List the days to prepare: the next interval's, whose basis may have been lost, and at night the next day."""
        if self._tick is None or self._tick.history:
            return []
        return sorted({day_at(self._tick.end), day_ended(self._tick.end + _PREPARE_SECONDS)})

    def trim(self, trim: Trim) -> None:
        readings = self._estimates.readings
        readings.drop({day for day in readings.days() if day < trim.first_day_of_readings})
        self._drop_settled_points(trim.first_day_of_readings)
        forget_ties(self._state, trim.first_day)
        note_trim(self._state, trim)
        self._restate_from = trim.restate_from

    def _drop_settled_points(self, before: Day) -> None:
        """Drop the points of days that have no readings left. Each id's last such day stays, as its points carry on."""
        every = self._estimates.facts.book.every_version()
        old = {name: row for name, row in every if isinstance(row, SettledPoints) and row.points and row.day < before}
        last = {row.company_id: row.day for row in sorted(old.values(), key=lambda row: row.day)}
        if spent := {name: row for name, row in old.items() if row.day < last[row.company_id]}:
            self._estimates.facts.remove(dict(spent))
            self._estimates.facts_changed()

    def suspects(self) -> Sequence[Message]:
        return self._estimates.facts.as_messages()

    def set_aside(self, suspect: Message) -> Iterable[Message]:
        facts = self._estimates.facts.brought_by(suspect) if isinstance(suspect, Entries) else {}
        return self._change_facts(list(facts.values()), partial(self._estimates.facts.remove, facts))

    def _close(self, tick: Tick) -> list[Message]:
        changes, last = EnergyChanges(self._estimates), self._tick
        for span in spans_between(max(tick.opened, self._restate_from), last.opened) if last else ():
            changes.add(self._estimates.points, span)
        # A void of the first prices moves the opening on.
        for span in self._closed(spans_between(last.opened, tick.opened)) if last else ():
            changes.add(self._estimates.points, span, -1)
        if tick.span.count:
            if tick.span != Span.of_day(tick.span.day):
                self._estimates.hold(tick.span.day)
            changes.add(self._estimates.points, tick.span)
        self._tick = tick
        self._clock.put_model("tick", tick)
        return [*changes.messages(), tick]

    def _closed(self, spans: Iterable[Span]) -> list[Span]:
        """Return the parts of the spans that have been estimated and are still restated."""
        tick, spans = self._tick, (span for span in spans if span.start >= self._restate_from)
        return [part for span in spans if (part := span.within(tick.opened, tick.end)).count] if tick else []

    def _restate(self, change: Callable[[], object], points: Callable[[], Points], spans: list[Span]) -> list[Message]:
        if not spans:
            change()
            return []
        changes = EnergyChanges(self._estimates)
        for sign in (-1, 1):
            if sign > 0:
                change()
            for span in spans:
                changes.add(points(), span, sign)
        return list(changes.messages())

    def _add_facts(self, message: Facts) -> list[Message]:
        kinds = (*_POINTS, *ABOUT_SETTLED_POINTS)
        own = [fact for fact in message.with_provenance() if isinstance(fact, kinds) or _moves_every_estimate(fact)]
        onward = [fact for fact in message.facts if not isinstance(fact, _POINTS)]
        if _are_points(message) and len(own) >= _MANY:
            self._is_loading = True
            if self._estimated_spans():
                self._arriving.add(own)
                self._unregistered.stale = True
                return []
        restated = self._change_facts(own, partial(self._estimates.facts.add, own))
        return [*restated, message.model_copy(update={"facts": onward})] if onward else restated

    def _change_facts(self, facts: list[Fact], change: Callable[[], object]) -> list[Message]:
        if not facts:
            return []
        if all(isinstance(fact, ABOUT_SETTLED_POINTS) for fact in facts) and not self._has_settled_points():
            change()
            return []

        def apply() -> None:
            change()
            self._estimates.facts_changed()
            self._unregistered.stale = True

        spans = self._estimated_spans()
        if not spans or any(map(_moves_every_estimate, facts)):
            arrived = self._restate_arrived() if self._arriving else []
            return [*arrived, *self._restate(apply, lambda: self._estimates.points, spans)]
        before = self._arriving.take_points_before()
        apply()
        return self._restate_differences(before)

    def _estimated_spans(self) -> list[Span]:
        return self._closed(spans_between(self._tick.opened, self._tick.end)) if self._tick else []

    def _restate_arrived(self) -> list[Message]:
        return self._restate_differences(self._arriving.take_points_before())

    def _restate_differences(self, before: Points) -> list[Message]:
        """Restate each point that is not as it was. A row can change another point, by taking its place."""
        changes, after = EnergyChanges(self._estimates), self._estimates.points
        named = before.differing(after)
        for sign, points in ((-1, before.named(named)), (1, after.named(named))) if named else ():
            for span in self._estimated_spans():
                changes.add(points, span, sign)
        return list(changes.messages())

    def _has_settled_points(self) -> bool:
        return bool(self._estimates.facts.book.rows(SettledPoints))

    def _add_readings(self, block: Readings) -> list[Message]:
        readings = self._estimates.readings
        entry = BlockSummary.of("", block)
        spans = self._affected(entry)
        news = spans if spans and self._is_news(block, entry.span) else []
        restated = self._change_readings(entry, partial(self._keep, block), news)
        note_ties(self._state, readings, entry)
        self._unregistered.saw(entry)
        self._is_loading |= len(entry.ids) >= _MANY and entry.is_long
        self._has_new_days |= entry.span.count > 1 and not block.stream.startswith("demand")
        return restated

    def _keep(self, block: Readings) -> None:
        """Keep a block, and drop the earlier totals that it replaces, which no void can bring back."""
        readings = self._estimates.readings
        if isinstance(block, MeterTotals):
            for entry in readings.touching(block.stream, block.ids, Span(block.start, block.end)):
                if any(map(block.replaces, readings.blocks_of(entry))):
                    readings.withdraw(entry)
        readings.add(block)

    def _is_news(self, block: Readings, span: Span) -> bool:
        """Say whether a block changes any value. AEMO's daily and monthly files mostly repeat the live feed."""
        if (subject := series.subject_of(block.stream)) == "metering":
            return True
        before, after = (
            series.scada(blocks, block.ids, span) if subject == "scada" else series.demand(blocks, span)
            for blocks in (self._estimates.readings, WithBlock(self._estimates.readings, block))
        )
        return not np.array_equal(before, after, equal_nan=True)

    def _affected(self, entry: BlockSummary) -> list[Span]:
        """List the spans that a block affects: its own, and those of the days that may take it as a like-day."""
        if self._tick is None or (span := entry.span).start >= self._tick.end:
            return []
        later = range(span.day + 7, day_ended(self._tick.end) + 1, 7)
        return self._closed([span, *(span.on(day) for day in later if span.day in self._estimates.like_days(day))])

    def _change_readings(self, entry: BlockSummary, change: Callable[[], object], spans: list[Span]) -> list[Message]:
        if self._tick is None:
            change()
            return []
        subject, every = series.subject_of(entry.stream), self._estimates.points
        select = {"metering": every.named, "scada": every.read_by_scada}.get(subject, every.in_regions)
        points = cache(partial(select, entry.ids)) if spans else partial(select, entry.ids)

        def apply() -> None:
            change()
            self._estimates.readings_changed(points, entry.span.day, metering=subject == "metering")

        return self._restate(apply, points, spans)

    def _void(self, void: Void) -> Iterator[Message]:
        self._price_forecasts.withdraw(void)
        facts, readings = self._estimates.facts.withdrawn_by(void), self._estimates.readings
        yield from self._change_facts(list(facts.values()), partial(self._estimates.facts.remove, facts))
        entries = list(readings.withdrawn_by(void))
        for entry in entries:
            yield from self._change_readings(
                entry, partial(readings.withdraw, entry, void.lines), self._affected(entry)
            )
            note_ties(self._state, readings, entry, withdrawn=True)
        self._unregistered.withdrew(entries)
