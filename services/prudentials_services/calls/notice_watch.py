"""Watches open call notices: for a deadline that is near or missed, and a breach that has grown."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from prudentials.events.control import Tick
from prudentials.events.notices.alarms import Bulletin
from prudentials.events.notices.notice import CallNotice, Notice
from prudentials.events.positions.published import Position, Positions
from prudentials.market_time import ALWAYS, HOUR, MINUTE, Instant, show_time
from prudentials.money import Cents, Dollars, cents_to_dollars, dollars_to_cents, show
from prudentials.rules.breach import materially_worse_excess, trading_margin
from prudentials.rules.notices.calls import show_sydney
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials.state.notices.alarms import AlarmBoard
from prudentials_services.calls.notices import OpenRows

_NEAR, _MISSED = "deadline_near", "deadline_missed"


class _Bar(NamedTuple):
    """The excess at which a breach has worsened materially. It holds while the notice and the limit do."""

    notice: CallNotice
    limit: Dollars
    was: Dollars
    told_at: Instant
    cents: Cents


class NoticeWatch:
    def __init__(self, state: State) -> None:
        self._board = AlarmBoard(state, _NEAR, _MISSED)
        # By notice: the excess over the limit that people were last told of, and when.
        self._table = state.table("worsenings")
        self._told = {notice_id: self._table.get_json(notice_id) for notice_id in self._table.fields()}
        self._bars: dict[str, _Bar] = {}
        self._step_rule: object = None
        self._open = OpenRows()
        self._issued: list[CallNotice] = []
        # For each row, the cents and time of its bar. They are 0 until it is worked out, so that it is looked at.
        self._reach = np.zeros((2, 0), np.int64)

    def assess(self, run: Positions, still_open: Mapping[str, CallNotice]) -> Iterator[Notice]:
        """Warn of deadlines and worsening breaches. `still_open` has each company's notice after this assessment."""
        yield from self._board.begin(run.tick)
        if self._open.update(run.positions.company_terms, still_open):
            yield from self._forget_closed({notice.id for notice in still_open.values()}, run.tick)
            self._issued = sorted((each for each in still_open.values() if each.issue), key=lambda each: each.id)
            self._reach = np.zeros((2, len(run.positions)), np.int64)
        if not (still_open and run.tick.assess):
            return
        parameters = Parameters(run.parameters)
        horizon = run.tick.at + parameters.at("deadline_warning_hours", run.tick.at) * HOUR
        for notice in self._issued:
            if notice.deadline and notice.deadline <= horizon:
                yield from self._deadline(notice, notice.deadline, run.tick)
        if not run.tick.history:
            yield from self._worsenings(run, still_open, parameters)

    def _forget_closed(self, open_ids: set[str], tick: Tick) -> Iterator[Notice]:
        for alarm in self._board.open():
            if alarm.about not in open_ids:
                outcome = f"The call notice {alarm.about} is no longer open."
                yield from self._board.clear(alarm.cause, alarm.about, tick, outcome=outcome)
        for notice_id in self._bars.keys() - open_ids:
            del self._bars[notice_id]
        for notice_id in self._told.keys() - open_ids:
            del self._told[notice_id]
            self._table.delete(notice_id)

    def _deadline(self, notice: CallNotice, deadline: Instant, tick: Tick) -> Iterator[Notice]:
        if self._board.get(_NEAR if tick.at <= deadline else _MISSED, notice.id):
            return
        company, when, owed = notice.company_id, show_sydney(deadline), show(notice.amount_due)
        if tick.at <= deadline:
            message = f"The call notice on {company} is due by {when}, and {owed} of it has not been met."
            yield from self._board.raise_(_NEAR, notice.id, message, tick, company_id=company)
        else:
            message = f"{company} missed its call notice's deadline of {when}, with {owed} not met."
            yield from self._board.raise_(_MISSED, notice.id, message, tick, company_id=company, severity="critical")
            yield from self._board.clear(_NEAR, notice.id, tick, outcome=f"The deadline of {when} has passed.")

    def _worsenings(self, run: Positions, notices: Mapping[str, CallNotice], rules: Parameters) -> Iterator[Notice]:
        now, terms, columns = run.tick.at, run.positions.company_terms.terms, run.positions.columns
        quiet_since = now - rules.at("worsening_quiet_minutes", now) * MINUTE
        if (step_rule := (rules.at("worsening_share", now), rules.at("worsening_floor", now))) != self._step_rule:
            self._step_rule, self._bars = step_rule, {}
            self._reach[:] = 0
        over, (cents, told_at) = -columns.trading_margin, self._reach
        in_breach = self._open.flags & run.positions.has_status("breach")
        for row in np.flatnonzero(in_breach & (over >= cents) & (told_at <= quiet_since)).tolist():
            notice = notices[terms[row].company_id]
            limit, bar = terms[row].trading_limit or 0, self._bars.get(notice.id)
            if bar is None or bar.notice != notice or bar.limit != limit:
                bar = self._bars[notice.id] = self._bar(notice, limit, rules, now)
            if over[row] < bar.cents or bar.told_at > quiet_since:
                cents[row], told_at[row] = bar.cents, bar.told_at
            else:
                excess, cents[row], told_at[row] = cents_to_dollars(Cents(over[row])), 0, 0
                del self._bars[notice.id]
                self._told[notice.id] = excess, now
                self._table.put_json(notice.id, (excess, now))
                yield Notice(subject=_worsened(notice, run.positions[row], bar.was, excess, now))

    def _bar(self, notice: CallNotice, limit: Dollars, rules: Parameters, now: Instant) -> _Bar:
        told, told_at = self._told.get(notice.id, (0, ALWAYS))
        known = notice.issue.figures if notice.issue else notice
        was = max(told, -trading_margin(known.trading_limit, known.outstandings))
        return _Bar(notice, limit, was, told_at, dollars_to_cents(materially_worse_excess(was, limit, rules, now)))


def _worsened(notice: CallNotice, position: Position, was: Dollars, excess: Dollars, at: Instant) -> Bulletin:
    message = (
        f"{notice.company_id} is {show(excess)} over its trading limit of {show(position.trading_limit)} at "
        f"{show_time(at)}, up from {show(was)}. Its call notice is {notice.state}."
    )
    return Bulletin(
        id=f"{notice.id}:worsened-{at}",
        cause="breach_worsened",
        severity="critical",
        company_id=notice.company_id,
        subject_id=notice.id,
        at=at,
        message=" ".join([message, *position.caveats]),
    )
