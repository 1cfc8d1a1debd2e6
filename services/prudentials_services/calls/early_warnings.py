"""Turns the forecaster's advice into alarms and bulletins."""

from prudentials.events.advice import WARNING_CAUSES, Advice
from prudentials.events.alarms import Bulletin
from prudentials.events.notices import Notice
from prudentials.records.alarms import AlarmBoard
from prudentials.runtime.state import State


class EarlyWarnings:
    def __init__(self, state: State) -> None:
        self._board = AlarmBoard(state, *WARNING_CAUSES)

    def take(self, advice: Advice) -> list[Notice]:
        told, tick = advice.subject, advice.tick
        if isinstance(told, Bulletin):
            return [Notice(subject=told, history=tick.history)]
        if told.state == "cleared":
            return list(self._board.clear(told.cause, told.company_id, tick, outcome=told.message))
        return list(self._board.raise_(told.cause, told.company_id, told.message, tick, company_id=told.company_id))
