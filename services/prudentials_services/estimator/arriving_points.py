"""The rows of a long points table, from when they are stored until their energy is restated.

Working out the points again takes as long as there are points. So it is done once for the whole table, and not for each
of its messages.
"""

from collections.abc import Sequence

from prudentials.events.inputs.facts import Fact
from prudentials.rules.energy.points import Points
from prudentials.rules.register.versions import FactBook
from prudentials.runtime.state import State
from prudentials.state.energy.estimates import Estimates


class ArrivingPoints:
    def __init__(self, state: State, estimates: Estimates) -> None:
        self._table, self._estimates = state.table("arriving_points"), estimates
        self._names = {name for field in self._table.fields() for name in self._table.get_json(field)}
        self._before: Points | None = None

    def __bool__(self) -> bool:
        return bool(self._names)

    def add(self, rows: Sequence[Fact]) -> None:
        facts = self._estimates.facts
        if not (new := [row for row in rows if row not in facts.book.copies(row)]):
            return
        if not self:
            self._before = self._estimates.points
        names = facts.add(new)
        self._names.update(names)
        self._table.put_json(names[0], names)
        self._estimates.facts_changed()

    def take_points_before(self) -> Points:
        """Return the points as their energy was last sent. The caller then restates whatever differs."""
        if not self:
            return self._estimates.points
        before = self._before
        if before is None:  # the service has restarted meanwhile
            every = self._estimates.facts.book.every_version()
            before = Points.in_book(FactBook.of(fact for name, fact in every if name not in self._names))
        for field in self._table.fields():
            self._table.delete(field)
        self._names, self._before = set(), None
        return before
