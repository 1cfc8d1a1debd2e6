"""The Prometheus metrics that every service has. They are in the process's default registry."""

from prometheus_client import Counter, Gauge, Histogram

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)

_EVENTS = Counter("prudentials_events", "Messages, files or requests handled.", ["service"])
_ERRORS = Counter("prudentials_errors", "Inputs refused, and failures of the service itself.", ["service", "kind"])
_LAG = Gauge("prudentials_lag", "Messages or files waiting for the service.", ["service"])
_BATCH = Histogram("prudentials_batch_seconds", "Time to handle and commit a batch.", ["service"], buckets=_BUCKETS)


class Metrics:
    """Exposes one service's series at zero from the start, so that the first error shows as an increase."""

    def __init__(self, service: str) -> None:
        self.events = _EVENTS.labels(service)
        self.refusals = _ERRORS.labels(service, "refused")
        self.failures = _ERRORS.labels(service, "failed")
        self.lag = _LAG.labels(service)
        self.batch_seconds = _BATCH.labels(service)
