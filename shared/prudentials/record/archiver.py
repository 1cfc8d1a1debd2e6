"""The archive service: moves commits from Redis to the record, rebuilds Redis when it is lost, and has it trimmed."""

import time
from collections.abc import Callable
from contextlib import suppress
from threading import Event
from typing import Any, cast

import structlog
from redis import Redis, RedisError

from prudentials.errors import RefusedError, UnavailableError
from prudentials.market_time import Day, day_at
from prudentials.record.commit_log import CommitLogWriter
from prudentials.record.folder import RecordFolder
from prudentials.record.image import Factories
from prudentials.record.rebuild import begin_record, rebuild
from prudentials.record.trimming import trim_due, trim_topics
from prudentials.runtime import versions
from prudentials.runtime.process.disks import explained, fault_of_disk
from prudentials.runtime.process.health import (
    ARCHIVE,
    SILENT_SECONDS,
    Health,
    Metrics,
    clear_health,
    silent,
    write_health,
)
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.progress import progress_key
from prudentials.runtime.recording import REBUILDING, RecordMark, commits_key, mark_key
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.topics import Publisher, Topics
from prudentials.state.views import Views

_IDLE_MS = 200
_COMMITS_AT_ONCE = 64
_CHORE_SECONDS = _RETRY_SECONDS = 1
_CHECK_TOPICS_SECONDS = 60
# The last commit archived stays, so that a Redis that has lost writes can be told from one that has not.
_ARCHIVED = """
if redis.call('HEXISTS', KEYS[1], 'record') == 1 then
    redis.call('HSET', KEYS[1], 'archived', ARGV[1])
    redis.call('XTRIM', KEYS[2], 'MINID', '0-' .. ARGV[1])
end
"""
_DIVERGED = "Redis has lost writes that the record holds, or is an older copy. Run `prudentials rebuild`."
_UNMARKED = "Redis holds state that did not come from the record in {}. `prudentials rebuild` replaces that state."

log = structlog.get_logger(service=ARCHIVE)


class Archiver:
    def __init__(self, redis: Redis, settings: Settings, topics: Topics, factories: Factories) -> None:
        self._redis, self._settings, self._topics, self._factories = redis, settings, topics, factories
        self._namespace, self.folder = settings.namespace, RecordFolder.of(settings)
        self._metrics = Metrics(ARCHIVE)
        self._writer: CommitLogWriter | None = None
        self._health, self._turned_at, self._chores_at = silent(ARCHIVE), 0.0, -float("inf")
        self._trimmed_on: Day | None = None
        self._check_topics_at = 0.0
        self._topics_fault: str | None = None
        self.active = False
        self.snapshot_error: str | None = None
        self.meters_error: Callable[[], str | None] = lambda: None

    @property
    def health(self) -> Health:
        """Return this worker's own health. A standby is healthy, and so is a worker that is rebuilding."""
        recent = time.monotonic() - self._turned_at < SILENT_SECONDS or self._health.error == REBUILDING
        return self._health if recent else silent(ARCHIVE)

    def run(self, stop: Event) -> None:
        """Stand by until the record's lock is free, then archive. Stop only once every commit is on the disk."""
        while not stop.is_set():
            with self.folder.lock() as self.active:
                while self.active and not stop.is_set():
                    self._turn(stop)
                if self.active:
                    self._sign_off()
            self._health, self._turned_at = Health(service=ARCHIVE, ok=True), time.monotonic()
            stop.wait(_RETRY_SECONDS)

    def _sign_off(self) -> None:
        try:
            self.drain()
            clear_health(self._redis, self._namespace, ARCHIVE)
        except (RedisError, RefusedError, UnavailableError, OSError) as error:
            cause = explained(error, self.folder.path)
            log.error("Stopped, and the latest commits may be only in Redis. Keep its files.", cause=cause)

    def _turn(self, stop: Event) -> None:
        try:
            mark = self.open()
            self._copy(_IDLE_MS)
            if time.monotonic() - self._chores_at >= _CHORE_SECONDS:
                self._chores_at = time.monotonic()
                self._trim_state()
                trim_topics(self._redis, self._settings, self._topics)
                self._report(self._fault(), mark.commits - mark.archived)
        except Exception as error:
            cause = explained(error, self.folder.path)
            if cause != self._health.error:
                trace = None if isinstance(error, RefusedError) else if_defect(error)  # a damaged record is refused
                log.error("Failed, and will try again", cause=cause, exc_info=trace)
            self._writer = None
            self._metrics.failures.inc()
            with suppress(RedisError):
                self._report(cause, self._health.lag)
            stop.wait(_RETRY_SECONDS)

    def _fault(self) -> str | None:
        """Say what needs an operator, though commits are still being archived."""
        if time.monotonic() >= self._check_topics_at:
            self._check_topics_at, self._topics_fault = time.monotonic() + _CHECK_TOPICS_SECONDS, None
            try:
                self._topics.check_settings()
            except UnavailableError as error:
                self._check_topics_at, self._topics_fault = 0, str(error)
        return fault_of_disk(self.folder.path) or self.snapshot_error or self.meters_error() or self._topics_fault

    def _report(self, error: str | None, lag: int) -> None:
        self._metrics.lag.set(lag)
        self._health = Health(service=ARCHIVE, ok=error in (None, REBUILDING), error=error, lag=lag)
        self._turned_at = time.monotonic()
        write_health(self._redis, self._namespace, self._health)

    def check(self) -> RecordMark | None:
        """Refuse a Redis and a folder that do not belong together."""
        mark = RecordMark.read(self._redis, self._namespace)
        if mark and mark.record and not (self._writer and self._writer.record_id == mark.record):
            versions.steps_from(mark.format or versions.FORMAT, f"The state in {self._namespace}")
            self.folder.check_holds(mark)
        if not mark and self.folder.commit_log.record_id() and self._redis.exists(progress_key(self._namespace)):
            raise RefusedError(_UNMARKED.format(self.folder.path))
        return mark

    def open(self) -> RecordMark:
        """Begin a record if there is none. Rebuild Redis if that was asked for, or it is empty, or is outdated."""
        mark = self.check()
        if mark and mark.generation and mark.format == versions.FORMAT:
            if not self._continues(mark):
                raise UnavailableError(_DIVERGED)
            return mark
        if self.folder.commit_log.record_id() is None:
            begin_record(self._redis, self._namespace, self.folder)
        else:
            log.warning("Rebuilding Redis from the record", folder=str(self.folder.path))
        self._report(REBUILDING, 0)
        self.drain()
        self._writer = None
        rebuild(self._redis, self._namespace, self._topics, self.folder, self._factories)
        self._report(None, 0)
        return self.open()

    def drain(self) -> None:
        """Archive all that Redis has committed, if it follows on from the record."""
        mark = RecordMark.read(self._redis, self._namespace)
        while mark and mark.record and self._continues(mark) and self._copy(None):
            mark = RecordMark.read(self._redis, self._namespace)

    def _continues(self, mark: RecordMark) -> bool:
        writer = self._writer = self._writer or CommitLogWriter(self.folder.commit_log)
        if mark.record != writer.record_id:
            return False
        if mark.archived == writer.number:
            return True
        last = f"0-{writer.number}"
        found: Any = self._redis.xrange(commits_key(self._namespace), last, last)
        if same := bool(found) and found[0][1][b"commit"] == writer.latest:
            self._note_archived(writer.number)
        return same

    def _copy(self, wait_ms: int | None) -> bool:
        assert self._writer
        after = {commits_key(self._namespace): f"0-{self._writer.number}"}
        found: Any = self._redis.xread(cast("Any", after), _COMMITS_AT_ONCE, wait_ms)
        if not found:
            return False
        started, entries = time.monotonic(), found[0][1]
        if int(entries[0][0][2:]) != self._writer.number + 1:
            raise UnavailableError(_DIVERGED)
        self._writer.append(fields[b"commit"] for _, fields in entries)
        self._note_archived(self._writer.number)
        self._metrics.events.inc(len(entries))
        self._metrics.batch_seconds.observe(time.monotonic() - started)
        return True

    def _note_archived(self, number: int) -> None:
        mark_archived = self._redis.register_script(_ARCHIVED)
        mark_archived(keys=[mark_key(self._namespace), commits_key(self._namespace)], args=[number])

    def _trim_state(self) -> None:
        """Publish a trim if one is due. This looks once each market day."""
        views = Views(self._redis, self._namespace)
        tick = views.tick
        if tick and day_at(tick.end) != self._trimmed_on:
            if trim := trim_due(views, self._settings):
                Publisher(self._topics).publish(trim)
            self._trimmed_on = day_at(tick.end)
