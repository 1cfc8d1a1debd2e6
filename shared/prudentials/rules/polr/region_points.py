"""The region's connection points in each compliance interval: who is responsible for each, and what it metered."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.facts import Point
from prudentials.events.inputs.readings import Quality
from prudentials.market_time import Span, last_interval_end, next_interval_end, show_time
from prudentials.rules.command_rows import CommandRow
from prudentials.rules.energy import series
from prudentials.rules.energy.points import PointKind, Points
from prudentials.rules.polr.case import Case, dates_of, days_of
from prudentials.rules.polr.tables import OptIn
from prudentials.wording import count_of, some_of

_MOST_NAMED = 5
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Demands:
    """Demand is consumed less sent out, at the meter. It is NaN where there is no reading."""

    ends: Ints
    mwh: Floats

    def at(self, rows: Ints | int, ends: Ints) -> Floats:
        """Give the demands at these interval ends, as [row, *the shape of `ends`]."""
        return np.asarray(self.mwh[rows][..., np.searchsorted(self.ends, ends)])


class Meters:
    def __init__(self, case: Case, blocks: series.Blocks) -> None:
        self._case, self._blocks = case, blocks
        self._estimated: set[str] = set()
        self._tied: set[str] = set()

    def demands(self, ids: Sequence[str], ends: Ints) -> Demands:
        ends = np.unique(ends)
        mwh = np.empty((len(ids), len(ends)))
        for columns, net, _ in self.by_day(ids, ends):
            mwh[:, columns] = net
        return Demands(ends, mwh)

    def by_day(self, ids: Sequence[str], ends: Ints) -> Iterator[tuple[Flags, Floats, Floats]]:
        """Give, for each day among the ordered `ends`, which ends are in it, the net consumption, and the UFE."""
        step, days = self._case.gap.step, days_of(ends)
        for day in np.unique(days).tolist():
            today = ends[days == day]
            span = Span(last_interval_end(int(today[0]) - step), next_interval_end(int(today[-1]) - 1))
            columns = (today - 1 - span.start) // span.step
            metered = series.metering(self._blocks, ids, span)
            self._remember(ids, metered.quality[:, columns], span)
            net = np.where(metered.quality == Quality.NONE, np.nan, metered.consumed_mwh - metered.sent_out_mwh)
            part = step / span.step  # a baseline may reach back to the days of half-hours
            yield days == day, net[:, columns] * part, metered.ufe_mwh[:, columns] * part

    def _remember(self, ids: Sequence[str], quality: series.Codes, span: Span) -> None:
        estimated = np.asarray(((quality != Quality.ACTUAL) & (quality != Quality.NONE)).any(axis=1))
        self._estimated.update(compress(ids, estimated))
        self._tied.update(compress(ids, series.tied_series(self._blocks, "metering", ids, span)))

    def note_doubts(self) -> None:
        if self._estimated:
            self._case.note(
                f"some metering of {some_of(self._estimated)} is estimated. "
                "AEMO uses the metering of its 30-week revision (3.1.2(d))"
            )
        if self._tied:
            self._case.note(
                f"{some_of(self._tied)} has two readings for one interval, and neither is known later. One was used. "
                'Remove the wrong one, or give the right one a "known_at"'
            )


def refuse_missing(case: Case, ids: Sequence[str], ends: Ints, missing: Flags, need: str, remedy: str = "") -> None:
    """Refuse the files if a reading is missing. `missing` has a row for each id, and after that the shape of `ends`."""
    rows = np.flatnonzero(missing.reshape(len(ids), ends.size).any(axis=1)).tolist()
    if not rows:
        return
    gaps = [f"{ids[row]} lacks {_described(np.unique(ends[missing[row]]))}" for row in rows[:_MOST_NAMED]]
    if others := len(rows[_MOST_NAMED:]):
        gaps.append(f"there are gaps at {count_of(others, 'other point')} too")
    raise case.refusal(f"{need}: {'; '.join(gaps)}. Add that metering{remedy}")


def _described(ends: Ints) -> str:
    return f"{count_of(len(ends), 'reading')} on {dates_of(ends.tolist())} (the first ends {show_time(int(ends[0]))})"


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
