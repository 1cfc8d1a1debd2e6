"""Call notices, defaults, reviews and alarms, as their services keep them."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Generic, TypeVar

from prudentials.events.control import Tick
from prudentials.events.fields import Model
from prudentials.events.notices.alarms import Alarm
from prudentials.events.notices.defaults import Default
from prudentials.events.notices.notice import CallNotice, Notice, Review
from prudentials.market_time import Instant, iso
from prudentials.money import Dollars
from prudentials.runtime.state import State

S = TypeVar("S", CallNotice, Review, Alarm)


class StoredSubjects(Generic[S]):
    """Every subject of one kind by its id, and the open ones by what they are about: at most one for each."""

    def __init__(self, state: State, name: str, kind: type[S]) -> None:
        self._kind: type[S] = kind
        self._all = state.table(name)
        self._open_ids = state.table(f"{name}-open")
        self._meta = state.table(f"{name}-meta")

    @cached_property
    def _live(self) -> bool:
        return bool(self._meta.get("live"))

    @cached_property
    def open(self) -> dict[str, S]:
        ids = self._open_ids.everything()
        stored = self._all.get_many(subject_id.decode() for subject_id in ids.values())
        kind = self._kind
        subjects = {about: kind.model_validate_json(value) for about, value in zip(ids, stored, strict=True) if value}
        # For a reader in another process, one may have closed between the two reads.
        return {about: subject for about, subject in subjects.items() if subject.is_open}

    def get(self, subject_id: str) -> S | None:
        return self._all.get_model(subject_id, self._kind)

    def open_for(self, about: str) -> S | None:
        """Read one open subject without the rest."""
        subject_id = self._open_ids.get(about)
        return self.get(subject_id.decode()) if subject_id else None

    def count_open(self) -> int:
        return len(self._open_ids.fields())

    def every(self) -> list[S]:
        """List the subjects, oldest first."""
        return oldest_first(self._all.models(self._kind))

    def of_company(self, company_id: str) -> list[S]:
        """List one company's subjects, oldest first. An id ends with its company's, so the rest need not be read."""
        stored = self._all.get_many(name for name in self._all.fields() if name.endswith(f"-{company_id}"))
        subjects = (self._kind.model_validate_json(value) for value in stored if value)
        return oldest_first(subject for subject in subjects if subject.company_id == company_id)

    def new_id(self, prefix: str, time: Instant, about: str) -> str:
        """Make an id such as call-20220519T161000-COASTAL. A second id in that second has .2 after the time."""
        self._all.index()
        stamp = iso(time)[:19].replace("-", "").replace(":", "")
        subject_id, count = f"{prefix}-{stamp}-{about}", 1
        while self._all.get(subject_id):
            count += 1
            subject_id = f"{prefix}-{stamp}.{count}-{about}"
        return subject_id

    def write(self, about: str, subject: S, tick: Tick) -> Notice:
        """Store a subject as it now stands, and return the notice that says so."""
        self._all.put_model(subject.id, subject)
        if subject.is_open:
            self.open[about] = subject
            self._open_ids.put(about, subject.id.encode())
        else:
            self.open.pop(about, None)
            self._open_ids.delete(about)
        return Notice(subject=subject, history=tick.history)

    def amend(self, about: str, subject: S) -> None:
        """Store a change that neither opens nor closes the subject."""
        self._all.put_model(subject.id, subject)
        if subject.is_open:
            self.open[about] = subject

    def trim(self, before: Instant, but_for: Collection[str | None] = ()) -> list[S]:
        """Retire to the record the subjects that closed before a time, and return them."""
        closed = (each for each in self._all.models(self._kind) if not each.is_open and each.id not in but_for)
        old = [each for each in closed if (each.closed_at or before) < before]
        for subject in old:
            self._all.retire(subject.id)
        return old

    def announce(self, tick: Tick) -> list[Notice]:
        """Return a notice for each subject that history left open, at the first live tick. History alerts nobody."""
        if self._live != tick.history:
            return []
        self._live = not tick.history
        self._meta.put("live", b"1" if self._live else b"")
        return [Notice(subject=self.open[about]) for about in sorted(self.open)] if self._live else []


def stored_call_notices(calls: State) -> StoredSubjects[CallNotice]:
    return StoredSubjects(calls, "notices", CallNotice)


def stored_alarms(calls: State) -> StoredSubjects[Alarm]:
    return StoredSubjects(calls, "alarms", Alarm)


def stored_reviews(reviews: State) -> StoredSubjects[Review]:
    return StoredSubjects(reviews, "reviews", Review)


def oldest_first(subjects: Iterable[S]) -> list[S]:
    return sorted(subjects, key=lambda subject: (subject.opened_at, subject.company_id or "", subject.id))


class QuietPeriod(Model):
    """The time after a cancellation in which only a material worsening raises a new notice."""

    until: Instant
    excess: Dollars  # outstandings less the trading limit, at the cancellation


def quiet_periods(calls: State) -> dict[str, QuietPeriod]:
    """Return the quiet periods by company."""
    return {name: QuietPeriod.model_validate_json(each) for name, each in calls.table("quiet").everything().items()}


def record_withdrawal(subjects: StoredSubjects[S], about: str, withdrawn: S, tick: Tick) -> Notice:
    """Store a withdrawn subject, which may have closed since and been followed by another open one."""
    if about in subjects.open and subjects.open[about].id == withdrawn.id:
        return subjects.write(about, withdrawn, tick)
    subjects.amend(about, withdrawn)
    return Notice(subject=withdrawn, history=tick.history)


class StoredDefaults:
    def __init__(self, calls: State) -> None:
        self._all, self._open_ids = calls.table("defaults"), calls.table("defaults-open")
        found = filter(None, (self.get(name.decode()) for name in self._open_ids.everything().values()))
        # By company.
        self.open = {default.company_id: default for default in found if default.is_open}

    def get(self, default_id: str) -> Default | None:
        return self._all.get_model(default_id, Default)

    def every(self) -> list[Default]:
        """List the defaults, newest first."""
        return sorted(self._all.models(Default), key=lambda default: (default.recorded_at, default.id), reverse=True)

    def put(self, default: Default) -> None:
        self._all.put_model(default.id, default)
        if default.is_open:
            self.open[default.company_id] = default
            self._open_ids.put(default.company_id, default.id.encode())
        elif self.open.get(default.company_id, default).id == default.id:
            self.open.pop(default.company_id, None)
            self._open_ids.delete(default.company_id)
