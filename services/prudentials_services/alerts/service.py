"""Stores each alert, and who has acknowledged it. Only `sender` sends, so this service is safe to replay."""

from collections import defaultdict

import structlog

from prudentials.events.actions.kinds import Referral
from prudentials.events.control import Trim
from prudentials.events.fields import build_now
from prudentials.events.message import Message
from prudentials.events.notices.alarms import Bulletin
from prudentials.events.notices.alerts import Acknowledge, Acknowledgement, Alert
from prudentials.events.notices.notice import Notice
from prudentials.market_time import Instant
from prudentials.runtime.service import Service
from prudentials.runtime.state import State
from prudentials.state.ledger.audit import Outcomes
from prudentials.state.notices.alerts import StoredAlerts
from prudentials.wording import count_of
from prudentials_services.alerts.wording import alert_for, one_line

log = structlog.get_logger()


class Alerts(Service):
    def __init__(self, state: State) -> None:
        build_now(Notice, Alert)
        self._alerts, self._outcomes = StoredAlerts(state), Outcomes(state)
        self._alerts.index()
        self._count = self._alerts.count
        self._unanswered = self._awaiting_by_subject()
        self._unlogged: list[Alert] = []

    def handle(self, message: Message) -> list[Message]:
        if isinstance(message, Notice):
            self._raise_alert(message)
        elif isinstance(message, Referral) and isinstance(message.action, Acknowledge):
            self._acknowledge(message.action, message.tick.at)
        return []

    def committed(self) -> None:
        for alert in self._unlogged:
            getattr(log, alert.severity)(one_line(alert.message), alert=alert.id)
        self._unlogged.clear()

    def trim(self, trim: Trim) -> None:
        self._alerts.trim(trim.closed_before)
        self._outcomes.trim(trim)
        self._unanswered = self._awaiting_by_subject()

    def _awaiting_by_subject(self) -> dict[str, list[str]]:
        by_subject = defaultdict(list)
        for alert_id, subject_id in self._alerts.awaiting().items():
            by_subject[subject_id].append(alert_id)
        return by_subject

    def _raise_alert(self, notice: Notice) -> None:
        if notice.history and notice.subject.id not in self._unanswered:
            return
        alert = alert_for(notice.subject)
        if self._alerts.has(alert.id):
            return
        if not isinstance(notice.subject, Bulletin):
            # The subject has moved on, so what was said of it before needs no answer.
            for overtaken in self._unanswered.pop(alert.subject_id, ()):
                self._alerts.stop_awaiting(overtaken)
        if notice.history:
            return
        self._unlogged.append(alert)
        self._count += 1
        self._alerts.add(alert, self._count)
        if alert.severity != "info":
            self._unanswered[alert.subject_id].append(alert.id)

    def _acknowledge(self, action: Acknowledge, at: Instant) -> None:
        """Keep each alert's first acknowledgement.

        An unknown id is not refused, since a review's alert may be behind this action on the topic.
        """
        ids = list(dict.fromkeys(action.alert_ids))
        earlier = dict(zip(ids, self._alerts.acknowledgements(ids), strict=True))
        new = [alert_id for alert_id in ids if not earlier[alert_id]]
        for alert_id in new:
            self._alerts.acknowledge(alert_id, Acknowledgement(by=action.by, at=at, reason=action.reason))
        others = sorted({first.by for first in earlier.values() if first})
        already = f" {len(ids) - len(new):,} had already been acknowledged by {', '.join(others)}." if others else ""
        self._outcomes.accept(action, f"Acknowledged {count_of(len(new), 'alert')}.{already}")
