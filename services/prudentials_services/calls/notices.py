"""What each assessment does to call notices. Closing comes before raising."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np

from prudentials.events.control import Tick, Void
from prudentials.events.fields import Model, Time
from prudentials.events.notices.notice import CallNotice, Cancellation, Notice
from prudentials.events.positions.published import Position, Positions
from prudentials.events.positions.table import CompanyTerms
from prudentials.market_time import ALWAYS, DAY, Instant
from prudentials.money import Cents, Dollars, cents_to_dollars, to_cent
from prudentials.rules.breach import NO_BREACH, first_breaches
from prudentials.rules.notices import calls
from prudentials.rules.position import typical_accrual
from prudentials.runtime.state import State
from prudentials.state.notices.notices import StoredSubjects, stored_call_notices
from prudentials_services.calls.pause_after_cancelling import Quiet
from prudentials_services.calls.reopening import Reopener
from prudentials_services.calls.sealing import Sealer


class OpenRows:
    """The rows of the positions that have an open notice, cached as most ticks change neither terms nor notices."""

    def __init__(self) -> None:
        self._company_terms: CompanyTerms | None = None
        self._notices: dict[str, CallNotice] = {}
        self.flags = np.zeros(0, np.bool_)

    def update(self, company_terms: CompanyTerms, notices: Mapping[str, CallNotice]) -> bool:
        """Refresh the rows from the open notices by company, and return whether they or the terms have changed."""
        if company_terms == self._company_terms and notices == self._notices:
            return False
        self._company_terms, self._notices = company_terms, dict(notices)
        self.flags = np.zeros(len(company_terms.lines), np.bool_)
        self.flags[[row for row in map(company_terms.rows.get, notices) if row is not None]] = True
        return True


class Closing(Model):
    """How a notice that was never issued closed, so that a void can be tested against it."""

    notice_id: str
    known_by: Time
    room: Dollars


class CallNotices:
    def __init__(
        self, state: State, stored: StoredSubjects[CallNotice], sealer: Sealer, quiet: Quiet, reopener: Reopener
    ) -> None:
        self._stored, self._sealer, self._quiet, self._reopener = stored, sealer, quiet, reopener
        self._state, self._closings = state, state.table("closings")
        self._company_terms: CompanyTerms | None = None
        self._open = OpenRows()

    def assess(self, run: Positions) -> Iterator[Notice]:
        yield from self._stored.announce(run.tick)
        if not run.positions:
            return
        if run.void and run.before_void:
            yield from self._reopen(run.void, run)
        if self._open.update(run.positions.company_terms, self._stored.open):
            yield from self._close_the_met(run)
        yield from self._raise_for_breaches(run)
        if run.tick.ends_day:
            for _, notice in sorted(self._stored.open.items()):
                if (position := run.positions.get(notice.company_id)) and calls.lapses(notice, position):
                    yield self.close(notice, "lapsed", run.tick.end, run.tick, position)

    def _close_the_met(self, run: Positions) -> Iterator[Notice]:
        """Close the notices that are met.

        Security is constant within a run, so only its first assessment can meet one.
        """
        company_terms, time = run.positions.company_terms, run.tick.assessed_at(0)
        changed, self._company_terms = company_terms != self._company_terms, company_terms
        for _, notice in sorted(self._stored.open.items()):
            if notice.responses and not notice.amount_due:
                yield self._write(notice, run.tick, state="met", closed_at=time)
            elif (
                changed and notice.state == "raised" and (row := company_terms.rows.get(notice.company_id)) is not None
            ):
                if company_terms.terms[row].trading_limit is None:
                    why = Cancellation(by=run.void and run.void.by, reason="Its limits and credit support were voided.")
                    yield self._write(notice, run.tick, state="cancelled", closed_at=time, cancellation=why)
                elif calls.is_met(notice, company_terms.terms[row]):
                    yield self.close(notice, "met", time, run.tick, run.positions[row])

    def _raise_for_breaches(self, run: Positions) -> Iterator[Notice]:
        company_terms = run.positions.company_terms
        columns = first_breaches(run.outstandings_cents, company_terms.trading_limits)
        self._open.update(company_terms, self._stored.open)
        for row in np.flatnonzero((columns != NO_BREACH) & ~self._open.flags).tolist():
            if (company := company_terms.terms[row].company_id) in self._reopener.in_default:
                continue
            if (column := self._quiet.first_to_raise(run, company, row, int(columns[row]))) is not None:
                self._quiet.end(company)
                yield self.raise_(run, row, column)

    def raise_(self, run: Positions, row: int, column: int) -> Notice:
        time = run.tick.assessed_at(column)
        owed = cents_to_dollars(Cents(run.outstandings_cents[row, column]))
        position = _as_assessed(run.positions[row], owed, max(0, run.tick.end - time))
        figures = calls.figures_of(position, min(time, run.tick.end), time)
        notice_id = self._stored.new_id("call", time, position.company_id)
        notice = CallNotice(
            id=notice_id,
            company_id=position.company_id,
            raised_at=time,
            outstandings=figures.outstandings,
            trading_limit=figures.trading_limit,
            typical_accrual=figures.typical_accrual,
            call_amount=figures.call_amount,
            security=position.security,
            caveats=position.caveats,
            raised_after=run.tick.action_id,
            figures=figures,
            export_sha256=self._sealer.seal(notice_id, position, figures, run.parameters),
        )
        return self._stored.write(position.company_id, notice, run.tick)

    def _write(self, notice: CallNotice, tick: Tick, **change: Any) -> Notice:
        return self._stored.write(notice.company_id, notice.model_copy(update=change), tick)

    def close(
        self, notice: CallNotice, state: Literal["met", "lapsed"], time: Instant, tick: Tick, position: Position
    ) -> Notice:
        closed = notice.model_copy(update={"state": state, "closed_at": time})
        closing = Closing(notice_id=notice.id, known_by=tick.at, room=calls.room_to_spare(closed, position) or 0)
        self._closings.put_model(notice.id, closing)
        return self._stored.write(notice.company_id, closed, tick)

    def _reopen(self, void: Void, run: Positions) -> Iterator[Notice]:
        """Reopen, oldest first, the notices whose closing test fails both then and now without what was voided."""
        was = {position.company_id: position for position in run.before_void or () if position}
        closings = {name: Closing.model_validate_json(each) for name, each in self._closings.everything().items()}
        for name, closing in sorted(closings.items(), key=lambda item: item[1].known_by):
            closed = self._stored.get(closing.notice_id)
            if not closed or closed.issue or closed.state not in ("met", "lapsed"):
                self._closings.delete(name)
                continue
            before, after = was.get(closed.company_id), run.positions.get(closed.company_id)
            if not (before and after) or (void.loaded_at or ALWAYS) > closing.known_by:
                continue
            if not (lost := calls.room_lost(closed, before, after)):
                continue
            now = calls.room_to_spare(closed, after) or 0
            then = to_cent(closing.room - lost) if lost > 0 else calls.moved_towards(closing.room, -lost, now)
            if then < 0 <= now:  # it is closed by how things stand now instead
                closing = closing.model_copy(update={"known_by": run.tick.at})
            self._closings.put_model(name, closing.model_copy(update={"room": now if then < 0 else then}))
            if then < 0 and now < 0 and (closed.state == "met" or self._is_latest(closed)):
                yield from self._reopener.reopen(closed, void, run.tick)

    def _is_latest(self, notice: CallNotice) -> bool:
        return stored_call_notices(self._state).of_company(notice.company_id)[-1].id == notice.id


def _as_assessed(position: Position, outstandings: Dollars, seconds_before: int) -> Position:
    """Return a position as at an earlier assessment in its run, in which only B and the time elapsed differ.

    B is what is left of outstandings, so that its last cent cannot depend on where the run ends.
    """
    b = to_cent(-outstandings - position.a - position.sda)
    current = [each.model_copy(update={"amount": to_cent(b + each.paid)}) for each in position.periods[-1:]]
    change: dict[str, Any] = {"outstandings": outstandings, "b": b, "periods": position.periods[:-1] + current}
    if seconds_before:
        days = (round(position.accrual_days * DAY) - seconds_before) / DAY
        daily = None if position.typical_accrual is None else position.daily_typical_accrual
        change |= {"accrual_days": days, "typical_accrual": typical_accrual(daily, days)}
    return position.model_copy(update=change)
