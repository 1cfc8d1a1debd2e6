"""Tells people of something once, and passes on the forecaster's early warnings."""

from prudentials.events.control import Tick
from prudentials.events.notices.advice import ADVICE_CAUSES, Advice, EarlyWarning
from prudentials.events.notices.alarms import Bulletin, Severity
from prudentials.events.notices.notice import Notice
from prudentials.runtime.state import State
from prudentials.state.notices.alarms import AlarmBoard


def bulletin(
    cause: str, severity: Severity, key: str, company_id: str | None, message: str, tick: Tick, about: str | None = None
) -> Notice:
    """Make a one-off notice.

    `key` tells it from others of its cause, and `about` is the call notice that it concerns.
    """
    said = Bulletin(
        id=f"{cause.replace('_', '-')}-{key}",
        cause=cause,
        severity=severity,
        company_id=company_id,
        subject_id=about,
        at=tick.at,
        message=message,
    )
    return Notice(subject=said, history=tick.history)


class EarlyWarnings:
    def __init__(self, state: State) -> None:
        self._board = AlarmBoard(state, *ADVICE_CAUSES)

    def take(self, advice: Advice) -> list[Notice]:
        told, tick = advice.subject, advice.tick
        if isinstance(told, Bulletin):
            return [Notice(subject=told, history=tick.history)]
        assert isinstance(told, EarlyWarning)  # the estimator keeps noted forecasts, and passes none on
        if told.state == "cleared":
            return list(self._board.clear(told.cause, told.company_id, tick, outcome=told.message))
        return list(self._board.raise_(told.cause, told.company_id, told.message, tick, company_id=told.company_id))
