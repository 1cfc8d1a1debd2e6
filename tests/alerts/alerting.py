"""The alerts service on real Redis, and an alert sender that can be started and stopped beside it."""

from contextlib import contextmanager
from uuid import uuid4

from prudentials.events.actions.kinds import Referral
from prudentials.events.notices.alerts import Acknowledge
from prudentials.events.notices.notice import CallNotice, Notice
from prudentials.market_time import instant
from prudentials.runtime.process.threads import in_threads
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.store import keep
from prudentials.state.notices.deliveries import read_sender
from prudentials.state.views import Views
from prudentials_services.alerts.sender import AlertSender
from prudentials_services.alerts.service import Alerts
from tests.alerts.receivers import until
from tests.notices.runs import tick

EVENING = instant("2022-06-14 18:00")
SHORT_WAITS = 'console_url = "http://127.0.0.1:8000"\ngroup_seconds = 0.01\nretry_seconds = 0.01\n'


def breach(company="ACME", amount=100):
    return CallNotice(
        id=f"call-20220614T180000-{company}",
        company_id=company,
        raised_at=EVENING,
        outstandings=1000 + amount,
        trading_limit=1000,
        typical_accrual=None,
        call_amount=amount,
        security=1200,
    )


def met(notice):
    return notice.model_copy(update={"state": "met", "closed_at": EVENING + 300})


def write_setup(path, routes="", **channels):
    """Write alerts.toml. Give each channel as a receiver, or as its lines of TOML."""
    tables = "".join(f"[channels.{name}]\n{getattr(one, 'channel', one)}\n" for name, one in channels.items())
    path.with_suffix(".new").write_text(SHORT_WAITS + tables + routes)
    return path.with_suffix(".new").replace(path)


class Alerting:
    def __init__(self, redis, namespace, path):
        self.redis, self.namespace, self.path = redis, namespace, path

    def set_up(self, routes="", **channels):
        write_setup(self.path, routes, **channels)

    @contextmanager
    def sender(self):
        with in_threads({"alert sender": AlertSender(self.redis, Settings(namespace=self.namespace), self.path).run}):
            yield

    def _handle(self, messages):
        service = Alerts(state := State(self.redis, self.namespace, "alerts"))
        for message in messages:
            service.handle(message)
        keep(self.redis, self.namespace, state)

    def tell(self, *subjects, history=False):
        self._handle(Notice(subject=subject, history=history) for subject in subjects)

    def acknowledge(self, *ids):
        action = Acknowledge(id=uuid4().hex, by="officer-1", reason="Seen", alert_ids=list(ids))
        self._handle([Referral(action=action, tick=tick(EVENING, 0))])

    def deliveries(self, alert_id):
        [report] = Views(self.redis, self.namespace).alert_reports([alert_id])
        return {delivery.channel: delivery for delivery in report.deliveries}

    def delivery(self, alert_id, channel, state="delivered", attempts=0):
        """Wait until a delivery has reached the state and had that many attempts, and return it."""

        def reached():
            found = self.deliveries(alert_id).get(channel)
            return found and found.state == state and found.attempts >= attempts and found

        return until(reached)

    def status(self, condition=bool):
        return until(lambda: (found := read_sender(self.redis, self.namespace)) and condition(found) and found)
