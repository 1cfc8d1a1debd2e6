"""The value of a rule parameter at a time: the latest override in force, else the dated default."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.inputs.facts import Parameter
from prudentials.market_time import ALWAYS, Instant, Span, instant
from prudentials.parameter_list import PARAMETERS
from prudentials.regions import REGIONS

_DEFAULTS = {
    name: [(ALWAYS, definition.value), *sorted((instant(day), value) for day, value in definition.changes.items())]
    for name, definition in PARAMETERS.items()
}


def _start(row: Parameter) -> Instant:
    return row.valid_from or ALWAYS


def _default(name: str, time: Instant) -> tuple[Instant, float]:
    return next(step for step in reversed(_DEFAULTS[name]) if step[0] <= time)


class Parameters:
    """A region's own override beats one for the whole market.

    >>> raised = Parameters([Parameter(parameter="gst", value=0.15, valid_from="2030-07-01")])
    >>> raised.at("gst", instant("2030-06-30")), raised.at("gst", instant("2030-07-01"))
    (0.1, 0.15)
    """

    def __init__(self, overrides: Iterable[Parameter] = ()) -> None:
        self._overrides: dict[tuple[str, str | None], list[Parameter]] = defaultdict(list)
        for row in sorted(overrides, key=_start):
            self._overrides[row.parameter, row.region].append(row)
        self._tables: dict[str, tuple[Ints, Floats]] = {}  # when each changes, and its values in between

    def at(self, name: str, time: Instant, region: str | None = None) -> float:
        row = self.row_at(name, time, region)
        return row.value if row else _default(name, time)[1]

    def row_at(self, name: str, time: Instant, region: str | None = None) -> Parameter | None:
        """A row of AEMO's gives way to a later default, so that last year's report does not keep last year's cap."""
        for rows in (self._overrides.get((name, region)), self._overrides.get((name, None))):
            if rows and (begun := bisect_right(rows, time, key=_start)):
                row = rows[begun - 1]
                return None if row.revised_at and _start(row) < _default(name, time)[0] else row
        return None

    def regions_of(self, name: str) -> list[str]:
        """List the regions that have an override of their own."""
        return [region for region in REGIONS if self._overrides.get((name, region))]

    def times_of(self, name: str) -> list[Instant]:
        """List the times from which a parameter may have another value in some region."""
        rows = (row for region in (None, *REGIONS) for row in self._overrides.get((name, region), ()))
        return sorted({*(start for start, _ in _DEFAULTS[name]), *map(_start, rows)})

    def in_force(self, start: Instant, end: Instant) -> list[Parameter]:
        """List the overrides that apply at some time from `start` to `end`, without where they came from.

        >>> gst = Parameters(Parameter(parameter="gst", value=y / 100, valid_from=f"20{y}-07-01") for y in (10, 20, 30))
        >>> [row.value for row in gst.in_force(instant("2025-01-01"), instant("2025-01-02"))]
        [0.2]
        """
        return [
            Parameter(**row.content)
            for _, rows in sorted(self._overrides.items(), key=lambda item: repr(item[0]))
            for row in rows[max(0, bisect_right(rows, start, key=_start) - 1) : bisect_right(rows, end, key=_start)]
        ]

    def override(self, name: str, time: Instant) -> float | None:
        """Give the value that a row gives the whole market, if one does."""
        return next((row.value for row in reversed(self._overrides.get((name, None), [])) if _start(row) <= time), None)

    def whole(self, name: str, time: Instant) -> int:
        return int(self.at(name, time))

    def over(self, name: str, span: Span) -> Floats:
        """Give a parameter's value for each region (a row) at the start of each interval (a column)."""
        if name not in self._tables:
            times = self.times_of(name)
            values = [[self.at(name, time, region) for time in times] for region in REGIONS]
            self._tables[name] = np.array(times[1:], np.int64), np.array(values, np.float64)
        changes, table = self._tables[name]
        return table.take(changes.searchsorted(span.starts, "right"), axis=1)

    def steps(self, name: str) -> list[Instant]:
        """List the times at which one parameter may change for the whole market."""
        return sorted({*(start for start, _ in _DEFAULTS[name]), *map(_start, self._overrides.get((name, None), ()))})

    def changes(self) -> list[Instant]:
        """List the times at which overrides take effect."""
        return sorted({_start(row) for rows in self._overrides.values() for row in rows})
