"""Revised prices. A file's name says when it was made, and not which interval it revises."""

from prudentials.market_time import Instant
from prudentials.state.loads.nemweb import FetchedRevisions
from prudentials_services.ingest.nemweb.delivery import deliver
from prudentials_services.ingest.nemweb.reports import ReportFile
from prudentials_services.ingest.nemweb.watch import FILES_IN_A_TURN, ReportWatch


class RevisionWatch(ReportWatch):
    def take(self, fetched: FetchedRevisions, start: Instant, until: Instant, opened: Instant) -> bool:
        """Fetch a few of the files made after `start` and by `until`, oldest first. Return whether any was had."""
        self._list_current(self._every)
        done = fetched.after(start)
        wanted = [file for file in self._files if start < file.end <= until and file.name not in done]
        self._forget_failures_but(file.name for file in wanted)
        due = [file for file in wanted if self._is_due(file.name)][:FILES_IN_A_TURN]
        taken = [file for file in due if self._take_revision(file, opened)]
        for file in taken:
            fetched.note(file.name, file.end)
        return bool(taken)

    def _take_revision(self, file: ReportFile, opened: Instant) -> bool:
        """A price from before the ledger opened would move the opening, so it is left out."""
        if (body := self._get(self.report.current, file.name)) is None:
            return False
        if refused := deliver(self._publisher, {file: body}, after=opened):
            self._fail(file.name, refused[file])
            return False
        self._counters.loaded.inc()
        self._latest = max(file, self._latest or file)
        self._failing.pop(file.name, None)
        return True
