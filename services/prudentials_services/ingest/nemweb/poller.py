"""Polls NEMWEB. A file is noted as fetched only once it is published, and a file fetched twice counts once."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from threading import Event

import structlog
from redis import Redis, RedisError

from prudentials.market_time import Instant, day_ended
from prudentials.runtime.process.health import INGEST, Metrics
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.recording import is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.store import keep
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.loads import nemweb
from prudentials.state.loads.feeds import interval_feeds
from prudentials.state.loads.loads import StoredLoads
from prudentials.state.trims import last_trim
from prudentials.state.views import Views
from prudentials_services.ingest.nemweb import metrics
from prudentials_services.ingest.nemweb.site import FIRST_WAIT_SECONDS, PRICES, REPORTS, REVISIONS, Site
from prudentials_services.ingest.nemweb.watch import PollState, ReportWatch, RevisionWatch
from prudentials_services.ingest.reporting import Backlog

WAITING = "It waits for the ledger to open. Load the history, or set PRUDENTIALS_NEMWEB_FROM to fetch that too."
_LOOK_SECONDS = 5
_NETWORK_WAIT_SECONDS = 120

_log = structlog.get_logger(service=nemweb.SERVICE)


class Poller:
    def __init__(
        self,
        redis: Redis,
        settings: Settings,
        publisher: Publisher,
        site: Site,
        clock: Callable[[], float] = time.time,
        backlog: Backlog | None = None,
    ) -> None:
        self._redis, self._settings, self._namespace = redis, settings, settings.namespace
        self._watches = [ReportWatch(report, site, publisher, settings.nemweb_seconds, clock) for report in REPORTS]
        self._revisions = RevisionWatch(REVISIONS, site, publisher, settings.nemweb_seconds, clock)
        self._clock, self._backlog = clock, backlog or Backlog()
        self._failing_since: float | None = None

    def poll(self) -> bool:
        """Fetch a little of each report. Return whether anything was fetched, in which case more may be waiting."""
        if is_rebuilding(self._redis, self._settings):
            return False
        began = time.monotonic()
        # It is read afresh, since a rebuild or another poller may have changed it.
        own = State(self._redis, self._namespace, nemweb.SERVICE)
        if (start := self._start(own)) is None:
            nemweb.write_poller(self._redis, self._namespace, nemweb.PollerStatus(waiting=WAITING))
            return False
        is_live, busy, reports = self._views.loads.clock().is_live, False, []
        for watch in self._watches:
            poll_state = PollState(start, is_live, nemweb.Fetched(own, watch.report.name))
            poll_state.fetched.forget_before(day_ended(start))
            busy |= watch.fetch_some(poll_state)
            if own.changed:
                keep(self._redis, self._namespace, own)
            reports.append(watch.status(poll_state))
        busy = busy or self._take_revisions(own, start)
        if not (self._may_yet_succeed(reports) or busy):
            self._backlog.clear_at = began
        reports.append(self._revisions.report_status())
        metrics.report(status := nemweb.PollerStatus(reports=reports))
        nemweb.write_poller(self._redis, self._namespace, status)
        return busy

    def _may_yet_succeed(self, reports: list[nemweb.ReportStatus]) -> bool:
        """Say whether a failure is recent enough to wait for. A machine that has just started may lack its network."""
        if not any(report.error and report.missing for report in reports):
            self._failing_since = None
            return False
        self._failing_since = self._failing_since or self._clock()
        return self._clock() - self._failing_since < _NETWORK_WAIT_SECONDS

    def _take_revisions(self, own: State, start: Instant) -> bool:
        """Fetch revisions no further ahead than the prices, since any price can move the clock."""
        opened = self._views.loads.clock().opened
        until = nemweb.Fetched(own, PRICES.name).latest or start
        busy = self._revisions.take(nemweb.FetchedRevisions(own), start, until, opened or start)
        if own.changed:
            keep(self._redis, self._namespace, own)
        return busy

    def _start(self, own: State) -> Instant | None:
        """Return the time to fetch from. It is never before the days that can still be restated."""
        start = self._settings.nemweb_from or own.table("start").get_json("from") or self._where_history_ends(own)
        return None if start is None else max(start, last_trim(self._views.ledger).restate_from)

    def _where_history_ends(self, own: State) -> Instant | None:
        """Return where the loaded history ends, or None until the ledger opens.

        Fetching any sooner would open the ledger today, and the history would then raise no notices.
        """
        sequencer = self._views.sequencer
        if (opened := StoredLoads(sequencer).clock().opened) is None:
            return None
        start = max(opened, min(feed.latest or opened for feed in interval_feeds(sequencer, None)))
        own.table("start").put_json("from", start)
        return start

    @property
    def _views(self) -> Views:
        return Views(self._redis, self._namespace)


def poll(redis: Redis, settings: Settings, publisher: Publisher, stop: Event, backlog: Backlog | None = None) -> None:
    """Poll until `stop` is set."""
    _log.info("Polling", site=settings.nemweb_url)
    with closing(Site(settings.nemweb_url or "", stop)) as site:
        poller = Poller(redis, settings, publisher, site, backlog=backlog)
        while not stop.is_set():
            try:
                stop.wait(0 if poller.poll() else min(_LOOK_SECONDS, settings.nemweb_seconds))
            except Exception as error:
                _log.error("Failed, and will try again", cause=str(error), exc_info=if_defect(error))
                Metrics(INGEST).failures.inc()
                with suppress(RedisError):
                    nemweb.write_poller(
                        redis, settings.namespace, nemweb.PollerStatus(waiting=f"It cannot load a file. {error}")
                    )
                stop.wait(FIRST_WAIT_SECONDS)
    with suppress(RedisError):
        nemweb.clear_poller(redis, settings.namespace)
