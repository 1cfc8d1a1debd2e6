"""What the NEMWEB poller has fetched, and how it is faring."""

from collections import Counter
from typing import cast

from pydantic import Field
from redis import Redis

from prudentials.events.fields import Model
from prudentials.market_time import DAY, SLOT, Day, Instant, day_at, day_ended, midnight
from prudentials.runtime.state import State

SERVICE = "nemweb"
_STATUS_SECONDS = 15 * 60
_ARCHIVE_BIT = 1 << DAY // SLOT


class ReportStatus(Model):
    report: str
    latest: str | None = Field(None, description="The newest file fetched since the poller started.")
    missing: int = Field(0, description="Intervals that have ended and have not been fetched.")
    error: str | None = None


class PollerStatus(Model):
    reports: list[ReportStatus] = Field([], description="Empty while it waits.")
    waiting: str | None = Field(None, description="Why it is fetching nothing.")


def _status_key(namespace: str) -> str:
    return f"{namespace}:runtime:nemweb"


def write_poller(redis: Redis, namespace: str, status: PollerStatus) -> None:
    redis.set(_status_key(namespace), status.model_dump_json(), ex=_STATUS_SECONDS)


def clear_poller(redis: Redis, namespace: str) -> None:
    redis.delete(_status_key(namespace))


def read_poller(redis: Redis, namespace: str) -> PollerStatus | None:
    """Return the poller's status, or None when no poller is running."""
    stored = cast("bytes | None", redis.get(_status_key(namespace)))
    return PollerStatus.model_validate_json(stored) if stored else None


class Fetched:
    """The files fetched of one report: for each day, a bit for every five minutes and one for the day's archive.

    It is part of the record, so after a restore the poller fetches exactly what the backup lacks.
    """

    def __init__(self, nemweb: State, report: str) -> None:
        self._table = nemweb.table(report)
        self._days = {int(day): int(mask, 16) for day, mask in self._table.everything().items()}

    def has(self, end: Instant) -> bool:
        return bool(self._days.get(day_ended(end), 0) & _bit(end))

    @property
    def latest(self) -> Instant | None:
        """Return the end of the newest interval that has been fetched."""
        intervals = {day: mask & ~_ARCHIVE_BIT for day, mask in self._days.items()}
        return max((midnight(day) + mask.bit_length() * SLOT for day, mask in intervals.items() if mask), default=None)

    def has_archive(self, day: Day) -> bool:
        return bool(self._days.get(day, 0) & _ARCHIVE_BIT)

    def note(self, end: Instant) -> None:
        self._set(day_ended(end), _bit(end))

    def note_archive(self, day: Day) -> None:
        self._set(day, _ARCHIVE_BIT)

    def missing(self, start: Instant, end: Instant) -> Counter[Day]:
        """Count, for each day, the unfetched intervals that end after `start` and by `end`."""
        days = range(day_at(start), day_ended(end) + 1)
        wanted = {day: _ended_by(day, end) & ~_ended_by(day, start) for day in days}
        return +Counter({day: (bits & ~self._days.get(day, 0)).bit_count() for day, bits in wanted.items()})

    def forget_before(self, first: Day) -> None:
        for day in [day for day in self._days if day < first]:
            del self._days[day]
            self._table.delete(str(day))

    def _set(self, day: Day, bit: int) -> None:
        self._days[day] = self._days.get(day, 0) | bit
        self._table.put(str(day), b"%x" % self._days[day])


class FetchedRevisions:
    """The files of revised prices that have been fetched, by name. Many can be made in one second."""

    def __init__(self, nemweb: State) -> None:
        self._table = nemweb.table("revisions")

    def after(self, start: Instant) -> set[str]:
        """Return the names of the files made after `start`, and forget the other files."""
        made = {name: int(time) for name, time in self._table.everything().items()}
        for name in [name for name, time in made.items() if time <= start]:
            self._table.delete(name)
        return {name for name, time in made.items() if time > start}

    def note(self, name: str, made: Instant) -> None:
        self._table.put(name, b"%d" % made)


def _bit(end: Instant) -> int:
    return 1 << (end - midnight(day_ended(end)) - 1) // SLOT


def _ended_by(day: Day, time: Instant) -> int:
    return (1 << min(max(time - midnight(day), 0), DAY) // SLOT) - 1
