"""Alarms, so that silence never means "all clear": a stale feed, a debt with no limit, an incomplete position."""

from collections.abc import Iterator

from prudentials.events.control import Tick
from prudentials.events.notices import Notice
from prudentials.events.positions import Positions
from prudentials.market_time import show_time
from prudentials.money import show
from prudentials.records.alarms import AlarmBoard
from prudentials.rules.calls import NO_BREACH, first_breaches
from prudentials.runtime.state import State
from prudentials_services.calls.assessment import assessed_at
from prudentials_services.calls.roll_call import RollCall


class Alarms:
    def __init__(self, state: State) -> None:
        self._board = AlarmBoard(state, "stale_feed", "unassessed_debt", "incomplete_position")
        self._roll_call = RollCall(state)

    def assess(self, run: Positions) -> Iterator[Notice]:
        yield from self._board.begin(run.tick)
        yield from self._feeds(run.tick)
        yield from self._clear_departed(run)
        if run.tick.assess and run.positions:
            yield from self._clear_companies(run)
            yield from self._debts(run)
            yield from self._gaps(run)

    def _feeds(self, tick: Tick) -> Iterator[Notice]:
        for alarm in self._board.open("stale_feed"):
            if alarm.about not in tick.missing_feeds:
                yield from self._board.clear("stale_feed", alarm.about, tick)
        for feed in tick.missing_feeds:
            message = f'The feed "{feed}" has nothing for the interval ending {show_time(tick.end)}.'
            yield from self._board.raise_("stale_feed", feed, message, tick, company_id=None)

    def _clear_departed(self, run: Positions) -> Iterator[Notice]:
        """A void can withdraw a whole company."""
        alarms = [alarm for alarm in self._board.open() if alarm.company_id]
        absent = self._roll_call.absent(run, {alarm.company_id or "" for alarm in alarms})
        for alarm in alarms:
            if alarm.company_id in absent:
                yield from self._board.clear(alarm.cause, alarm.about, run.tick)

    def _clear_companies(self, run: Positions) -> Iterator[Notice]:
        if not (alarms := self._board.open()):
            return
        positions = {position.company_id: position for position in run.positions}
        for alarm in alarms:
            if not (position := positions.get(alarm.company_id or "")):
                continue
            if position.complete if alarm.cause == "incomplete_position" else position.status != "unassessed":
                yield from self._board.clear(alarm.cause, alarm.about, run.tick, at=assessed_at(run.tick, 0))

    def _debts(self, run: Positions) -> Iterator[Notice]:
        rows = [row for row, position in enumerate(run.positions) if position.status == "unassessed"]
        columns = first_breaches(run.outstandings_cents[rows], [0] * len(rows)).tolist()
        for row, column in zip(rows, columns, strict=True):
            company = run.positions[row].company_id
            if column != NO_BREACH:
                owed = show(int(run.outstandings_cents[row, column]) / 100)
                message = f"{company} owes {owed} and has no limits or credit support, so it cannot be assessed."
                at = assessed_at(run.tick, column)
                yield from self._board.raise_("unassessed_debt", company, message, run.tick, company_id=company, at=at)
            if run.tick.ends_day and run.positions[row].outstandings <= 0:
                yield from self._board.clear("unassessed_debt", company, run.tick, at=run.tick.end)

    def _gaps(self, run: Positions) -> Iterator[Notice]:
        at = assessed_at(run.tick, run.outstandings_cents.shape[1] - 1)
        for position in run.positions:
            if not position.complete:
                company = position.company_id
                message = " ".join([f"The position of {company} is incomplete.", *position.gaps])
                yield from self._board.raise_(
                    "incomplete_position", company, message, run.tick, company_id=company, at=at
                )
