"""The alert sender's Prometheus metrics, in the process's default registry."""

import time

from prometheus_client import Counter, Gauge

from prudentials.state.notices.deliveries import SenderStatus

_ATTEMPTS = Counter("prudentials_deliveries", "Messages that a channel took, or did not.", ["channel", "outcome"])
_WAITING = Gauge("prudentials_deliveries_waiting", "Alerts not yet delivered to a channel.", ["channel"])
_OLDEST = Gauge("prudentials_deliveries_waiting_seconds", "How long the oldest of them has waited.", ["channel"])
_IS_SENDING = Gauge("prudentials_courier_on_duty", "1 in the one process that is sending alerts.")
_PROBLEMS = Gauge("prudentials_courier_problems", "Faults in the set-up of alerts, such as having no channel.")


def attempts(channel: str) -> tuple[Counter, Counter]:
    """Return a channel's delivered and failed counters. Both start at zero, so the first failure is an increase."""
    return _ATTEMPTS.labels(channel, "delivered"), _ATTEMPTS.labels(channel, "failed")


def report(status: SenderStatus) -> None:
    _IS_SENDING.set(1)
    _PROBLEMS.set(len(status.problems))
    for channel in status.channels:
        _WAITING.labels(channel.name).set(channel.waiting)
        _OLDEST.labels(channel.name).set(time.time() - channel.waiting_since if channel.waiting_since else 0)


def report_not_sending() -> None:
    _IS_SENDING.set(0)
    _PROBLEMS.set(0)
    _WAITING.clear()
    _OLDEST.clear()
