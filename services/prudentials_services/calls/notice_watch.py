"""Watches open call notices: for a deadline that is near or missed, and a breach that has grown."""

from collections.abc import Iterator, Mapping

from prudentials.events.alarms import Bulletin
from prudentials.events.control import Tick
from prudentials.events.notices import CallNotice, Notice
from prudentials.events.positions import Position, Positions
from prudentials.market_time import HOUR, Instant, show_time
from prudentials.money import show, to_cent
from prudentials.records.alarms import AlarmBoard
from prudentials.rules.calls import worsens_materially
from prudentials.rules.deadlines import show_sydney
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State

_NEAR, _MISSED = "deadline_near", "deadline_missed"


class NoticeWatch:
    def __init__(self, state: State) -> None:
        self._board = AlarmBoard(state, _NEAR, _MISSED)
        # By notice: the excess over the limit that people were last told of.
        self._table = state.table("worsenings")
        self._told = {notice_id: self._table.get_json(notice_id) for notice_id in self._table.fields()}

    def assess(self, run: Positions, still_open: Mapping[str, CallNotice]) -> Iterator[Notice]:
        """`still_open` is by company, after this assessment."""
        yield from self._board.begin(run.tick)
        yield from self._forget_closed({notice.id for notice in still_open.values()}, run.tick)
        if not (still_open and run.tick.assess):
            return
        parameters = Parameters(run.parameters)
        for position in run.positions:
            if notice := still_open.get(position.company_id):
                if notice.deadline:
                    yield from self._deadline(notice, notice.deadline, run.tick, parameters)
                if not run.tick.history:
                    yield from self._worsening(notice, position, run.tick, parameters)

    def _forget_closed(self, open_ids: set[str], tick: Tick) -> Iterator[Notice]:
        for alarm in self._board.open():
            if alarm.about not in open_ids:
                outcome = f"The call notice {alarm.about} is no longer open."
                yield from self._board.clear(alarm.cause, alarm.about, tick, outcome=outcome)
        for notice_id in self._told.keys() - open_ids:
            del self._told[notice_id]
            self._table.delete(notice_id)

    def _deadline(self, notice: CallNotice, deadline: Instant, tick: Tick, parameters: Parameters) -> Iterator[Notice]:
        if tick.at < deadline - parameters.at("deadline_warning_hours", tick.at) * HOUR:
            return
        company, when, owed = notice.company_id, show_sydney(deadline), show(notice.amount_due)
        if tick.at <= deadline:
            message = f"The call notice on {company} is due by {when}, and {owed} of it has not been met."
            yield from self._board.raise_(_NEAR, notice.id, message, tick, company_id=company)
        else:
            message = f"{company} missed its call notice's deadline of {when}, with {owed} not met."
            yield from self._board.raise_(_MISSED, notice.id, message, tick, company_id=company, severity="critical")
            yield from self._board.clear(_NEAR, notice.id, tick, outcome=f"The deadline of {when} has passed.")

    def _worsening(
        self, notice: CallNotice, position: Position, tick: Tick, parameters: Parameters
    ) -> Iterator[Notice]:
        if position.trading_limit is None:
            return
        was = self._told.get(notice.id, to_cent(notice.outstandings - notice.trading_limit))
        excess = to_cent(position.outstandings - position.trading_limit)
        if worsens_materially(was, excess, position.trading_limit, parameters, tick.at):
            self._told[notice.id] = excess
            self._table.put_json(notice.id, excess)
            message = (
                f"{notice.company_id} is {show(excess)} over its trading limit of {show(position.trading_limit)} at "
                f"{show_time(tick.at)}, up from {show(max(0, was))}. Its call notice is {notice.state}."
            )
            bulletin = Bulletin(
                id=f"{notice.id}:worsened-{tick.at}",
                cause="breach_worsened",
                severity="critical",
                company_id=notice.company_id,
                subject_id=notice.id,
                at=tick.at,
                message=" ".join([message, *position.caveats]),
            )
            yield Notice(subject=bulletin)
