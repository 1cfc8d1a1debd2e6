"""Raises and closes call notices, and the alarms that say when the monitor cannot vouch for a position."""

from prudentials.events.actions.kinds import Referral
from prudentials.events.control import Trim
from prudentials.events.fields import build_now
from prudentials.events.message import Message
from prudentials.events.notices.advice import Advice
from prudentials.events.notices.alarms import Alarm, Bulletin
from prudentials.events.notices.defaults import Default
from prudentials.events.notices.exports import Export
from prudentials.events.notices.notice import CallNotice, Notice
from prudentials.events.positions.news import Departed
from prudentials.events.positions.published import Positions
from prudentials.runtime.service import Service
from prudentials.runtime.state import State
from prudentials.state.ledger.audit import Outcomes
from prudentials.state.notices.exports import StoredExports
from prudentials.state.notices.notices import stored_alarms, stored_call_notices
from prudentials_services.calls.actions import NoticeActions
from prudentials_services.calls.alarms import Alarms
from prudentials_services.calls.bulletins import EarlyWarnings
from prudentials_services.calls.notice_watch import NoticeWatch


class Calls(Service):
    def __init__(self, state: State) -> None:
        build_now(Notice, CallNotice, Alarm, Bulletin, Export)
        self._state = state
        self._actions = NoticeActions(state)
        self._alarms = Alarms(state)
        self._watch = NoticeWatch(state)
        self._early_warnings = EarlyWarnings(state)

    def trim(self, trim: Trim) -> None:
        _retire_closed(self._state, trim)
        stored_alarms(self._state).trim(trim.closed_before)

    def handle(self, message: Message) -> list[Message]:
        if isinstance(message, Advice):
            return [*self._early_warnings.take(message)]
        if isinstance(message, Referral) and message.action.APPLIED_BY == "alerts":
            return [message]
        notices = list(self._actions.handle(message))
        if isinstance(message, Departed):
            return [*notices, *self._alarms.departed(message)]
        if not isinstance(message, Positions):
            return [*notices]
        return [*notices, *self._alarms.assess(message), *self._watch.assess(message, self._actions.stored.open)]


def _retire_closed(state: State, trim: Trim) -> None:
    """Retire closed notices, their exports and cured defaults to the record."""
    defaults, still_cited = state.table("defaults"), set()
    for default in defaults.models(Default):
        if default.is_open or any(step.at >= trim.closed_before for step in default.steps):
            still_cited |= {step.notice_id for step in default.steps}
        else:
            defaults.retire(default.id)
    for notice in stored_call_notices(state).trim(trim.closed_before, still_cited):
        state.table("closings").delete(notice.id)
        for sha256 in filter(None, (notice.export_sha256, notice.issue.export_sha256 if notice.issue else None)):
            StoredExports(state).table.retire(sha256)
    Outcomes(state).trim(trim)
