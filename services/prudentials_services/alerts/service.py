"""Logs each alert and records it. A crash between the two repeats the line, under the same id."""

import structlog

from prudentials.events.message import Message
from prudentials.events.notices import Notice
from prudentials.records.notices import alert_table
from prudentials.runtime.service import Service
from prudentials.runtime.state import State
from prudentials_services.alerts.wording import alert_for

log = structlog.get_logger()


class Alerts(Service):
    def __init__(self, state: State) -> None:
        self._alerts = alert_table(state)

    def handle(self, message: Message) -> list[Message]:
        if isinstance(message, Notice) and not message.history:
            alert = alert_for(message.subject)
            if self._alerts.get(alert.id) is None:
                getattr(log, alert.severity)(alert.message, alert=alert.id)
                self._alerts.put_model(alert.id, alert)
        return []
