"""Decides which of a report's files are wanted next, and fetches them."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import structlog

from prudentials.market_time import DAY, HOUR, SLOT, Day, Instant, day_at, day_ended
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.loads.nemweb import Fetched, FetchedRevisions, ReportStatus
from prudentials.wording import show_age
from prudentials_services.ingest.nemweb import metrics
from prudentials_services.ingest.nemweb.delivery import deliver, unpack
from prudentials_services.ingest.nemweb.site import Backoff, FetchError, Report, ReportFile, Site

FILES_PER_POLL = 12
# Over history the clock does not wait for a gap, so later files wait for one that has failed, up to this many times.
HOLDS_BACK = 5
_GIVE_WAY_SECONDS = 10

_log = structlog.get_logger(service="nemweb")


@dataclass(frozen=True)
class PollState:
    start: Instant  # intervals that end after this are wanted
    is_live: bool
    fetched: Fetched


class ReportWatch:
    def __init__(
        self, report: Report, site: Site, publisher: Publisher, round_seconds: float, clock: Callable[[], float]
    ) -> None:
        self.report, self._site, self._publisher, self._clock = report, site, publisher, clock
        self._every = round_seconds * report.rounds_between_looks
        self._files: list[ReportFile] = []
        self._archives: dict[Day, str] = {}
        self._listed_at: dict[str, float] = {}
        self._failing: dict[str, Backoff] = {}  # by the name of a file or the path of a folder
        self._latest: ReportFile | None = None
        self._counters = metrics.files(report.name)

    def fetch_some(self, poll_state: PollState) -> bool:
        """Fetch only a few files, so that a backlog never delays a new price for long. Return whether any came."""
        now = int(self._clock())
        is_ahead = not self.report.is_forecast and poll_state.fetched.has(now - now % SLOT + SLOT)
        self._list_current(SLOT if is_ahead else self._every)
        if self.report.is_forecast:
            self._forget_failures_but(file.name for file in self._files[-1:])
            return self._take_files([file for file in self._files[-1:] if file != self._latest], None)
        files = [file for file in self._files if file.end > poll_state.start and not poll_state.fetched.has(file.end)]
        days = self._days_wanted(poll_state, files)
        self._forget_failures_but([*(file.name for file in files), *(self._archives[day] for day in days)])
        if poll_state.is_live:
            return self._take_files(files[::-1], poll_state.fetched) or any(
                self._take_day(day, poll_state) for day in days[::-1]
            )
        return self._take_in_order(files, days, poll_state)

    def status(self, poll_state: PollState) -> ReportStatus:
        missing = (
            0 if self.report.is_forecast else poll_state.fetched.missing(poll_state.start, int(self._clock())).total()
        )
        return self.report_status(missing)

    def report_status(self, missing: int = 0) -> ReportStatus:
        errors = [self._site.backoff.error, *(backoff.error for backoff in self._failing.values()), self._staleness()]
        return ReportStatus(
            report=self.report.name,
            latest=self._latest.name if self._latest else None,
            missing=missing,
            error=next(filter(None, errors), None),
        )

    def _staleness(self) -> str | None:
        """Warn if the newest file is old, since a site that has stopped publishing still answers."""
        if not (self._files and (limit := self.report.stale_seconds)):
            return None
        age = int(self._clock()) - self._files[-1].end
        return f"The newest file in {self.report.current} is {show_age(age)} old." if age > limit else None

    # What there is

    def _list_current(self, every: float) -> None:
        if (page := self._page(self.report.current, every)) is None:
            return
        horizon = self._clock() + DAY
        if files := [file for file in self.report.files_in(page) if file.end < horizon]:
            self._files = files
            self._failing.pop(self.report.current, None)
        else:
            self._fail(self.report.current, f"{self.report.current} lists no {self.report.prefix} file.")

    def _days_wanted(self, poll_state: PollState, files: list[ReportFile]) -> list[Day]:
        """Return the days that have an archive, and an interval that the current folder lacks or cannot give."""
        now, offered = int(self._clock()), {file.end for file in files if file.name not in self._failing}
        gaps = poll_state.fetched.missing(poll_state.start, now) - Counter(map(day_ended, offered))
        days = sorted(day for day in gaps if day < day_at(now) and not poll_state.fetched.has_archive(day))
        if not days:
            self._failing.pop(self.report.archive, None)
        elif (page := self._page(self.report.archive, HOUR)) is not None:
            self._archives = self.report.archives_in(page)
            self._failing.pop(self.report.archive, None)
        return [day for day in days if day in self._archives]

    def _page(self, folder: str, every: float) -> str | None:
        """Return a folder's listing, or None if it is not due or could not be fetched."""
        if folder not in self._failing and self._clock() < self._listed_at.get(folder, 0) + every:
            return None
        page = self._get("", folder)
        self._listed_at[folder] = self._clock() if page is not None else 0
        return None if page is None else page.decode(errors="replace")

    # Fetching

    def _take_in_order(self, files: list[ReportFile], days: list[Day], poll_state: PollState) -> bool:
        if self._holds_back(self.report.archive):
            return False
        for day in days:
            if (taken := self._take_day(day, poll_state)) or self._holds_back(self._archives[day]):
                return taken
        held = next((place for place, file in enumerate(files) if self._holds_back(file.name)), len(files))
        return self._take_files(files[: held + 1], poll_state.fetched)

    def _take_files(self, files: list[ReportFile], fetched: Fetched | None) -> bool:
        due = [file for file in files if self._is_due(file.name)][:FILES_PER_POLL]
        got = {file: body for file in due if (body := self._get(self.report.current, file.name)) is not None}
        refused = self._deliver(got, fetched)
        for file, why in refused.items():
            self._fail(file.name, why)
        return len(refused) < len(got)

    def _take_day(self, day: Day, poll_state: PollState) -> bool:
        name = self._archives[day]
        if (archive := self._get(self.report.archive, name)) is None:
            return False
        try:
            members = dict(unpack(self.report, name, archive))
        except FetchError as error:
            self._fail(name, str(error))
            return False
        wanted = {file: body for file, body in members.items() if file.end > poll_state.start}
        refused = self._deliver(
            {file: wanted[file] for file in wanted if not poll_state.fetched.has(file.end)}, poll_state.fetched
        )
        if refused:
            self._fail(name, f"In {name}: {refused[min(refused)]}")
        else:
            poll_state.fetched.note_archive(day)
        return not refused

    def _deliver(self, files: Mapping[ReportFile, bytes], fetched: Fetched | None) -> dict[ReportFile, str]:
        refused = deliver(self._publisher, files) if files else {}
        for file in files.keys() - refused.keys():
            self._counters.loaded.inc()
            self._latest = max(file, self._latest or file) if fetched else file
            self._failing.pop(file.name, None)
            if fetched:
                fetched.note(file.end)
        return refused

    def _get(self, folder: str, name: str) -> bytes | None:
        if not (self._site.is_open and self._is_due(name)):
            return None
        try:
            return self._site.get(folder + name)
        except FetchError as error:
            self._fail(name, str(error))
            return None

    # Failures

    def _is_due(self, name: str) -> bool:
        return name not in self._failing or self._clock() >= self._failing[name].until

    def _holds_back(self, name: str) -> bool:
        return name in self._failing and self._failing[name].failures < HOLDS_BACK

    def _fail(self, name: str, why: str) -> None:
        is_folder = name in (self.report.current, self.report.archive)
        backoff = self._failing.setdefault(name, Backoff(self._site.backoff.longest) if is_folder else Backoff())
        # When the site may be asked again the others go first, so that one bad address cannot keep them all out.
        backoff.fail(self._clock(), why, at_least=self._site.backoff.until + _GIVE_WAY_SECONDS - self._clock())
        self._counters.failed.inc()
        _log.warning("Could not fetch, and will try again", reason=why, seconds=round(backoff.until - self._clock()))

    def _forget_failures_but(self, wanted: Iterable[str]) -> None:
        names = {*wanted, self.report.current, self.report.archive}
        self._failing = {name: backoff for name, backoff in self._failing.items() if name in names}


class RevisionWatch(ReportWatch):
    """Fetches revised prices. A file's name says when it was made, and not which interval it revises."""

    def take(self, fetched: FetchedRevisions, start: Instant, until: Instant, opened: Instant) -> bool:
        """Fetch a few of the files made after `start` and by `until`, oldest first. Return whether any was had."""
        self._list_current(self._every)
        done = fetched.after(start)
        wanted = [file for file in self._files if start < file.end <= until and file.name not in done]
        self._forget_failures_but(file.name for file in wanted)
        due = [file for file in wanted if self._is_due(file.name)][:FILES_PER_POLL]
        taken = [file for file in due if self._take_revision(file, opened)]
        for file in taken:
            fetched.note(file.name, file.end)
        return bool(taken)

    def _take_revision(self, file: ReportFile, opened: Instant) -> bool:
        """Fetch and publish one revision, leaving out a price that would move the ledger's opening earlier."""
        if (body := self._get(self.report.current, file.name)) is None:
            return False
        if refused := deliver(self._publisher, {file: body}, after=opened):
            self._fail(file.name, refused[file])
            return False
        self._counters.loaded.inc()
        self._latest = max(file, self._latest or file)
        self._failing.pop(file.name, None)
        return True
