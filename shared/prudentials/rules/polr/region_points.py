"""The region's connection points in each compliance interval: who is responsible for each, and for how much of it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.facts import Point
from prudentials.rules.command_rows import CommandRow
from prudentials.rules.energy.points import PointKind, Points
from prudentials.rules.polr.case import Case
from prudentials.rules.polr.tables import OptIn
from prudentials.wording import some_of

_ROUNDING = 1e-9


class RegionPoints:
    """The arrays have a row for each point but generating units' (3.1.2(d)), and a column for each interval."""

    def __init__(self, case: Case, points: Iterable[Point], company_of: Mapping[str, str], ends: Ints) -> None:
        self._case = case
        regional = Points.of(points).in_regions([case.gap.region])
        self.loads = regional.take(regional.kind != PointKind.GENERATOR)
        self.ids, self.point_rows = self.loads.meters()
        self._row_of = {name: row for row, name in enumerate(self.ids)}
        # A participant id stands for its company, unless it is listed as liable itself.
        self.owners = [name if name in case.entities else company_of.get(name, name) for name, _ in self.loads.accounts]
        shape = (len(self.ids), len(ends))
        self._account, self.dlf, self.tlf = np.full(shape, -1), np.ones(shape), np.ones(shape)
        turns, columns = np.nonzero(self.covered(ends))
        cells = self.point_rows[turns], columns
        self._account[cells], self.dlf[cells] = self.loads.account[turns], self.loads.dlf[turns]
        self.tlf[cells] = self.loads.tlf[turns]
        self.opted_in_portion = np.zeros(len(self.ids))
        self._portions: dict[str, dict[int, float]] = defaultdict(dict)
        for row in case.rows(OptIn):
            self._opt_in(row)

    def covered(self, ends: Ints) -> Flags:
        """Flag the intervals in which each of `loads` applies, with a row for each."""
        start, end = self.loads.start[:, np.newaxis], self.loads.end[:, np.newaxis]
        return np.asarray((ends - self._case.gap.step >= start) & (ends <= end))

    def row_of(self, point_id: str, naming: CommandRow) -> int:
        if point_id not in self._row_of:
            raise naming.refusal(
                f"{point_id} is not a customer or bidirectional point in {self._case.gap.region}. "
                "Correct it, or add it to the points table"
            )
        return self._row_of[point_id]

    def _opt_in(self, row: OptIn) -> None:
        entity, point = self._case.entities[row.entity_id], self.row_of(row.point_id, row)
        if not entity.opted_in:
            raise row.refusal(f"{row.entity_id} is a market participant, which cannot opt in. Correct its entity_type")
        if entity.entity_type == "large_opt_in" and row.opted_in_portion != 1:
            raise row.refusal("only a prescribed opt-in customer takes part of a point's load (3.1.4). Give 1")
        self._portions[row.entity_id][point] = row.opted_in_portion
        self.opted_in_portion[point] += row.opted_in_portion
        if self.opted_in_portion[point] > 1 + _ROUNDING:
            raise row.refusal(f"the portions opted in at {row.point_id} add up to more than 1. Correct them")

    @cached_property
    def _owned(self) -> dict[str, tuple[Ints, Flags]]:
        accounts: dict[str, list[int]] = defaultdict(list)
        for account in np.unique(self.loads.account).tolist():
            accounts[self.owners[account]].append(account)
        rows = {name: np.unique(self.point_rows[np.isin(self.loads.account, own)]) for name, own in accounts.items()}
        return {name: (rows[name], np.isin(self._account[rows[name]], own)) for name, own in accounts.items()}

    def relevant(self, entity_id: str) -> tuple[Ints, Flags, Floats]:
        """Give an entity's relevant points (3.1.2(a), 3.1.3(b)), when it holds each, and its own portion of each."""
        if self._case.entities[entity_id].opted_in:
            rows = np.array(sorted(self._portions[entity_id]), np.int64)
            return rows, self._account[rows] >= 0, np.array([self._portions[entity_id][row] for row in rows.tolist()])
        rows, held = self._owned.get(entity_id, (np.zeros(0, np.int64), self._account[:0] >= 0))
        return rows, held, np.maximum(1 - self.opted_in_portion[rows], 0)

    def note_unregistered(self) -> None:
        if unregistered := self._owned.keys() - self._case.entities.keys():
            self._case.note(
                f"the load of {some_of(unregistered)} is left out, because liable_entities does not list it"
            )
        if idle := [name for name in self._case.entities if not len(self.relevant(name)[0])]:
            self._case.note(f"{some_of(idle)} has no point in {self._case.gap.region}, and so no liable load")
        if owning := [name for name, entity in self._case.entities.items() if entity.opted_in and name in self._owned]:
            self._case.note(f"{some_of(owning)} is an opt-in customer, so only its points in opt_ins count")
