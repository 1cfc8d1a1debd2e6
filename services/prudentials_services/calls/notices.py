"""The life of each company's call notice over a run of assessments. Closing comes before raising."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from prudentials.events.control import Tick, Void
from prudentials.events.fields import Model, Time
from prudentials.events.notices import CallNotice, Notice, Reopening
from prudentials.events.positions import Position, Positions
from prudentials.market_time import ALWAYS, DAY, Instant
from prudentials.money import Dollars
from prudentials.records.notices import call_register
from prudentials.rules import calls
from prudentials.rules.position import typical_accrual
from prudentials.runtime.state import State
from prudentials_services.calls.assessment import assessed_at


class Closing(Model):
    """How a company's latest notice closed, so that a void can be tested against it."""

    notice_id: str
    known_by: Time
    room: Dollars


class CallNotices:
    def __init__(self, state: State) -> None:
        self._register = call_register(state)
        self._closings = state.table("closings")

    def assess(self, run: Positions) -> Iterator[Notice]:
        yield from self._register.announce(run.tick)
        if not run.positions:
            return
        if run.void and run.before_void:
            for before, after in zip(run.before_void, run.positions, strict=True):
                if before and (before.security, before.trading_margin) != (after.security, after.trading_margin):
                    yield from self._reopen(run.void, run.tick, before, after)
        # Security is constant within a run, so a notice is met at its first assessment or not at all.
        for notice, position in self._open_among(run):
            if calls.is_met(notice, position):
                yield self._close(notice, "met", assessed_at(run.tick, 0), run.tick, position)
        columns = calls.first_breaches(run.outstandings_cents, [position.trading_limit for position in run.positions])
        for row in np.flatnonzero(columns != calls.NO_BREACH).tolist():
            if run.positions[row].company_id not in self._register.open:
                yield self._raise(run, row, int(columns[row]))
        if run.tick.ends_day:
            for notice, position in self._open_among(run):
                if calls.lapses(notice, position):
                    yield self._close(notice, "lapsed", run.tick.end, run.tick, position)

    def _open_among(self, run: Positions) -> list[tuple[CallNotice, Position]]:
        notices = self._register.open
        return [(notice, position) for position in run.positions if (notice := notices.get(position.company_id))]

    def _raise(self, run: Positions, row: int, column: int) -> Notice:
        position, time = run.positions[row], assessed_at(run.tick, column)
        assert position.trading_limit is not None  # only a company with a limit can breach it
        outstandings = int(run.outstandings_cents[row, column]) / 100
        typical = _typical_accrual_before(position, max(0, run.tick.end - time))
        notice = CallNotice(
            id=self._register.new_id("call", time, position.company_id),
            company_id=position.company_id,
            raised_at=time,
            outstandings=outstandings,
            trading_limit=position.trading_limit,
            typical_accrual=typical,
            call_amount=calls.call_amount(outstandings, position.trading_limit, typical),
            security=position.security,
            caveats=position.caveats,
        )
        return self._register.write(position.company_id, notice, run.tick)

    def _close(
        self, notice: CallNotice, state: Literal["met", "lapsed"], time: Instant, tick: Tick, position: Position
    ) -> Notice:
        closed = notice.model_copy(update={"state": state, "closed_at": time})
        closing = Closing(notice_id=notice.id, known_by=tick.at, room=calls.room_to_spare(closed, position) or 0)
        self._closings.put_model(notice.company_id, closing)
        return self._register.write(notice.company_id, closed, tick)

    def _reopen(self, void: Void, tick: Tick, before: Position, after: Position) -> Iterator[Notice]:
        if after.company_id in self._register.open:
            return
        closing = self._closings.get_model(after.company_id, Closing)
        if not closing or (void.loaded_at or ALWAYS) > closing.known_by:
            return
        closed = self._register.get(closing.notice_id)
        if closed and closed.state in ("met", "lapsed") and calls.reopens(closed, closing.room, before, after):
            why = Reopening(at=tick.at, was=closed.state, load=void.load, by=void.by, reason=void.reason)
            change = {"state": "raised", "closed_at": None, "reopenings": [*closed.reopenings, why]}
            yield self._register.write(after.company_id, closed.model_copy(update=change), tick)


def _typical_accrual_before(position: Position, seconds: int) -> Dollars | None:
    """Within a run nothing is paid, so T differs only by the time elapsed."""
    if not seconds or position.typical_accrual is None:
        return position.typical_accrual
    return typical_accrual(position.daily_typical_accrual, position.accrual_days - seconds / DAY)
