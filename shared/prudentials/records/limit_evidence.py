"""What credit limits are worked out from: a set of files, or the running system's state."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.determinations import Determination
from prudentials.events.facts import Point, Season
from prudentials.events.readings import EnergyReadings, Readings, Regional
from prudentials.formats.loading import read_paths
from prudentials.formats.price_history import PriceFile, PriceFiles
from prudentials.market_time import SLOT, Day, Instant, Span, day_at, period_of
from prudentials.money import Dollars
from prudentials.records.books import Books
from prudentials.records.facts import FactRecord
from prudentials.records.problems import problem_table
from prudentials.records.readings import ReadingRecord
from prudentials.records.ties import note_ties
from prudentials.regions import REGION_ROW, REGIONS
from prudentials.rules import series
from prudentials.rules.limits.determiner import Determiner, Evidence
from prudentials.rules.limits.history import SLOTS, History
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
    state, quick = State(), PriceFiles()
    facts, readings = FactRecord(state), ReadingRecord(state)
    metered, priced = set[Day](), set[Day]()
    with read_paths(paths, progress, shortcut=quick.take) as batch:
        for message in batch.facts():
            facts.add(fact for fact in message.with_provenance() if fact.known <= known_by)
        for day, blocks in batch.readings_by_day():
            for block in blocks:
                if isinstance(block, EnergyReadings | Regional) and (block.known_at or 0) <= known_by:
                    (priced if isinstance(block, Regional) else metered).add(day)
                    _add(state, readings, block)
        problems = batch.problems
    priced |= _given_twice(quick.files)
    for file in quick.files:
        for block in (block for day in priced.intersection(file.days) for block in file.blocks(day)):
            _add(state, readings, block)
    histories = _histories([*quick.files, *_ranked(readings, priced)])
    return Files(facts, readings, sorted(metered), histories, [*problems, *problem_table(state).models(Problem)])


def _add(state: State, readings: ReadingRecord, block: Readings) -> None:
    note_ties(state, readings, readings.add(block))


def _given_twice(files: Iterable[PriceFile]) -> set[Day]:
    counts = Counter((file.region, day) for file in files for day in file.days)
    return {day for (_, day), count in counts.items() if count > 1}


def _ranked(readings: ReadingRecord, days: Iterable[Day]) -> Iterator[PriceFile]:
    """The days that the quick reader could not settle alone, by the rules that the ledger uses."""
    for span in map(Span.of_day, sorted(days)):
        rrp, mw = (
            np.repeat(read(readings, span), span.step // SLOT, axis=1) for read in (series.prices, series.demand)
        )
        for region, row in REGION_ROW.items():
            if not np.isnan(rrp[row]).all():
                yield PriceFile("", region, span.day, rrp[[row]], mw[[row]])


def _histories(files: list[PriceFile]) -> dict[str, History]:
    """A later file replaces the days of an earlier one."""
    found: dict[str, History] = {}
    for region in REGIONS:
        if own := [file for file in files if file.region == region]:
            first, end = min(file.first for file in own), max(file.days.stop for file in own)
            history = History(region, first, *(np.full((end - first, SLOTS), np.nan) for _ in range(2)))
            for file in own:
                rows = slice(file.first - first, file.days.stop - first)
                history.rrp[rows], history.demand_mw[rows] = file.rrp, file.demand_mw
            found[region] = history
    return found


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
