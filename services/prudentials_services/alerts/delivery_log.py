"""Logs each alert's deliveries. The log goes into the record, so a rebuilt Redis knows what has been sent."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from threading import Lock
from typing import Any

from redis import Redis

from prudentials.runtime.state import State, StateTable
from prudentials.runtime.store import keep
from prudentials.state.notices.deliveries import SERVICE, Routing, routing_table, routings_in
from prudentials.state.views import Views
from prudentials_services.alerts.message import OutgoingAlert


class DeliveryLog:
    def __init__(self, redis: Redis, namespace: str) -> None:
        self._redis, self._namespace = redis, namespace
        self._lock = Lock()  # an alert's deliveries share one row, and each channel has a thread

    @contextmanager
    def _writing(self) -> Iterator[StateTable]:
        with self._lock:
            state = State(self._redis, self._namespace, SERVICE)
            yield routing_table(state)
            if state.changed:
                keep(self._redis, self._namespace, state)

    def read(self, alert_ids: Sequence[str]) -> list[Routing | None]:
        return routings_in(Views(self._redis, self._namespace).deliveries, alert_ids)

    def add(self, additions: Mapping[str, Routing]) -> None:
        """Add deliveries by alert id. An alert that was routed before keeps its time and its other deliveries."""
        with self._writing() as table:
            for (alert_id, new), old in zip(additions.items(), self.read(list(additions)), strict=True):
                both = old and old.model_copy(update={"deliveries": [*old.deliveries, *new.deliveries]})
                table.put_model(alert_id, both or new)

    def note(self, channel: str, changes: Sequence[tuple[OutgoingAlert, dict[str, Any]]]) -> None:
        """Change some fields of each alert's delivery to a channel."""
        ids = [item.alert.id for item, _ in changes]
        with self._writing() as table:
            routings = dict(zip(ids, self.read(ids), strict=True))
            for item, change in changes:
                if routing := routings[item.alert.id]:
                    deliveries = [
                        one.model_copy(update=change)
                        if (one.channel, one.after_minutes) == (channel, item.after_minutes)
                        else one
                        for one in routing.deliveries
                    ]
                    routings[item.alert.id] = routing = routing.model_copy(update={"deliveries": deliveries})
                    table.put_model(item.alert.id, routing)

    def trim(self) -> None:
        """Move out of Redis the deliveries of alerts that have themselves been trimmed."""
        with self._writing() as table:
            routed = set(table.fields())
            for alert_id in routed.difference(Views(self._redis, self._namespace).alerts.ids()):
                table.retire(alert_id)
