"""Read files, folders and zips into messages: all of them, or none."""

import io
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.codec import digest
from prudentials.events.control import Problem, Receipt
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import Fact, Facts, Participant, Point
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.events.inputs.mappings import SavedMapping
from prudentials.events.inputs.readings import Channel, EnergyReadings, Readings, Regional
from prudentials.formats.aemo.regional import RegionalRows
from prudentials.formats.batch import Batch
from prudentials.formats.files import limits
from prudentials.formats.files.sheets import refusal
from prudentials.formats.files.sources import Member, find_files, open_file, refusing_damage
from prudentials.formats.files.text import TextSheet
from prudentials.formats.meters.chunks import HEADER_BYTES, provider_of
from prudentials.formats.meters.sending import MeterIntake, MeterSending, SentFile
from prudentials.formats.meters.table import METERS_TABLE, MeterRows
from prudentials.formats.readings.blocks import BlockBuilder
from prudentials.formats.recognition import Content, Recogniser
from prudentials.formats.tables.models import Row
from prudentials.formats.tables.not_data import TotalOrCompany
from prudentials.market_time import DAY, UTC_OFFSET, Day, date_of
from prudentials.rules.energy.nmis import near_misses

_FACTS_IN_A_MESSAGE = 500
_PROBLEMS_IN_A_RECEIPT = 100
_SOURCE_CHARACTERS = 1000
_NOT_TABLES, _TELLING_BYTES = (b"100,NEM12", b"C,", b"<?xml", b"REGION,SETTLEMENTDATE"), 30

RegionalSink = Callable[[RegionalRows, dict[str, Any]], object]  # the rows, and their load and source


@contextmanager
def read_paths(
    paths: Iterable[Path | str],
    progress: Callable[[str], object] | None = None,
    tables: Mapping[str, type[Row]] | None = None,
    *,
    regional: RegionalSink | None = None,
    may_be_empty: bool = False,
    mappings: Sequence[SavedMapping] = (),
    meters: MeterIntake | None = None,
) -> Iterator[Batch]:
    """Read everything under the paths, or raise `RefusedError` at the first fault.

    `progress` is told each file's name. `tables` asks for more than the messages carry: a plain table by any name, or
    an MMS table by a name such as "P5MIN,REGIONSOLUTION". `Batch.rows` then gives their rows. `regional`, if given,
    takes the prices and demand instead of the batch. Files with nothing usable are refused, unless `may_be_empty`.
    `mappings` are those of the running system that the files are for. If that system or these files have a meters
    table, `meters` is given its rows and all NEM12, and the batch holds only their deliveries.
    """
    given, recogniser, seen = [Path(path) for path in paths], Recogniser(tables or {}, mappings), set()
    with SpooledTemporaryFile(16 * limits.MB) as spool:
        sending = MeterSending(meters, partial(_has_meters_table, given, recogniser)) if meters else None
        batch, whole, loads = Batch(spool), _Whole(), []
        for path, name in find_files(given):
            with open_file(path, name) as (load_id, members):
                if load_id in seen:
                    continue
                seen.add(load_id)
                loads.append(load := _Load(batch, load_id, name, whole, regional, sending))
                for member in members:
                    if progress:
                        progress(member.name)
                    with refusing_damage(member.name):
                        load.read(member, recogniser)
                load.settle_id()
        if sending:
            sending.wait()
        for load in loads:
            load.finish()
        if not (batch.held or any(receipt.contents for receipt in batch.loads) or (may_be_empty and batch.formats)):
            names = ", ".join(path.name or str(path) for path in given)
            nothing = f"There is {'no row of data' if batch.loads else 'no file'} in {names}."
            why = " ".join(problem.message for problem in batch.problems[:3]) or nothing
            raise RefusedError(f'{why} To see what can be read, run "prudentials example market DIR".')
        whole.check()
        yield batch


def _has_meters_table(paths: list[Path], recogniser: Recogniser) -> bool:
    """Look through the files, but not into AEMO's own, which can be told from their first bytes."""
    for path, name in find_files(paths):
        with refusing_damage(name), path.open("rb") as file:
            if file.read(_TELLING_BYTES).startswith(_NOT_TABLES):
                continue
        with open_file(path, name) as (_, members):
            if any(_is_meters_table(member, recogniser) for member in members):
                return True
    return False


def _is_meters_table(member: Member, recogniser: Recogniser) -> bool:
    with refusing_damage(member.name):
        start = member.stream.read(_TELLING_BYTES)
        member.stream.seek(0)
        contents = () if start.startswith(_NOT_TABLES) else recogniser.contents(member)
        return any(content.format == METERS_TABLE.name for content in contents)


class _Whole:
    """This holds what can be judged only once every file has been read."""

    def __init__(self) -> None:
        self.companies: set[str] = set()
        self.doubts: list[TotalOrCompany] = []
        self.points: dict[str, tuple[str, int]] = {}  # the source and line of each
        self.metered: set[str] = set()

    def note(self, source: str, fact: Fact) -> None:
        if isinstance(fact, Participant):
            self.companies.update(name.upper() for name in (fact.company_id, fact.participant_id) if name)
        elif isinstance(fact, Point):
            self.points.setdefault(fact.point_id.upper(), (source, fact.line or 0))

    def check(self) -> None:
        for doubt in self.doubts:
            doubt.check(self.companies)
        for point, what in near_misses(self.points, self.metered):
            raise refusal(*self.points[point], f"{what}. Give its ten characters, in a column formatted as text")


class _Load:
    """This holds what one file, with everything inside it, adds to a batch."""

    def __init__(
        self,
        batch: Batch,
        load: str,
        name: str,
        whole: _Whole,
        regional: RegionalSink | None,
        sending: MeterSending | None,
    ) -> None:
        self._batch, self._load, self._name, self._whole, self._regional = batch, load, name, whole, regional
        self._sending, self._sent = sending, list[SentFile]()
        self._problems: list[Problem] = []
        self._counts: Counter[str] = Counter()
        self._files, self._first_message = 0, batch.count
        self._mappings: set[str] = set()

    def read(self, member: Member, recogniser: Recogniser) -> None:
        start = member.stream.read(HEADER_BYTES)
        member.stream.seek(0)
        if self._send_in_chunks(member.name, start, lambda: member.stream):
            return
        for content in recogniser.contents(member):
            text = content.inside
            if not (text and self._send_in_chunks(content.source, text.start.encode(), partial(_as_stream, text))):
                self._take(content)

    def _send_in_chunks(self, source: str, start: bytes, stream: Callable[[], IO[bytes]]) -> bool:
        """Leave a file to the meters service to read, if it is NEM12 that belongs there and can be cut."""
        if (provider := provider_of(start)) is None or not (sent := self._sent_file(source, "nem12")):
            return False
        self._files += 1
        self._batch.formats.add("nem12")
        sent.send_nem12(stream(), provider)
        return True

    def _sent_file(self, source: str, kind: str | None) -> SentFile | None:
        """Begin to send a file or sheet to the meters service, if it belongs there."""
        if not (self._sending and self._sending.takes(kind)):
            return None
        self._sent.append(SentFile(self._sending, self._load, len(self._sent), source[-_SOURCE_CHARACTERS:]))
        return self._sent[-1]

    def _take(self, content: Content) -> None:
        self._files += 1
        sent = self._sent_file(content.source, content.format)
        self._mappings.update(saved.label for saved in content.mappings)
        if content.format:
            self._batch.formats.add(content.format)
        provenance: dict[str, Any] = {"load": self._load, "source": content.source[-_SOURCE_CHARACTERS:]}
        facts: dict[type, list[Any]] = defaultdict(list)
        days: dict[Day, int] = {}
        for item in content.items if self._regional else _in_blocks(content.items):
            if isinstance(item, RegionalRows) and self._regional:
                self._note_rows(item, days)
                self._regional(item, provenance)
            elif isinstance(item, MeterRows):
                self._counts["meters row"] += len(item.rows)
                if sent:
                    sent.add(item)
            elif sent and isinstance(item, Channel):
                sent.add(item)
            elif isinstance(item, Readings):
                self._note(item, days)
                self._batch.add(item.model_copy(update=provenance))
            elif isinstance(item, Fact):
                self._whole.note(content.source, item)
                facts[type(item)].append(item)
                if len(facts[type(item)]) == _FACTS_IN_A_MESSAGE:
                    self._add_facts(facts.pop(type(item)), provenance)
            elif isinstance(item, PriceForecast):
                self._counts["price forecast"] += 1
                self._batch.add(item.model_copy(update=provenance))
            elif isinstance(item, Problem):
                self._problems.append(item)
            elif isinstance(item, TotalOrCompany):
                self._whole.doubts.append(item)
            elif isinstance(item, Row):
                self._hold(item)
        for rest in facts.values():
            self._add_facts(rest, provenance)
        if sent:
            sent.flush()
        _refuse_stray_dates(content.source, days)

    def _note(self, block: Readings, days: dict[Day, int]) -> None:
        assert block.lines is not None
        lines = block.lines[block.lines > 0]
        self._counts[f"{block.stream.partition('/')[0].replace('channel', 'meter')} reading"] += len(lines)
        days.setdefault(block.day, int(lines.min()))
        if isinstance(block, EnergyReadings):
            self._whole.metered.update(block.ids)

    def _note_rows(self, item: RegionalRows, days: dict[Day, int]) -> None:
        self._counts[f"{item.kind.__name__.lower().removesuffix('s')} reading"] += len(item.rows.ends)
        each = (item.rows.ends - 1 + UTC_OFFSET) // DAY
        firsts = np.diff(each, prepend=0) != 0
        for day, line in zip(each[firsts].tolist(), item.rows.lines[firsts].tolist(), strict=True):
            days.setdefault(day, line)

    def _add_facts(self, facts: list[Any], provenance: dict[str, Any]) -> None:
        self._counts[f"{facts[0].table} row"] += len(facts)
        self._batch.add(Facts(facts=facts, **provenance))

    def _hold(self, row: Row) -> None:
        if len(self._batch.held) >= limits.MAX_HELD_ROWS:
            raise RefusedError(f"{row.place}: the limit is {limits.MAX_HELD_ROWS:,} rows. Give fewer files.")
        self._batch.held.append(row)

    def settle_id(self) -> None:
        """The same file read in another way is another load."""
        if self._mappings:
            self._load += f"-m{digest(' '.join(sorted(self._mappings)).encode())[:6]}"
            self._batch.move_to_load(self._first_message, self._load)

    def finish(self) -> None:
        """Add the load's deliveries of meters, once every chunk has been read, and then its receipt."""
        for sent in self._sent:
            _refuse_stray_dates(sent.source, sent.first_lines)
            self._problems += (problem for summary in sent.summaries for problem in summary.problems)
            self._counts += Counter({"meter reading": sum(summary.values for summary in sent.summaries)})
            for delivery in sent.deliveries(self._load):
                self._batch.add(delivery)
        self._batch.add(self._receipt(self._name))

    def _receipt(self, name: str) -> Receipt:
        problems = self._problems[:_PROBLEMS_IN_A_RECEIPT]
        if more := len(self._problems) - len(problems):
            problems.append(Problem(kind="more_problems", message=f"{name} has {more:,} more problems."))
        if not self._files:
            problems.append(Problem(kind="unrecognised_file", message=f"{name} was not read: it is empty."))
        contents = ", ".join(f"{count:,} {what}{'s' * (count > 1)}" for what, count in self._counts.items())
        mappings, source = sorted(self._mappings), name[-_SOURCE_CHARACTERS:]
        return Receipt(load=self._load, source=source, contents=contents, problems=problems, mappings=mappings)


def _as_stream(sheet: TextSheet) -> IO[bytes]:
    return io.BytesIO("".join(sheet.whole()).encode())


def _in_blocks(items: Iterable[Model]) -> Iterator[Model]:
    """A file's dispatch and trading tables share their blocks, so that the later row wins across both."""
    blocks: dict[type[Regional], BlockBuilder] = {}
    for item in items:
        if isinstance(item, RegionalRows):
            yield from blocks.setdefault(item.kind, BlockBuilder(item.kind, versioned=True)).add(item.rows)
        else:
            yield item
    for each in blocks.values():
        yield from each.flush()


def _refuse_stray_dates(source: str, first_lines: dict[Day, int]) -> None:
    """A mistyped year would otherwise open the ledger, or run the clock, years away."""
    days = sorted(first_lines)
    gaps = np.diff(days)
    if len(gaps) and gaps.max() > limits.MAX_GAP_DAYS:
        at = int(gaps.argmax())
        stray, rest = (days[at], days[at + 1]) if at + 1 < len(days) / 2 else (days[at + 1], days[at])
        what = f"{date_of(stray)} is more than {limits.MAX_GAP_DAYS} days from the other readings ({date_of(rest)})"
        raise refusal(source, first_lines[stray], f"{what}. Correct the date, or split the file")
