"""What credit limits are worked out from: a set of files, or the running system's state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.determinations import Determination
from prudentials.events.facts import Point, Season
from prudentials.events.readings import EnergyReadings, Readings
from prudentials.formats.loading import read_paths
from prudentials.market_time import Day, Instant, day_at, period_of
from prudentials.money import Dollars
from prudentials.records.books import Books
from prudentials.records.facts import FactRecord
from prudentials.records.price_history import PriceHistory
from prudentials.records.problems import problem_table
from prudentials.records.readings import ReadingRecord
from prudentials.records.ties import note_ties
from prudentials.rules import series
from prudentials.rules.limits.determiner import Determiner, Evidence
from prudentials.rules.limits.history import History
from prudentials.runtime.state import State


@dataclass(frozen=True)
class Files:
    facts: FactRecord
    readings: ReadingRecord
    metered_days: list[Day]
    histories: dict[str, History]  # by region
    problems: list[Problem]


def read_files(paths: Sequence[Path], known_by: Instant, progress: Callable[[str], object] | None = None) -> Files:
    """Leaves out what has a `known_at` after `known_by`."""
    state, history, metered = State(), PriceHistory(), set[Day]()
    facts, readings = FactRecord(state), ReadingRecord(state)
    with read_paths(paths, progress, regional=history.take) as batch:
        for message in batch.facts():
            facts.add(fact for fact in message.with_provenance() if fact.known <= known_by)
        for day, blocks in batch.readings_by_day():
            for block in blocks:
                if isinstance(block, EnergyReadings) and (block.known_at or 0) <= known_by:
                    metered.add(day)
                    _add(state, readings, block)
        problems = batch.problems
    for block in history.contested_blocks():
        if (block.known_at or 0) <= known_by:
            _add(state, readings, block)
    histories = history.histories(readings)
    return Files(facts, readings, sorted(metered), histories, [*problems, *problem_table(state).models(Problem)])


def _add(state: State, readings: ReadingRecord, block: Readings) -> None:
    note_ties(state, readings, readings.add(block))


def running_evidence(ledger: State, estimator: State) -> Evidence:
    """As at the ledger's latest assessment. It holds too few weeks of prices for regional parameters."""
    books, readings = Books(ledger), ReadingRecord(estimator)
    book, now = books.facts.book, books.now.at
    for name, fact in FactRecord(estimator).book.every_version():
        if isinstance(fact, Point):
            book.add(name, fact)
    metered = [
        day
        for day in readings.days()
        if any(series.subject_of(entry.stream) == "metering" for entry in readings.entries(day).values())
    ]
    return Evidence(now, book, readings, metered, traded=books.totals.periods_before(period_of(day_at(now)) + 7))


def running_determination(
    ledger: State, estimator: State, company_id: str, season: Season, effective: Instant, least_osl: Dollars | None
) -> Determination:
    determiner = Determiner(running_evidence(ledger, estimator), season, effective, [company_id])
    if company_id not in determiner.companies:
        raise RefusedError(
            f"{company_id} has no category, so its limits cannot be worked out. Load its participants row."
        )
    return determiner.determination(company_id, least_osl)
