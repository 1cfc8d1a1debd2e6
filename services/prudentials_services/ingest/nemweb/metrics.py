"""The poller's Prometheus metrics, in the process's default registry."""

from typing import NamedTuple

from prometheus_client import Counter, Gauge

from prudentials.state.loads.nemweb import PollerStatus

_FILES = Counter("prudentials_nemweb_files", "Files loaded, and requests that failed.", ["report", "outcome"])
_MISSING = Gauge("prudentials_nemweb_missing_intervals", "Intervals that have not been fetched.", ["report"])
_FAILING = Gauge("prudentials_nemweb_failing", "1 while it cannot be fetched, or is stale.", ["report"])


class FileCounts(NamedTuple):
    loaded: Counter
    failed: Counter


def files(report: str) -> FileCounts:
    return FileCounts(_FILES.labels(report, "loaded"), _FILES.labels(report, "failed"))


def report(status: PollerStatus) -> None:
    for each in status.reports:
        _MISSING.labels(each.report).set(each.missing)
        _FAILING.labels(each.report).set(each.error is not None)
