"""The messages read from a set of files, held on disk until every file is accepted, and ways to look them up."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import IO, NamedTuple, TypeVar, cast

from prudentials.events import codec
from prudentials.events.control import Problem, Receipt
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Prices, Readings
from prudentials.events.message import Message
from prudentials.events.topics import MARKET_TOPICS, public_topic_for
from prudentials.formats.tables.models import Row
from prudentials.formats.tables.plain import FACTS
from prudentials.market_time import Day, Instant, Span
from prudentials.rules.plausibility.survey import Surveyor
from prudentials.rules.register.versions import FactBook, conflict

R = TypeVar("R", bound=Row)


class _Entry(NamedTuple):
    """An entry says where a message is held. Entries sort into the order of publishing."""

    topic: int
    rank: int  # the day of a block of readings; the place of a table among the facts
    offset: int
    size: int


class Batch:
    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = spool
        self._entries: list[_Entry] = []
        self._size = 0
        self.held: list[Row] = []
        self.loads: list[Receipt] = []
        self.survey = Surveyor()
        self.formats: set[str] = set()
        self.first_price_start: Instant | None = None
        self.last_price_end: Instant | None = None

    @property
    def count(self) -> int:
        return len(self._entries)

    @property
    def problems(self) -> list[Problem]:
        return [problem for receipt in self.loads for problem in receipt.problems]

    def add(self, message: Message) -> None:
        rank = -1
        if isinstance(message, Readings):
            rank = message.day
            self.survey.add(message)
        elif isinstance(message, Facts):
            rank = FACTS.index(type(message.facts[0]))
        elif isinstance(message, Receipt):
            self.loads.append(message)
        if isinstance(message, Prices):
            self.first_price_start = min(message.start, self.first_price_start or message.start)
            self.last_price_end = max(message.end, self.last_price_end or message.end)
        self._write(message, rank)

    def move_to_load(self, first: int, load: str) -> None:
        """Give another load to the messages that were added since `count` was `first`."""
        moved, self._entries = self._entries[first:], self._entries[:first]
        for entry in moved:
            self._write(codec.load(*self._payload(entry)).model_copy(update={"load": load}), entry.rank)

    def _write(self, message: Message, rank: int) -> None:
        topic = MARKET_TOPICS.index(public_topic_for(message))
        self._spool.seek(self._size)
        for payload in codec.encode(message):
            self._entries.append(_Entry(topic, rank, self._size, len(payload)))
            self._size += self._spool.write(payload)

    def _payload(self, entry: _Entry) -> tuple[str, bytes]:
        self._spool.seek(entry.offset)
        return MARKET_TOPICS[entry.topic], self._spool.read(entry.size)

    def payloads(self) -> Iterator[tuple[str, bytes]]:
        """Give each message's topic and bytes: facts first, then prices, SCADA and metering, each by day."""
        return map(self._payload, sorted(self._entries))

    def messages(self) -> Iterator[Message]:
        return (codec.load(topic, payload) for topic, payload in self.payloads())

    def readings_by_day(self) -> Iterator[tuple[Day, Iterator[Readings]]]:
        """Give one topic's blocks of one day at a time, in the order in which they were read."""
        entries = sorted(entry for entry in self._entries if entry.rank >= len(FACTS))
        for (_, day), group in groupby(entries, lambda entry: entry[:2]):
            yield day, (cast(Readings, codec.load(*self._payload(entry))) for entry in group)

    def readings_on(self, day: Day) -> list[Readings]:
        return [cast(Readings, codec.load(*self._payload(entry))) for entry in self._entries if entry.rank == day]

    def facts(self) -> Iterator[Facts]:
        entries = (entry for entry in self._entries if 0 <= entry.rank < len(FACTS))
        return (cast(Facts, codec.load(*self._payload(entry))) for entry in entries)

    def rows(self, model: type[R]) -> list[R]:
        """Give the rows of one of the extra tables that were asked for."""
        return [row for row in self.held if type(row) is model]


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
