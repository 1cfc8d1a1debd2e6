"""Whether a load counts, and the rows that it brought, as the services hold them now."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal

import numpy as np
from pydantic import Field

from prudentials.arrays import Flags, Floats
from prudentials.events.actions.load_actions import APPROVAL
from prudentials.events.control import Void
from prudentials.events.fields import Model
from prudentials.events.inputs.aemo_facts import SettledPoints
from prudentials.events.inputs.facts import Fact, Facts, Point
from prudentials.events.inputs.readings import Readings, Regional
from prudentials.events.message import Input
from prudentials.formats.tables.models import columns_of, kinds_of
from prudentials.market_time import Day, date_of, show_time
from prudentials.money import show
from prudentials.rules.register.versions import FactBook
from prudentials.state.energy.readings import BlockSummary, StoredReadings
from prudentials.state.ledger.facts import VoidedEntries
from prudentials.state.loads.holds import Hold
from prudentials.state.loads.loads import Load
from prudentials.state.views import Views
from prudentials.wording import figure

MOST_READING_ROWS = 2000
NOTHING_WITHDRAWN = "It withdraws no row that anything rests on, so no position changes."
RowState = Literal["counts", "repeated", "replaced", "held", "voided"]


class LoadRow(Model):
    source: str
    line: int | None
    table: str
    cells: dict[str, str] = Field(description="By column, as they were read.")
    state: RowState = Field(description="Repeated: another load says the same. Readings are only counted or held.")


class LoadRows:
    def __init__(self, load_id: str, views: Views, ledger_book: FactBook, estimator_book: FactBook) -> None:
        self._load, self._views = load_id, views
        self._ledger_book, self._estimator_book = ledger_book, estimator_book
        holds = views.holds
        self._held: list[Input] = [holds.input_of(hold) for hold in holds.by_load().get(load_id, ())]
        stores = StoredReadings(views.estimator), StoredReadings(views.ledger)
        self._entries = [(store, entry) for store in stores for entry in store.of_load(load_id)]

    def facts(self) -> list[LoadRow]:
        rows = [fact_row(fact, state) for fact, state in self._facts()]
        return sorted(rows, key=lambda row: (row.source, row.line or 0))

    def _facts(self) -> Iterator[tuple[Fact, RowState]]:
        ledger, estimator = self._ledger_book, self._estimator_book
        credit = [fact for _, fact in ledger.every_version()]
        points = [*estimator.all_of(Point), *estimator.all_of(SettledPoints)]
        for book, facts in ((ledger, credit), (estimator, points)):
            own = (fact for fact in facts if fact.load == self._load and not fact.dropped)
            yield from ((fact, _state(fact, book)) for fact in own)
        for message in self._held:
            yield from ((fact, "held") for fact in message.with_provenance()) if isinstance(message, Facts) else ()
        voided = (each.entry for each in VoidedEntries(self._views.ledger).every())
        yield from ((fact, "voided") for fact in voided if fact.load == self._load)

    def days(self) -> list[Day]:
        """List the days for which the load has readings."""
        held = (message.day for message in self._held if isinstance(message, Readings))
        return sorted({*held, *(entry.span.day for _, entry in self._entries)})

    def readings(self, day: Day, search: str = "") -> list[LoadRow]:
        """Give the first rows of one day, for the series whose ids hold the search text."""

        def is_wanted(entry: BlockSummary) -> bool:
            return entry.span.day == day and any(search.upper() in name for name in entry.ids)

        blocks = self._blocks(is_wanted)
        rows = (row for block, state in blocks for row in reading_rows(block, state, search.upper()))
        return sorted(islice(rows, MOST_READING_ROWS), key=lambda row: (row.source, row.line or 0))

    def _blocks(self, is_wanted: Callable[[BlockSummary], bool]) -> Iterator[tuple[Readings, RowState]]:
        for store, entry in self._entries:
            yield from ((block, "counts") for block in store.blocks_of(entry)) if is_wanted(entry) else ()
        for message in self._held:
            if isinstance(message, Readings) and is_wanted(BlockSummary.of("", message)):
                yield message, "held"

    def rests_on(self, void: Void) -> bool:
        """Say whether the void would withdraw anything that counts or is held."""
        if any(void.withdraws(fact) and state in ("counts", "held") for fact, state in self._facts()):
            return True
        if self._views.meter_rounds.has_load(void.load):  # whose rows are on the workers' disks
            return True
        blocks = (block for block, _ in self._blocks(lambda entry: void.covers(entry.load, entry.source)))
        return any(not void.lines or _filled_lines(block, void.lines) for block in blocks)


def _state(fact: Fact, book: FactBook) -> RowState:
    if not (standing := book.standing(fact)) or standing.says != fact.says:
        return "replaced"
    return (
        "repeated" if any(each.load != fact.load and each.says == fact.says for each in book.copies(fact)) else "counts"
    )


def fact_row(fact: Fact, state: RowState) -> LoadRow:
    model, cells = type(fact), {}
    columns = columns_of(model)
    for name, field in model.model_fields.items():
        column, value = field.alias or name, getattr(fact, name)
        if column in columns and value not in (None, field.default):
            cells[column] = str(len(value)) if isinstance(value, tuple) else _shown(value, kinds_of(model)[column])
    table = str(getattr(fact, "table", "")).replace("_", " ")
    return LoadRow(source=fact.source, line=fact.line, table=table, cells=cells, state=state)


def _shown(value: Any, kind: str) -> str:
    if kind == "time":
        return show_time(value)
    return show(value) if kind == "dollars" else figure(value) if isinstance(value, float) else str(value)


def _values(block: Readings) -> dict[str, Floats]:
    names = (name for name in block.VALUE_FIELDS if name != "qualities")
    return {name: matrix for name in names if (matrix := getattr(block, name)) is not None}


def _filled(block: Readings) -> Flags:
    return np.asarray(~np.isnan([*_values(block).values()]).all(axis=0))


def _filled_lines(block: Readings, lines: list[int]) -> bool:
    return block.lines is not None and bool(np.isin(block.lines[_filled(block)], lines).any())


def reading_rows(block: Readings, state: RowState, search: str) -> Iterator[LoadRow]:
    """Give a row for each line of a block. A line that holds a whole day, as in NEM12, shows the day's sum."""
    values, filled = _values(block), _filled(block)
    table = block.stream.partition("/")[0] if isinstance(block, Regional) else block.stream.replace("/", " ")
    for row, name in ((row, name) for row, name in enumerate(block.ids) if search in name):
        columns = np.flatnonzero(filled[row])
        lines = -columns if block.lines is None else block.lines[row, columns]
        for line in np.unique(lines).tolist():
            own = columns[lines == line]
            end = block.first_interval + int(own[0]) * block.seconds
            when = {"interval_end": show_time(end)} if len(own) == 1 else {"day": str(date_of(block.day))}
            sums = {field: figure(float(np.nansum(matrix[row, own]))) for field, matrix in values.items()}
            cells = {"id": name, **when, **sums}
            yield LoadRow(source=block.source, line=line if line > 0 else None, table=table, cells=cells, state=state)


LoadState = Literal["loaded", "refused", "held", "awaiting_approval", "declined", "partly_voided", "voided"]
_REFUSED = "refused"  # what the receipt of a refused file gives as its contents


class ListedLoad(Load):
    state: LoadState = Field(description="Held, awaiting approval or declined may be so of only a part of it.")


def with_states(loads: Iterable[Load], views: Views) -> list[ListedLoad]:
    holds = views.holds.by_load()
    return [ListedLoad.model_construct(**dict(load), state=_load_state(load, holds.get(load.id, ()))) for load in loads]


def _load_state(load: Load, holds: Sequence[Hold]) -> LoadState:
    if load.whole_void:
        return "voided"
    if load.contents == _REFUSED:
        return "refused"
    if holds:
        return "awaiting_approval" if all(hold.kind == APPROVAL for hold in holds) else "held"
    if load.declined_by:
        return "declined"
    return "partly_voided" if load.voids else "loaded"
