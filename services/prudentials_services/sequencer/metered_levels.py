"""The levels of the metering that has been let in, for its latest days."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import orjson

from prudentials.compression import compress, decompress
from prudentials.events.codec import digest
from prudentials.events.control import Void
from prudentials.events.inputs.readings import EnergyReadings
from prudentials.market_time import Day
from prudentials.rules.plausibility.levels import Levels, flows_of
from prudentials.runtime.state import State, StateTable

_DAYS_KEPT = 9


class MeteredLevels:
    """The usual levels of each point's metering, stored under each block's load so that a void can remove them."""

    def __init__(self, state: State) -> None:
        self._state, self._day_table = state, state.table("level_days")
        self._days = set(map(int, self._day_table.fields()))
        self._noted: dict[Day, set[str]] = defaultdict(set)

    @cached_property
    def levels(self) -> Levels:
        levels = Levels()
        self._noted.clear()
        for day in self._days:
            for key, stored in self._table(day).everything().items():
                series, mw = orjson.loads(decompress(stored))
                levels.add(day, series, np.array(mw, np.float64))
                self._noted[day].add(key.split("\t")[1])
        return levels

    def note(self, block: EnergyReadings) -> None:
        """Note a block's levels. A feed that sends every five minutes is noted once a day, for its consumption only."""
        levels, day = self.levels, block.day
        if len(self._days) >= _DAYS_KEPT and day < min(self._days):
            return
        for flow in flows_of(block):
            series = flow.series
            name = digest(orjson.dumps(series))
            if flow.is_brief and (flow.is_output or name in self._noted[day]):
                continue
            levels.add(day, series, mw := flow.levels())
            stored = compress(orjson.dumps([series, mw.tolist()]))
            self._table(day).put(f"{block.load}\t{name}\t{digest(stored)}\t{block.source}", stored)
            self._noted[day].add(name)
            self._keep(day)

    def withdraw(self, void: Void) -> None:
        """Forget the levels that a void covers. A void of some lines forgets their whole source, which is harmless."""
        for day in sorted(self._days):
            keys = self._table(day).fields()
            voided = [key for key in keys if void.covers(*key.split("\t", 3)[::3])]
            for key in voided:
                self._table(day).delete(key)
            if len(voided) == len(keys):
                self._forget(day)
            if voided:
                self.__dict__.pop("levels", None)

    def _keep(self, day: Day) -> None:
        if day not in self._days:
            self._days.add(day)
            self._day_table.put(str(day), b"")
        if len(self._days) > _DAYS_KEPT:
            self.levels.forget(oldest := min(self._days))
            self._forget(oldest)

    def _forget(self, day: Day) -> None:
        self._days.remove(day)
        self._noted.pop(day, None)
        self._day_table.delete(str(day))
        self._state.drop(f"levels:{day}")

    def _table(self, day: Day) -> StateTable:
        return self._state.table(f"levels:{day}")
