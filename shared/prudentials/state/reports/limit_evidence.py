"""What credit limits are worked out from: a set of files, or the running system's state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.inputs.aemo_facts import SettledPoints
from prudentials.events.inputs.facts import Point, Season
from prudentials.events.inputs.readings import EnergyReadings, Readings
from prudentials.events.notices.determinations import Determination
from prudentials.formats.loading import read_paths
from prudentials.formats.price_history import PriceHistory
from prudentials.market_time import Day, Instant, day_at, period_of
from prudentials.money import Dollars
from prudentials.rules.limits.from_evidence import Determiner, LimitEvidence
from prudentials.rules.limits.history import RegionHistory
from prudentials.runtime.state import State
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.energy.ties import note_ties
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.loads.problems import problem_table
from prudentials.state.meters.delivered import DeliveredMetering
from prudentials.state.views import Views


@dataclass(frozen=True)
class FileEvidence:
    facts: StoredFacts
    readings: StoredReadings
    metered_days: list[Day]
    histories: dict[str, RegionHistory]  # by region
    problems: list[Problem]


def read_files(
    paths: Sequence[Path], known_by: Instant, progress: Callable[[str], object] | None = None
) -> FileEvidence:
    """Read the evidence for credit limits from files, leaving out what has a `known_at` after `known_by`."""
    state, history, metered = State(), PriceHistory(), set[Day]()
    facts, readings = StoredFacts(state), StoredReadings(state)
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
    return FileEvidence(facts, readings, sorted(metered), histories, [*problems, *problem_table(state).models(Problem)])


def _add(state: State, readings: StoredReadings, block: Readings) -> None:
    note_ties(state, readings, readings.add(block))


def running_evidence(views: Views) -> LimitEvidence:
    """Gather the evidence as at the latest assessment. A running system has too few prices for regional parameters."""
    books, readings = views.books, StoredReadings(views.estimator)
    book, now = books.facts.book, books.now.at
    for name, fact in StoredFacts(views.estimator).book.every_version():
        if isinstance(fact, Point | SettledPoints):
            book.add(name, fact)
    metered = list(filter(DeliveredMetering(views).on, readings.days()))
    return LimitEvidence(now, book, readings, metered, traded=books.totals.periods_before(period_of(day_at(now)) + 7))


def running_determination(
    views: Views, company_id: str, season: Season, effective: Instant, least_osl: Dollars | None
) -> Determination:
    determiner = Determiner(running_evidence(views), season, effective, [company_id])
    if company_id not in determiner.companies:
        raise RefusedError(
            f"{company_id} has no category, so its limits cannot be worked out. Load its participants row."
        )
    return determiner.determination(company_id, least_osl)
