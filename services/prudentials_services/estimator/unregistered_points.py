"""Readings for points that nobody has registered. They are kept, and count once the point is."""

from collections.abc import Iterable
from itertools import islice

from prudentials.events.control import Problem
from prudentials.events.inputs.readings import METER_TOTALS
from prudentials.rules.energy.nmis import near_misses
from prudentials.rules.energy.series import subject_of
from prudentials.runtime.state import State
from prudentials.state.energy.estimates import Estimates
from prudentials.state.energy.readings import BlockSummary
from prudentials.state.loads.problems import problem_table
from prudentials.wording import count_of, some_of

_WORDS = {"metering": ("metering", "unknown_point"), "scada": ("SCADA", "unknown_scada")}


class UnregisteredPoints:
    def __init__(self, state: State, estimates: Estimates) -> None:
        self._estimates, self._problems = estimates, problem_table(state)
        self._tables = {subject: state.table(f"series:{subject}") for subject in _WORDS}
        self.seen = {subject: set(map(str.upper, table.fields())) for subject, table in self._tables.items()}
        self._flags = state.table("unregistered")
        self._has_meters = self._flags.get("has_meters") is not None
        self.stale = False

    def saw(self, entry: BlockSummary) -> None:
        subject = subject_of(entry.stream)
        if entry.stream == METER_TOTALS:
            if not self._has_meters:
                self._flags.put("has_meters", b"")
                self._has_meters = self.stale = True
        elif subject in _WORDS and (new := entry.ids - self.seen[subject]):
            self.seen[subject] |= new
            for name in new:
                self._tables[subject].put(name, b"")
            self.stale = True

    def withdrew(self, entries: Iterable[BlockSummary]) -> None:
        """Forget the unregistered series that have no readings left."""
        gone = {(subject_of(entry.stream), name) for entry in entries for name in entry.ids}
        gone &= {(subject, name) for subject in _WORDS for name in self._unregistered(subject)}
        readings = self._estimates.readings
        for day in readings.days() if gone else ():
            for entry in readings.entries(day).values():
                gone -= {(subject_of(entry.stream), name) for name in entry.ids}
        for subject, name in gone:
            self.seen[subject].remove(name)
            self._tables[subject].delete(name)
        self.stale = True

    def _unregistered(self, subject: str) -> set[str]:
        points = self._estimates.points
        return self.seen[subject] - (points.point_numbers if subject == "metering" else points.scada_numbers).keys()

    def _to_report(self, subject: str) -> set[str]:
        """In a system with meters, an id in NEM12 may be a meter's, and the meters service says if it is not."""
        names, readings = self._unregistered(subject), self._estimates.readings
        for day in readings.days() if names and self._has_meters else ():
            names.difference_update(*(e.ids for e in readings.entries(day).values() if e.stream.startswith("channel/")))
        return names

    def _near_misses(self) -> str:
        found = islice(near_misses(self._estimates.points.point_ids, self.seen["metering"]), 3)
        return "".join(f" Note that {what}." for _, what in found)

    def report(self) -> None:
        for subject, (readings, kind) in _WORDS.items() if self.stale else ():
            if names := self._to_report(subject):
                message = (
                    f"There is {readings} for {count_of(len(names), 'id')} that no points table names: "
                    f"{some_of(names, 10)}. It is kept, and counts for nobody until a points row is added."
                )
                message += self._near_misses() if subject == "metering" else ""
                self._problems.put_model(f"unknown/{subject}", Problem(kind=kind, message=message))
            else:
                self._problems.delete(f"unknown/{subject}")
        self.stale = False
