"""Gives each alert to the channels that its routes name: at once, or later if nobody has acknowledged it."""

import heapq
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

from prudentials.events.notices.alerts import Alert
from prudentials.state.notices.alerts import MOST_ALERTS, StoredAlerts
from prudentials.state.notices.deliveries import Delivery, Routing
from prudentials_services.alerts.channel_queue import MOST_AT_ONCE, ChannelQueue, QueuedAlert
from prudentials_services.alerts.config import Route
from prudentials_services.alerts.delivery_log import DeliveryLog
from prudentials_services.alerts.message import OutgoingAlert


class _LaterDelivery(NamedTuple):
    due: float
    alert_id: str
    channel: str
    after_minutes: float


class AlertRouter:
    """A router reads all that it holds from Redis, so a new one carries on where any other stopped."""

    def __init__(
        self,
        routes: list[Route],
        channel_queues: Mapping[str, ChannelQueue],
        alerts: StoredAlerts,
        delivery_log: DeliveryLog,
        name_of: Callable[[str], str | None],
    ) -> None:
        self._routes, self._queues, self._name_of = routes, channel_queues, name_of
        self._alerts, self._delivery_log = alerts, delivery_log
        self._seen = 0
        self._later: list[_LaterDelivery] = []  # a heap

    def step(self) -> bool:
        """Route new alerts and due escalations, and return whether more are waiting.

        A backlog is taken in parts, so that the sender's lease does not run out meanwhile.
        """
        if (count := self._alerts.count) > self._seen:
            after = max(self._seen, count - MOST_ALERTS)
            self._seen = min(count, after + MOST_AT_ONCE)
            self._route(self._alerts.between(after, self._seen))
        due: list[_LaterDelivery] = []
        while self._later and self._later[0].due <= time.time() and len(due) < MOST_AT_ONCE:
            due.append(heapq.heappop(self._later))
        if due:
            self._route_later(due)
        return self._seen < count

    def _route(self, alerts: list[Alert]) -> None:
        ids, now = [alert.id for alert in alerts], int(time.time())
        new, unsent = {}, []
        for alert, routing, awaited in zip(
            alerts, self._delivery_log.read(ids), self._alerts.are_awaiting(ids), strict=True
        ):
            destinations = self._destinations(alert) if awaited or not routing else []
            if routing is None:
                at_once = [Delivery(channel=channel, queued_at=now) for channel, minutes in destinations if not minutes]
                routing = new[alert.id] = Routing(routed_at=now, deliveries=at_once)
            unsent += [(alert, delivery) for delivery in routing.deliveries if delivery.state == "waiting"]
            for delivery in routing.deliveries:
                if delivery.delivered_at and delivery.channel in self._queues:
                    self._queues[delivery.channel].note_delivery(delivery.delivered_at)
            taken = {(delivery.channel, delivery.after_minutes) for delivery in routing.deliveries}
            # Escalations, and routes added since: a new channel is told of what still awaits a person.
            for channel, minutes in destinations:
                if awaited and (channel, minutes) not in taken:
                    heapq.heappush(
                        self._later, _LaterDelivery(routing.routed_at + 60 * minutes, alert.id, channel, minutes)
                    )
        self._delivery_log.add(new)
        self._queue(unsent)

    def _destinations(self, alert: Alert) -> list[tuple[str, float]]:
        return sorted(
            {(name, route.after_minutes) for route in self._routes if route.takes(alert) for name in route.to}
        )

    def _route_later(self, due: list[_LaterDelivery]) -> None:
        ids, now = list(dict.fromkeys(later.alert_id for later in due)), int(time.time())
        awaited = [alert_id for alert_id, is_so in zip(ids, self._alerts.are_awaiting(ids), strict=True) if is_so]
        alerts = {alert.id: alert for alert in self._alerts.get_many(awaited)}
        added: dict[str, list[Delivery]] = defaultdict(list)
        for later in due:
            if later.alert_id in alerts:
                added[later.alert_id].append(
                    Delivery(channel=later.channel, after_minutes=later.after_minutes, queued_at=now)
                )
        self._delivery_log.add({alert_id: Routing(routed_at=now, deliveries=more) for alert_id, more in added.items()})
        self._queue([(alerts[alert_id], delivery) for alert_id, more in added.items() for delivery in more])

    def _queue(self, unsent: list[tuple[Alert, Delivery]]) -> None:
        name_of = cache(self._name_of)
        by_channel: dict[str, list[QueuedAlert]] = defaultdict(list)
        for alert, delivery in unsent:
            item = OutgoingAlert(alert, delivery.after_minutes, name_of(alert.company_id) if alert.company_id else None)
            by_channel[delivery.channel].append(QueuedAlert(item, delivery.queued_at, delivery.attempts))
        for channel, waiting in by_channel.items():
            if channel in self._queues:
                self._queues[channel].add(waiting)
            else:
                dropped = {"state": "dropped", "error": "Its channel was removed."}
                self._delivery_log.note(channel, [(each.item, dropped) for each in waiting])
