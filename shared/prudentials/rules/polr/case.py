"""One reliability gap period: everything that is given about it, and its compliance intervals."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.errors import RefusedError
from prudentials.market_time import DAY, HOUR, UTC_OFFSET, Day, Instant, Span, date_of, day_ended, show_time
from prudentials.regions import REGION_ROW
from prudentials.rules.billing.calendar import is_business_day
from prudentials.rules.command_rows import CommandRow, E, standing
from prudentials.rules.energy import series
from prudentials.rules.parameters import Parameters
from prudentials.rules.polr.tables import TABLES, ActualDemand, GapPeriod, LiableEntity, OfGap
from prudentials.wording import count_of, some_of


@dataclass(frozen=True)
class Case:
    gap: GapPeriod
    tables: Mapping[type[CommandRow], list[CommandRow]]
    parameters: Parameters
    notes: list[str] = field(default_factory=list)  # what a reader of the results should know

    def rows(self, kind: type[E]) -> list[E]:
        return cast("list[E]", self.tables.get(kind, []))

    def parameter(self, name: str) -> float:
        """Give a parameter's value as it was when the gap period began."""
        return self.parameters.at(name, self.gap.start)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.gap.gap_id}: {text}.")

    def refusal(self, what: str) -> RefusedError:
        return RefusedError(f"{self.gap.gap_id}: {what}.")

    @cached_property
    def entities(self) -> dict[str, LiableEntity]:
        return {row.entity_id: row for row in sorted(self.rows(LiableEntity), key=lambda row: row.entity_id)}


def cases_of(rows: Iterable[CommandRow], parameters: Parameters) -> list[Case]:
    """Give a case for each gap period, in the order of their starts. A table with no `gap_id` belongs to every case."""
    by_table: dict[type[CommandRow], list[CommandRow]] = defaultdict(list)
    for row in rows:
        by_table[type(row)].append(row)
    tables = {kind: standing(rows) for kind, rows in by_table.items()}
    gaps = {gap.gap_id: gap for gap in cast("list[GapPeriod]", tables.get(GapPeriod, []))}
    if not gaps:
        raise RefusedError('There is no gap_periods table. To see the inputs, run "prudentials example polr DIR".')
    for row in (row for rows in tables.values() for row in rows):
        if isinstance(row, OfGap) and row.gap_id not in gaps:
            raise row.refusal(f"there is no gap period {row.gap_id}. Use one of {some_of(gaps)}, or add it")
    cases = [
        Case(gap, {kind: list(_about(gap, rows)) for kind, rows in tables.items()}, parameters)
        for gap in sorted(gaps.values(), key=lambda gap: (gap.start, gap.gap_id))
    ]
    for case in cases:
        _check(case)
    return cases


def _about(gap: GapPeriod, rows: Iterable[CommandRow]) -> Iterator[CommandRow]:
    return (row for row in rows if not isinstance(row, OfGap) or row.gap_id == gap.gap_id)


def _check(case: Case) -> None:
    if not case.entities:
        raise case.refusal("it has no liable entity. Add them to a liable_entities table")
    for kind in TABLES.values():
        for row in case.rows(kind) if issubclass(kind, OfGap) else ():
            if (entity := getattr(row, "entity_id", None)) and entity not in case.entities:
                raise row.refusal(f"{entity} is not in liable_entities. Use one of {some_of(case.entities)}, or add it")
            if (end := getattr(row, "interval_end", None)) and not _is_within(case.gap, end):
                period = f"{case.gap.gap_id}, from {show_time(case.gap.start)} to {show_time(case.gap.end)}"
                raise row.refusal(f"{show_time(end)} does not end a trading interval of {period}. Correct it")


def _is_within(gap: GapPeriod, end: Instant) -> bool:
    return gap.start < end <= gap.end and not end % gap.step


@dataclass(frozen=True)
class Compliance:
    """The compliance intervals of one gap period are the columns of every matrix that follows."""

    step: int
    gap_intervals: int
    ends: Ints
    actual_demand_mw: Floats

    @property
    def per_hour(self) -> int:
        return HOUR // self.step

    @cached_property
    def days(self) -> Ints:
        return days_of(self.ends)

    @cached_property
    def column_of(self) -> dict[Instant, int]:
        return {end: column for column, end in enumerate(self.ends.tolist())}


def days_of(ends: Ints) -> Ints:
    return (ends - 1 + UTC_OFFSET) // DAY


def is_compliance_interval(actual_demand_mw: Floats, one_in_two_peak_mw: float) -> Flags:
    """A gap trading interval is a compliance interval if demand exceeds the one-in-two year peak forecast (2.5(a)).

    >>> is_compliance_interval(np.array([2999, 3000, 3001]), 3000).tolist()
    [False, False, True]
    """
    return actual_demand_mw > one_in_two_peak_mw


def trading_intervals(gap: GapPeriod) -> Ints:
    """Give the end of each trading interval that lies wholly within the gap period."""
    return np.arange(gap.start + -gap.start % gap.step + gap.step, gap.end + 1, gap.step, dtype=np.int64)


def gap_intervals(gap: GapPeriod) -> Ints:
    """Gap trading intervals are on the instrument's days, and wholly within its hours (2.3(b))."""
    ends = trading_intervals(gap)
    starts = (ends - gap.step + UTC_OFFSET) % DAY
    in_hours = (starts >= round(gap.from_hour * HOUR)) & (starts + gap.step <= round(gap.to_hour * HOUR))
    days = [day for day in np.unique(days_of(ends)).tolist() if _is_gap_day(gap, day)]
    return ends[in_hours & np.isin(days_of(ends), days)]


def _is_gap_day(gap: GapPeriod, day: Day) -> bool:
    if gap.days == "business":
        return is_business_day(day, gap.region)
    return gap.days == "all" or date_of(day).weekday() < 5


def compliance_intervals(case: Case, blocks: series.Blocks) -> Compliance:
    ends = gap_intervals(case.gap)
    demand = _actual_demand(case, ends, blocks)
    exceeded = is_compliance_interval(demand, case.gap.one_in_two_peak_mw)
    return Compliance(case.gap.step, len(ends), ends[exceeded], demand[exceeded])


def _actual_demand(case: Case, ends: Ints, blocks: series.Blocks) -> Floats:
    """Take actual demand from its table, or else from TOTALDEMAND in AEMO's price files."""
    region = case.gap.region
    given = {row.interval_end: row.actual_demand_mw for row in case.rows(ActualDemand) if row.region == region}
    demand = np.array([given.get(end, np.nan) for end in ends.tolist()], np.float64)
    absent = np.isnan(demand)
    for day in np.unique(days_of(ends[absent])).tolist():
        span, here = Span.of_day(day), absent & (days_of(ends) == day)
        demand[here] = series.demand(blocks, span)[REGION_ROW[region], (ends[here] - 1 - span.start) // span.step]
    if missing := ends[np.isnan(demand)].tolist():
        raise case.refusal(
            f"{region} has no demand for {count_of(len(missing), 'gap trading interval')} on {dates_of(missing)}, "
            f"the first ending {show_time(missing[0])}. Add them to the actual_demand table"
        )
    if absent.any():
        case.note(
            f"TOTALDEMAND stands in for actual demand in {count_of(int(absent.sum()), 'interval')}. "
            "It is not the figure that AEMO publishes under NER 4A.A.4, which an actual_demand table gives"
        )
    return demand


def dates_of(ends: Iterable[Instant]) -> str:
    return some_of({str(date_of(day_ended(end))) for end in ends}, 12)
