"""Where each alert was sent, and how each channel is faring. Times are the wall clock's."""

from collections.abc import Sequence
from typing import Literal, cast

from pydantic import Field
from redis import Redis

from prudentials.events.fields import Model, Time
from prudentials.events.notices.alerts import Acknowledgement, Alert
from prudentials.runtime.state import State, StateTable
from prudentials.state.notices.alerts import StoredAlerts

SERVICE = "deliveries"


class Delivery(Model):
    """One alert on its way to one channel."""

    channel: str
    after_minutes: float = Field(0, description="Above 0 for an escalation.")
    state: Literal["waiting", "delivered", "dropped"] = Field(
        "waiting", description="Dropped when its channel was removed, or an escalation was answered before it went."
    )
    queued_at: Time
    attempts: int = 0
    tried_at: Time | None = None
    delivered_at: Time | None = None
    grouped_with: int = Field(0, description="How many other alerts shared its message.")
    error: str | None = Field(None, description="Why the last failed attempt failed. It never holds an address.")


class Routing(Model):
    """The deliveries of one alert. An alert with a routing is never taken for a new one, even after a rebuild."""

    routed_at: Time
    deliveries: list[Delivery] = Field([], description="Empty if no route took it.")


class AlertReport(Alert):
    """An alert, and what has become of it."""

    awaiting: bool = Field(description="Nobody has acknowledged it and nothing has overtaken it, so it may escalate.")
    acknowledgement: Acknowledgement | None
    deliveries: list[Delivery]


class ChannelStatus(Model):
    name: str
    kind: str = Field(description="Such as E-Mail, Slack or Signed webhook.")
    waiting: int = 0
    waiting_since: Time | None = None
    delivered_at: Time | None = None
    error: str | None = Field(None, description="Null unless it is failing.")
    next_try_at: Time | None = None


class SenderStatus(Model):
    channels: list[ChannelStatus] = Field([], description="In the order of the set-up.")
    routes: list[str] = Field([], description="Each in words.")
    problems: list[str] = Field([], description="What is wrong with the set-up.")
    error: str | None = Field(None, description="Why sending stopped, until all that was waiting has gone.")
    mail_via: str | None = Field(None, description="The channel that sends letters and reports. Null if none can.")
    mail_waiting: int = Field(0, description="How many letters and reports have yet to go.")


def routing_table(deliveries: State) -> StateTable:
    return deliveries.table("routings")


def routings_in(deliveries: State, alert_ids: Sequence[str]) -> list[Routing | None]:
    stored = routing_table(deliveries).get_many(alert_ids)
    return [Routing.model_validate_json(value) if value else None for value in stored]


def reports_in(stored: StoredAlerts, deliveries: State, alert_ids: Sequence[str]) -> list[AlertReport]:
    alerts = stored.get_many(alert_ids)
    ids = [alert.id for alert in alerts]
    fates = stored.are_awaiting(ids), stored.acknowledgements(ids), routings_in(deliveries, ids)
    return [
        AlertReport(**dict(alert), awaiting=awaiting, acknowledgement=seen, deliveries=sent.deliveries if sent else [])
        for alert, awaiting, seen, sent in zip(alerts, *fates, strict=True)
    ]


def status_key(namespace: str) -> str:
    return f"{namespace}:runtime:courier:status"


def read_sender(redis: Redis, namespace: str) -> SenderStatus | None:
    """Return the sender's status, or None when nothing is sending alerts."""
    stored = cast("bytes | None", redis.get(status_key(namespace)))
    return SenderStatus.model_validate_json(stored) if stored else None
