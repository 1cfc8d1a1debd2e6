"""Raises and closes call notices, and the alarms that say when the monitor cannot vouch for a position."""

from prudentials.events.action_kinds import Referral
from prudentials.events.message import Message
from prudentials.events.positions import Positions
from prudentials.runtime.service import Service
from prudentials.runtime.state import State
from prudentials_services.calls.alarms import Alarms
from prudentials_services.calls.notices import CallNotices


class Calls(Service):
    def __init__(self, state: State) -> None:
        self._notices = CallNotices(state)
        self._alarms = Alarms(state)

    def handle(self, message: Message) -> list[Message]:
        if isinstance(message, Referral):
            return [message] if message.action.DECIDER == "alerts" else []
        if not isinstance(message, Positions):
            return []
        notices = self._notices.assess(message) if message.tick.assess else ()
        return [*notices, *self._alarms.assess(message)]
