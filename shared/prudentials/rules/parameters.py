"""The value of a rule parameter at a time: the latest override in force, else the dated default."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.facts import Parameter
from prudentials.market_time import ALWAYS, Instant, Span, instant
from prudentials.parameter_list import PARAMETERS
from prudentials.regions import REGIONS

_DEFAULTS = {
    name: [(ALWAYS, definition.value), *sorted((instant(day), value) for day, value in definition.changes.items())]
    for name, definition in PARAMETERS.items()
}


class Parameters:
    """A region's own override beats one for the whole market.

    >>> raised = Parameters([Parameter(parameter="gst", value=0.15, valid_from="2030-07-01")])
    >>> raised.at("gst", instant("2030-06-30")), raised.at("gst", instant("2030-07-01"))
    (0.1, 0.15)
    """

    def __init__(self, overrides: Iterable[Parameter] = ()) -> None:
        self._overrides: dict[tuple[str, str | None], list[tuple[Instant, float]]] = defaultdict(list)
        for row in sorted(overrides, key=lambda row: row.valid_from or ALWAYS):
            self._overrides[row.parameter, row.region].append((row.valid_from or ALWAYS, row.value))
        self._tables: dict[str, tuple[Ints, Floats]] = {}  # when each changes, and its values in between

    def _steps(self, name: str, region: str | None) -> list[tuple[Instant, float]]:
        """Weakest first."""
        regional = self._overrides.get((name, region), []) if region else []
        return [*_DEFAULTS[name], *self._overrides.get((name, None), []), *regional]

    def at(self, name: str, time: Instant, region: str | None = None) -> float:
        return next(value for start, value in reversed(self._steps(name, region)) if start <= time)

    def whole(self, name: str, time: Instant) -> int:
        return int(self.at(name, time))

    def over(self, name: str, span: Span) -> Floats:
        """A row for each region, and a column for each interval, as in force at the interval's start."""
        if name not in self._tables:
            times = sorted({start for region in REGIONS for start, _ in self._steps(name, region)})
            values = [[self.at(name, time, region) for time in times] for region in REGIONS]
            self._tables[name] = np.array(times[1:], np.int64), np.array(values, np.float64)
        changes, table = self._tables[name]
        return table.take(changes.searchsorted(span.starts, "right"), axis=1)

    def changes(self) -> list[Instant]:
        """When the overrides take effect."""
        return sorted({start for steps in self._overrides.values() for start, _ in steps})
