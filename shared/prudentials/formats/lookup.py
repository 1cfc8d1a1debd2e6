"""A batch as the rules look things up: its facts by table, and its readings a day at a time."""

from collections import defaultdict
from collections.abc import Sequence

from prudentials.events.control import Problem
from prudentials.events.inputs.readings import Readings
from prudentials.formats.batch import Batch
from prudentials.market_time import Day, Span
from prudentials.rules.register.versions import FactBook, conflict


class DayBlocks:
    """Only the day last asked for is held, so memory does not grow with the days in the files."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._day: Day | None = None
        self._streams: dict[str, list[Readings]] = {}

    def streams(self, prefix: str, ids: Sequence[str], span: Span) -> dict[str, list[Readings]]:
        if span.day != self._day:
            self._day, self._streams = span.day, defaultdict(list)
            for block in self._batch.readings_on(span.day):
                self._streams[block.stream].append(block)
        return {stream: blocks for stream, blocks in self._streams.items() if stream.startswith(prefix)}


def fact_book(batch: Batch) -> tuple[FactBook, list[Problem]]:
    """Gather a batch's facts, with a problem for each fact that has two values, neither known later."""
    book, ties = FactBook(), {}
    for number, fact in enumerate(fact for message in batch.facts() for fact in message.with_provenance()):
        ties[type(fact), fact.key] = book.add(str(number), fact)
    return book, [conflict(tie.fact, tie.rival) for tie in ties.values() if tie and tie.rival]
