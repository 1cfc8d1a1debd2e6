"""The points that AEMO's settlement runs name, and how they and the points table make way for each other.

On a day that a run has settled, the run's points count, and listed points of the same owner, region and kind do not.
On any other day the latest run's points carry on, wherever no listed point is known to stand in.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple

from prudentials.events.inputs.aemo_facts import CompanyPosition, MeterType, SettledPoints, SettlementRun
from prudentials.events.inputs.facts import Participant, Point, folded
from prudentials.market_time import ALWAYS, NEVER, Day, Instant, day_at, midnight
from prudentials.regions import REGIONS, Region
from prudentials.rules.aemo.reports import first_day_covered
from prudentials.rules.energy.rows_in_force import Stretch, Turn, scada_id_of, without
from prudentials.rules.register.ids import company_of_alias, with_aemo_ids
from prudentials.rules.register.versions import FactBook, grouped

Kind = Literal["customer", "generator", "bidirectional"]

_LIKE_DAY_WEEKS = 8
_METER_TYPES: dict[str, MeterType] = {"GENERATOR": "generator", "BDU": "bidirectional", "NREG": "unregistered"}


def meter_type_of(name: str) -> MeterType:
    return _METER_TYPES.get(name.upper(), "customer")


def settled_point_id(participant_id: str, connection_point: str, meter_type: str) -> str:
    """Many participants settle at one connection point, so a point is PARTICIPANT/CONNECTIONPOINT/TYPE."""
    return f"{participant_id}/{connection_point}/{meter_type}"[:100].upper()


def is_estimate_by_number(run: int) -> bool:
    """A day's first run is its estimate run, unless DAYTRACK says otherwise."""
    return run == 1


class _Terms(NamedTuple):
    point_id: str
    connection_point: str
    meter_type: MeterType
    region: Region
    tlf: float
    export_tlf: float
    scada_id: str | None = None

    @property
    def kind(self) -> Kind:
        """Generation that is not registered has no SCADA, so it is estimated from a like-day, as load is."""
        return "customer" if self.meter_type == "unregistered" else self.meter_type

    @property
    def group(self) -> tuple[Region, bool]:
        return self.region, self.meter_type == "customer"


def _group_of(turn: Turn) -> tuple[Region, bool]:
    return turn.fact.region, turn.fact.kind == "customer"


class _Run(NamedTuple):
    """This is the run that stands for one participant's day."""

    fact: SettledPoints
    is_estimate: bool
    points: list[_Terms]


def with_settled_points(listed: list[Turn], book: FactBook) -> list[Turn]:
    if not (reports := book.rows(SettledPoints)):
        return listed
    by_id = grouped(sorted(reports, key=lambda row: row.place), lambda row: folded(row.company_id))
    positions = book.rows(CompanyPosition)
    company_of = with_aemo_ids(company_of_alias(book.rows(Participant)), positions, by_id)
    statuses = {(row.day, row.run): row.is_estimate for row in book.rows(SettlementRun)}
    participants = [_Participant(rows, company_of.get(name, name), statuses, listed) for name, rows in by_id.items()]
    participants = [each for each in participants if each.runs]
    for each in participants:
        listed = without(listed, each.settle(listed))
    for each in participants:
        days = [day for other in participants if other.company == each.company for day in other.runs]
        dates = [row.day for row in positions if company_of[folded(row.company_id)] == each.company]
        first_day = first_day_covered(days, dates) if dates else None
        listed = without(listed, each.carry_on(listed, first_day))
    return [*listed, *(turn for each in participants for turn in each.turns())]


class _Participant:
    def __init__(
        self, reports: list[SettledPoints], company: str, statuses: Mapping[tuple[Day, int], bool], listed: list[Turn]
    ) -> None:
        self.company, self._owners = company, {folded(reports[0].company_id), folded(company)}
        self._units = _units_by_connection_point(reports)
        self.runs = {day: self._joined(run) for day, run in sorted(_standing_runs(reports, statuses).items())}
        ids = {point.point_id for run in self.runs.values() for point in run.points}
        # A listed row with a settled point's own id can add its SCADA and regression, and can end it.
        self._namesakes = {turn.point_id: turn for turn in listed if turn.point_id in ids}
        self._pieces: list[tuple[Stretch, _Terms, SettledPoints, bool]] = []

    def _joined(self, run: _Run) -> _Run:
        """Join each unit's point to its SCADA, where its connection point has one unit and one such point."""
        at = [point.connection_point for point in run.points if point.kind != "customer"]

        def joined(point: _Terms) -> _Terms:
            units = self._units.get(point.connection_point, [])
            is_alone = point.kind != "customer" and len(units) == 1 and at.count(point.connection_point) == 1
            return point._replace(scada_id=units[0]) if is_alone else point

        return run._replace(points=list(map(joined, run.points)))

    def _own(self, listed: Iterable[Turn]) -> list[Turn]:
        return [turn for turn in listed if folded(turn.fact.company_id) in self._owners]

    def settle(self, listed: list[Turn]) -> dict[str, list[Stretch]]:
        """Take each settled day's points, and give the times at which listed points make way for them."""
        replaced, own = defaultdict(list), self._own(listed)
        for day, run in self.runs.items():
            stretch, groups = (midnight(day), midnight(day + 1)), {point.group for point in run.points}
            self._pieces += ((stretch, point, run.fact, run.is_estimate) for point in run.points)
            for turn in own:
                if _group_of(turn) in groups and turn.start < stretch[1] and stretch[0] < turn.end:
                    replaced[turn.point_id].append((max(turn.start, stretch[0]), min(turn.end, stretch[1])))
        for point_id in self._namesakes:
            replaced[point_id].append((midnight(min(self.runs)), NEVER))
        return replaced

    def carry_on(self, listed: list[Turn], first_day: Day | None) -> dict[str, list[Stretch]]:
        """Fill the days that no run has settled, and give the times at which listed points make way in them.

        AEMO's position supplies what was owed before `first_day`. Without one, that time's energy is missing.
        """
        replaced, own = defaultdict(list), self._own(listed)
        changes = {time for turn in (*own, *self._namesakes.values()) for time in (turn.start, turn.end)}
        like_days = self._with_load_like_day() if any(turn.fact.kind == "customer" for turn in own) else set()
        changes |= {midnight(day + after) for day, _ in like_days for after in (0, 1)}
        for (start, end), run in self._unsettled(first_day):
            for stretch in pairwise(sorted({start, end, *(time for time in changes if start < time < end)})):
                points = [point for point in self._by_unit(run.points) if not self._has_ended(point, stretch[0])]
                estimable = {region for region in REGIONS if (day_at(stretch[0]), region) in like_days}
                counted, displaced = _choose(points, [turn for turn in own if turn.covers(stretch[0])], estimable)
                self._pieces += ((stretch, point, run.fact, False) for point in counted)
                for turn in displaced:
                    replaced[turn.point_id].append(stretch)
        return replaced

    def _with_load_like_day(self) -> set[tuple[Day, Region]]:
        """List the days and regions for which some run has load on an earlier same weekday."""
        loads = {(day, point.region) for day, run in self.runs.items() for point in run.points if point.group[1]}
        return {(day + 7 * weeks, region) for day, region in loads for weeks in range(1, _LIKE_DAY_WEEKS + 1)}

    def _unsettled(self, first_day: Day | None) -> Iterator[tuple[Stretch, _Run]]:
        days = [day for day in self.runs if day >= (first_day or 0)] or [max(self.runs)]
        begin = midnight(first_day) if first_day else ALWAYS
        if begin < midnight(days[0]):
            yield (begin, midnight(days[0])), self.runs[days[0]]
        for day, end in zip(days, [*map(midnight, days[1:]), NEVER], strict=True):
            if (start := max(begin, midnight(day + 1))) < end:
                yield (start, end), self.runs[day]

    def _has_ended(self, point: _Terms, time: Instant) -> bool:
        return point.point_id in self._namesakes and self._namesakes[point.point_id].end <= time

    def _by_unit(self, points: Sequence[_Terms]) -> list[_Terms]:
        """A connection point with several units becomes a point for each, so that each one's SCADA counts."""
        found: dict[str, _Terms] = {}
        for point in points:
            units = () if point.kind == "customer" or point.scada_id else self._units.get(point.connection_point, ())
            for duid in units:
                name = f"{point.point_id.rpartition('/')[0]}/{duid}"
                if name not in found or point.kind == "bidirectional":
                    found[name] = point._replace(point_id=name, scada_id=duid)
            if not units:
                found[point.point_id] = point
        return list(found.values())

    def turns(self) -> Iterator[Turn]:
        """Give the turns of the settled points, each as long as its terms stay the same."""
        pieces = sorted(self._pieces, key=lambda piece: (piece[1].point_id, piece[0]))
        joined: list[tuple[Stretch, _Terms, SettledPoints, bool]] = []
        for (start, end), point, fact, is_estimate in pieces:
            before = joined[-1] if joined else None
            if before and (before[0][1], before[1], before[3]) == (start, point, is_estimate):
                joined[-1] = (before[0][0], end), point, before[2], is_estimate
            else:
                joined.append(((start, end), point, fact, is_estimate))
        for (start, end), point, fact, is_estimate in joined:
            yield Turn(self._row(point, fact), start, end, end, is_settled=True, is_estimate_run=is_estimate)

    def _row(self, point: _Terms, fact: SettledPoints) -> Point:
        """AEMO's energy is already adjusted for DLF, so the row has none."""
        listed = self._namesakes[point.point_id].fact if point.point_id in self._namesakes else None
        kept = {name: getattr(listed, name) for name in ("tni", "sole_at_tni", "alpha", "beta")} if listed else {}
        return Point.model_construct(
            point_id=point.point_id,
            company_id=fact.company_id,
            region=point.region,
            kind=point.kind,
            tlf=point.tlf,
            export_tlf=point.export_tlf,
            scada_id=(listed.scada_id if listed else None) or point.scada_id,
            **kept,
            **fact.provenance,
        )


def _standing_runs(reports: Sequence[SettledPoints], statuses: Mapping[tuple[Day, int], bool]) -> dict[Day, _Run]:
    """A day's last run on meter data stands, or else its last estimate run."""
    runs: dict[Day, dict[tuple[bool, int], list[SettledPoints]]] = defaultdict(lambda: defaultdict(list))
    for row in reports:
        if row.points:
            runs[row.day][not statuses.get((row.day, row.run), is_estimate_by_number(row.run)), row.run].append(row)
    standing = {}
    for day, by_run in runs.items():
        rows, points = by_run[best := max(by_run)], {}
        for row in rows:
            for at, meter_type, *rest in row.points:
                point_id = settled_point_id(row.company_id, at, meter_type)
                points[point_id] = _Terms._make([point_id, at, meter_type_of(meter_type), *rest, None])
        standing[day] = _Run(rows[0], not best[0], list(points.values()))
    return standing


def _units_by_connection_point(reports: Sequence[SettledPoints]) -> dict[str, list[str]]:
    """Give each connection point's units, as the latest day that names any has them."""
    by_day: dict[Day, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for row in reports:
        for unit in row.units:
            by_day[row.day][unit.connection_point].add(unit.duid)
    return {point: sorted(units) for day in sorted(by_day) for point, units in by_day[day].items()}


def _choose(
    points: Sequence[_Terms], listed: Sequence[Turn], estimable: set[Region]
) -> tuple[list[_Terms], list[Turn]]:
    """Give the settled points that count on a day with no run, and the listed ones that they displace."""
    counted, displaced = [], []
    for group in sorted({point.group for point in points}):
        choose = partial(_choose_load, has_like_day=group[0] in estimable) if group[1] else _choose_units
        theirs = [point for point in points if point.group == group]
        some, others = choose(theirs, [turn for turn in listed if _group_of(turn) == group])
        counted += some
        displaced += others
    return counted, displaced


def _choose_load(points: list[_Terms], listed: list[Turn], *, has_like_day: bool) -> tuple[list[_Terms], list[Turn]]:
    """Listed load may be only a part of a region's, so it stands in only for a TNI at which it is the sole point.

    While AEMO's points have no like-day, the listed ones are all that is known. Nothing shows that they are the whole,
    so AEMO's count beside them, and are reported as missing. A scheduled load, which is its own TNI, never stands in.
    """
    whole = {folded(turn.fact.tni or "") for turn in listed if turn.fact.sole_at_tni}
    whole &= {folded(point.connection_point) for point in points}
    points = [point for point in points if folded(point.connection_point) not in whole]
    listed = [turn for turn in listed if folded(turn.fact.tni or "") not in whole]
    is_metered = any(scada_id_of(turn.fact) != turn.point_id for turn in listed)
    return points, (listed if points and (has_like_day or not is_metered) else [])


def _choose_units(points: list[_Terms], listed: list[Turn]) -> tuple[list[_Terms], list[Turn]]:
    """Units are paired by their SCADA. Of the rest, the listed ones stand in if there are enough of them."""
    listed_ids, settled_ids = {scada_id_of(turn.fact) for turn in listed}, {point.scada_id for point in points}
    points = [point for point in points if point.scada_id not in listed_ids]
    listed = [turn for turn in listed if scada_id_of(turn.fact) not in settled_ids]
    if len(listed) >= len(points):
        return [], []
    if not listed or all(point.scada_id for point in points):
        return points, listed
    return [point for point in points if not point.scada_id], []  # their output is missing, and is reported so
