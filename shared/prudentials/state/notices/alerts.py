"""Alerts in the order in which they were raised, and which of them still await a person."""

from collections.abc import Iterable, Sequence

from prudentials.errors import RefusedError
from prudentials.events.notices.alerts import Acknowledgement, Alert
from prudentials.market_time import Instant
from prudentials.runtime.state import State

MOST_ALERTS = 20_000


class StoredAlerts:
    def __init__(self, alerts: State) -> None:
        self._alerts = alerts.table("alerts")
        self._order = alerts.table("order")  # an alert's id by its number
        self._meta = alerts.table("meta")
        self._awaiting = alerts.table("awaiting")  # its subject's id by an alert's
        self._critical = alerts.table("awaiting-critical")  # the times of some of those
        self._acknowledgements = alerts.table("acknowledgements")

    def index(self) -> None:
        """Keep the alert ids in memory, to save the service two reads for each of a spike's hundreds of alerts."""
        self._alerts.index()
        self._acknowledgements.index()

    def has(self, alert_id: str) -> bool:
        return self._alerts.get(alert_id) is not None

    def get(self, alert_id: str) -> Alert | None:
        return self._alerts.get_model(alert_id, Alert)

    def get_many(self, alert_ids: Iterable[str]) -> list[Alert]:
        """Return the alerts with these ids that Redis still holds."""
        return [Alert.model_validate_json(value) for value in self._alerts.get_many(alert_ids) if value]

    def ids(self) -> list[str]:
        return self._alerts.fields()

    @property
    def count(self) -> int:
        """Count every alert that has ever been raised, including the retired ones."""
        return int(self._meta.get_json("count", 0))

    def between(self, after: int, until: int) -> list[Alert]:
        """List the alerts numbered above `after` and up to `until`, oldest first."""
        numbers = range(max(after, until - MOST_ALERTS) + 1, until + 1)
        return self.get_many(alert_id.decode() for alert_id in self._order.get_many(map(str, numbers)) if alert_id)

    def every(self) -> list[Alert]:
        """List the alerts, oldest first."""
        return self.between(0, self.count)

    def newest_first(self, *, awaiting: bool = False) -> list[str]:
        """List the ids of the alerts, newest first."""
        ids = [value.decode() for _, value in sorted(self._order.everything().items(), key=lambda row: -int(row[0]))]
        return list(filter(self.awaiting().__contains__, ids)) if awaiting else ids

    def check_held(self, alert_ids: Sequence[str]) -> None:
        for alert_id, stored in zip(alert_ids, self._alerts.get_many(alert_ids), strict=True):
            if stored is None:
                raise RefusedError(f"There is no alert {alert_id!r}. Copy its id from the list of alerts.")

    def awaiting(self) -> dict[str, str]:
        """Map each alert that nobody has acknowledged, and that nothing has overtaken, to its subject."""
        return {alert_id: subject.decode() for alert_id, subject in self._awaiting.everything().items()}

    def times_of_critical(self) -> list[Instant]:
        """List the times of the critical alerts that await a person."""
        return list(map(int, self._critical.everything().values()))

    def are_awaiting(self, alert_ids: Sequence[str]) -> list[bool]:
        return [subject is not None for subject in self._awaiting.get_many(alert_ids)]

    def acknowledgements(self, alert_ids: Sequence[str]) -> list[Acknowledgement | None]:
        stored = self._acknowledgements.get_many(alert_ids)
        return [Acknowledgement.model_validate_json(value) if value else None for value in stored]

    def add(self, alert: Alert, number: int) -> None:
        acknowledged = self._acknowledgements.get(alert.id)
        self._alerts.put_model(alert.id, alert)
        self._order.put(str(number), alert.id.encode())
        self._meta.put_json("count", number)
        if alert.severity != "info" and not acknowledged:
            self._awaiting.put(alert.id, alert.subject_id.encode())
            if alert.severity == "critical":
                self._critical.put_json(alert.id, alert.at)
        if number > MOST_ALERTS and (oldest := self._order.get(str(number - MOST_ALERTS))):
            self._retire(str(number - MOST_ALERTS), oldest.decode())

    def stop_awaiting(self, alert_id: str) -> None:
        self._awaiting.delete(alert_id)
        self._critical.delete(alert_id)

    def acknowledge(self, alert_id: str, acknowledgement: Acknowledgement) -> None:
        self._acknowledgements.put_model(alert_id, acknowledgement)
        self.stop_awaiting(alert_id)

    def trim(self, before: Instant) -> None:
        """Retire the alerts raised before a time to the record, unless they still await a person."""
        old = {alert.id for alert in self._alerts.models(Alert) if alert.at < before} - self.awaiting().keys()
        for number, alert_id in self._order.everything().items():
            if alert_id.decode() in old:
                self._retire(number, alert_id.decode())
        for acknowledged, value in self._acknowledgements.everything().items():
            if Acknowledgement.model_validate_json(value).at < before:
                self._acknowledgements.retire(acknowledged)

    def _retire(self, number: str, alert_id: str) -> None:
        self._order.delete(number)
        self._alerts.retire(alert_id)
        self._acknowledgements.retire(alert_id)
        self.stop_awaiting(alert_id)
