"""Alarms, so that silence never means "all clear": a stale feed, a debt with no limit, an incomplete position."""

from collections.abc import Iterator
from typing import Literal

from prudentials.events.control import Tick
from prudentials.events.notices import Alarm, Notice
from prudentials.events.positions import Positions
from prudentials.market_time import Instant, show_time
from prudentials.money import show
from prudentials.records.notices import alarm_register
from prudentials.rules.calls import NO_BREACH, first_breaches
from prudentials.runtime.state import State
from prudentials_services.calls.assessment import assessed_at
from prudentials_services.calls.roll_call import RollCall

Cause = Literal["stale_feed", "unassessed_debt", "incomplete_position"]


class Alarms:
    def __init__(self, state: State) -> None:
        self._register = alarm_register(state)
        self._roll_call = RollCall(state)

    def assess(self, run: Positions) -> Iterator[Notice]:
        yield from self._register.announce(run.tick)
        yield from self._feeds(run.tick)
        yield from self._clear_departed(run)
        if run.tick.assess and run.positions:
            yield from self._clear_companies(run)
            yield from self._debts(run)
            yield from self._gaps(run)

    def _feeds(self, tick: Tick) -> Iterator[Notice]:
        for alarm in list(self._register.open.values()):
            if alarm.feed and alarm.feed not in tick.missing_feeds:
                yield self._clear(alarm, tick.at, tick)
        for feed in tick.missing_feeds:
            if not self._is_raised("stale_feed", feed):
                message = f'The feed "{feed}" has nothing for the interval ending {show_time(tick.end)}.'
                yield self._raise("stale_feed", feed, message, tick.at, tick)

    def _clear_departed(self, run: Positions) -> Iterator[Notice]:
        """A void can withdraw a whole company."""
        alarms = [alarm for alarm in self._register.open.values() if alarm.company_id]
        absent = self._roll_call.absent(run, {alarm.company_id or "" for alarm in alarms})
        yield from (self._clear(alarm, run.tick.at, run.tick) for alarm in alarms if alarm.company_id in absent)

    def _clear_companies(self, run: Positions) -> Iterator[Notice]:
        if not self._register.open:
            return
        positions = {position.company_id: position for position in run.positions}
        for alarm in list(self._register.open.values()):
            if not (position := positions.get(alarm.company_id or "")):
                continue
            if position.complete if alarm.cause == "incomplete_position" else position.status != "unassessed":
                yield self._clear(alarm, assessed_at(run.tick, 0), run.tick)

    def _debts(self, run: Positions) -> Iterator[Notice]:
        rows = [row for row, position in enumerate(run.positions) if position.status == "unassessed"]
        columns = first_breaches(run.outstandings_cents[rows], [0] * len(rows)).tolist()
        ends_day = run.tick.ends_day
        for row, column in zip(rows, columns, strict=True):
            company = run.positions[row].company_id
            if column != NO_BREACH and not self._is_raised("unassessed_debt", company):
                owed = show(int(run.outstandings_cents[row, column]) / 100)
                message = f"{company} owes {owed} and has no limits or credit support, so it cannot be assessed."
                yield self._raise("unassessed_debt", company, message, assessed_at(run.tick, column), run.tick)
            # Only at 24:00, or a balance that hovers about zero would raise an alarm every few minutes.
            if ends_day and run.positions[row].outstandings <= 0 and self._is_raised("unassessed_debt", company):
                yield self._clear(self._register.open[_about("unassessed_debt", company)], run.tick.end, run.tick)

    def _gaps(self, run: Positions) -> Iterator[Notice]:
        time = assessed_at(run.tick, run.outstandings_cents.shape[1] - 1)
        for position in run.positions:
            if not position.complete and not self._is_raised("incomplete_position", position.company_id):
                message = " ".join([f"The position of {position.company_id} is incomplete.", *position.gaps])
                yield self._raise("incomplete_position", position.company_id, message, time, run.tick)

    def _is_raised(self, cause: Cause, name: str) -> bool:
        return _about(cause, name) in self._register.open

    def _raise(self, cause: Cause, name: str, message: str, time: Instant, tick: Tick) -> Notice:
        alarm = Alarm(
            id=self._register.new_id(cause.replace("_", "-"), time, name),
            cause=cause,
            company_id=None if cause == "stale_feed" else name,
            feed=name if cause == "stale_feed" else None,
            raised_at=time,
            message=message,
        )
        return self._register.write(_about(cause, name), alarm, tick)

    def _clear(self, alarm: Alarm, time: Instant, tick: Tick) -> Notice:
        cleared = alarm.model_copy(update={"state": "cleared", "closed_at": time})
        return self._register.write(_about(alarm.cause, alarm.feed or alarm.company_id or ""), cleared, tick)


def _about(cause: Cause, name: str) -> str:
    return f"{cause}/{name}"
