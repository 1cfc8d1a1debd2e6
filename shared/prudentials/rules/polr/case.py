"""Everything that is given about one reliability gap period, with the references between its tables checked."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

from prudentials.errors import RefusedError
from prudentials.market_time import Instant, show_time
from prudentials.rules.command_rows import CommandRow, E, standing
from prudentials.rules.parameters import Parameters
from prudentials.rules.polr.tables import TABLES, GapPeriod, LiableEntity, OfGap
from prudentials.wording import some_of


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
