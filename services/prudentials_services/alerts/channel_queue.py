"""Sends the alerts that wait for one channel, and retries them. An alert is logged as delivered only once sent."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from threading import Event, Lock
from typing import Any

import structlog

from prudentials.state.notices.alerts import MOST_ALERTS, StoredAlerts
from prudentials.state.notices.deliveries import ChannelStatus
from prudentials_services.alerts import metrics
from prudentials_services.alerts.channels import DeliveryError, send_alerts
from prudentials_services.alerts.config import Setup
from prudentials_services.alerts.delivery_log import DeliveryLog
from prudentials_services.alerts.message import OutgoingAlert

MOST_AT_ONCE = 1000
_POLL_SECONDS = 0.05
_MOST_DOUBLINGS = 6
_MOST_GROUP_WAITS = 5
_ATTEMPTS_LOGGED = 8


def back_off(first_seconds: float, failures: int) -> float:
    """Return the seconds to wait before the next attempt. The wait doubles with each failure, up to a limit.

    >>> [back_off(2, failures) for failures in (1, 2, 3, 7, 1000)]
    [2, 4, 8, 128, 128]
    """
    return first_seconds * (1 << min(failures - 1, _MOST_DOUBLINGS))


@dataclass(eq=False)
class QueuedAlert:
    item: OutgoingAlert
    queued_at: int
    attempts: int = 0

    @property
    def is_worth_logging(self) -> bool:
        """The log is kept for good, so a long outage is written only at the 16th attempt, the 32nd, and so on."""
        return self.attempts <= _ATTEMPTS_LOGGED or self.attempts.bit_count() == 1


class ChannelQueue:
    """Each queue runs in its own thread, so that a slow channel delays no other."""

    def __init__(
        self, name: str, setup: Setup, alerts: StoredAlerts, delivery_log: DeliveryLog, holds_lease: Callable[[], bool]
    ) -> None:
        self.name, self._channel, self._config = name, setup.channels[name], setup.config
        self._alerts, self._delivery_log, self._holds_lease = alerts, delivery_log, holds_lease
        self._log = structlog.get_logger(channel=name)
        self._delivered, self._failed = metrics.attempts(name)
        self._lock = Lock()
        self._queue: list[QueuedAlert] = []
        self._due = self._group_by = math.inf
        self._failures = 0
        self._error: str | None = None
        self._delivered_at: int | None = None
        self.fault: Exception | None = None  # what ended its thread

    def add(self, waiting: Iterable[QueuedAlert]) -> None:
        """Queue alerts, and try the whole queue soon, even if the channel is failing."""
        pause = self._config.group_seconds if self._channel.groups else 0
        with self._lock:
            self._queue = [*self._queue, *waiting][-MOST_ALERTS:]
            self._group_by = min(self._group_by, time.monotonic() + _MOST_GROUP_WAITS * pause)
            self._due = min(self._group_by, time.monotonic() + pause)

    def note_delivery(self, delivered_at: int) -> None:
        """Keep the time of the latest delivery, whether this queue made it or one before a restart did."""
        with self._lock:
            self._delivered_at = max(delivered_at, self._delivered_at or 0)

    def status(self) -> ChannelStatus:
        queue, retry_in = self._queue, max(0, self._due - time.monotonic())
        return ChannelStatus(
            name=self.name,
            kind=self._channel.kind,
            waiting=len(queue),
            waiting_since=min((each.queued_at for each in queue), default=None),
            delivered_at=self._delivered_at,
            error=self._error,
            next_try_at=int(time.time() + retry_in) if self._error and retry_in < math.inf else None,
        )

    def run(self, stop: Event) -> None:
        try:
            while not stop.wait(_POLL_SECONDS):
                if self._due <= time.monotonic():
                    self._send_queued(stop)
        except Exception as error:  # the alert sender starts again from the delivery log
            self.fault = error

    def _send_queued(self, stop: Event) -> None:
        """Try every queued alert, oldest first. An alert never overtakes an earlier one about the same subject."""
        with self._lock:
            self._due = self._group_by = math.inf
            waiting = list(self._queue)
        waiting = self._without_answered(waiting)
        held: set[str] = set()
        error = None
        size = MOST_AT_ONCE if self._channel.groups else 1
        for batch in (waiting[start : start + size] for start in range(0, len(waiting), size)):
            if stop.is_set() or not self._holds_lease():
                break
            subject = batch[0].item.alert.subject_id
            if subject not in held and (failure := self._send(batch)):
                error = str(failure)
                held.add(subject)
                if failure.channel_down:
                    break
        self._schedule_retry(error)

    def _without_answered(self, waiting: list[QueuedAlert]) -> list[QueuedAlert]:
        escalations = [each for each in waiting if each.item.after_minutes]
        awaited = self._alerts.are_awaiting([each.item.alert.id for each in escalations])
        answered = [each for each, is_awaited in zip(escalations, awaited, strict=True) if not is_awaited]
        self._finish(answered, state="dropped")
        dropped = set(answered)
        return [each for each in waiting if each not in dropped]

    def _send(self, batch: list[QueuedAlert]) -> DeliveryError | None:
        for each in batch:
            each.attempts += 1
        logged, now = [each for each in batch if each.is_worth_logging], int(time.time())
        self._note(logged, tried_at=now)
        if failure := send_alerts(self._channel, [each.item for each in batch]):
            self._failed.inc()
            self._note(logged, error=str(failure))
            return failure
        self._delivered.inc()
        self.note_delivery(delivered_at := int(time.time()))
        self._finish(batch, state="delivered", tried_at=now, delivered_at=delivered_at, grouped_with=len(batch) - 1)
        return None

    def _note(self, waiting: list[QueuedAlert], **change: Any) -> None:
        self._delivery_log.note(self.name, [(each.item, {"attempts": each.attempts} | change) for each in waiting])

    def _finish(self, waiting: list[QueuedAlert], **change: Any) -> None:
        self._note(waiting, **change)
        done = set(waiting)
        with self._lock:
            self._queue = [each for each in self._queue if each not in done]

    def _schedule_retry(self, error: str | None) -> None:
        if error and error != self._error:
            self._log.error("Could not deliver alerts, and will keep trying", cause=error)
        elif self._error and not error:
            self._log.info("Delivering alerts again")
        self._error, self._failures = error, self._failures + 1 if error else 0
        with self._lock:
            if self._queue and self._due == math.inf:
                self._due = time.monotonic() + back_off(self._config.retry_seconds, max(1, self._failures))
