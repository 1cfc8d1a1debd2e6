"""Blocks of readings, kept compressed as they were received. Which value stands is decided when they are read."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import orjson
from cachetools import LRUCache

from prudentials.compression import compress, decompress
from prudentials.events import codec
from prudentials.events.control import Void
from prudentials.events.inputs.readings import Readings
from prudentials.events.series_ids import SeriesIds, in_capitals
from prudentials.events.topics import JOURNAL
from prudentials.market_time import SLOT, Day, Instant, Span
from prudentials.rules.energy.series import subject_of
from prudentials.runtime.state import State

_CACHED_CELLS = 14_000_000  # a day of the whole market's metering, and its like-day
_CELLS_OF_OVERHEAD = 200
_CACHED_DAYS = 80
# With more blocks than this in a day, a series is looked up by its id, and not by trying each block.
_MOST_TRIED = 128


@dataclass(frozen=True)
class BlockSummary:
    """The stream, times, load and ids of a block of readings, which can be read without unpacking the block."""

    name: str
    stream: str
    start: Instant
    end: Instant
    load: str | None
    source: str
    ids: frozenset[str]

    @cached_property
    def span(self) -> Span:
        """Return the block's times, widened to whole trading intervals."""
        span = Span(self.start, self.end)
        return span.on(span.day)

    @property
    def is_long(self) -> bool:
        return self.end - self.start != SLOT

    @classmethod
    def of(cls, name: str, block: Readings) -> "BlockSummary":
        return cls(name, block.stream, block.start, block.end, block.load, block.source, SeriesIds.of(block.ids).as_set)

    def pack(self) -> bytes:
        fields = [self.stream, self.start, self.end, self.load, self.source, _in_order(self.ids)]
        return compress(orjson.dumps(fields))

    @classmethod
    def unpack(cls, name: str, packed: bytes) -> "BlockSummary":
        stream, start, end, load, source, ids = orjson.loads(decompress(packed))
        return cls(name, stream, start, end, load, source, SeriesIds.of(in_capitals(ids)).as_set)


@lru_cache(maxsize=8)  # a feed names the same series every five minutes
def _in_order(ids: frozenset[str]) -> tuple[str, ...]:
    return tuple(sorted(ids))


def _size(block: Readings) -> int:
    return len(block.ids) * (block.end - block.start) // block.seconds + _CELLS_OF_OVERHEAD


class _Index:
    """The summaries of one day's blocks. A live feed adds a block every five minutes, so those are indexed by start."""

    def __init__(self, entries: Iterable[BlockSummary]) -> None:
        self.by_name: dict[str, BlockSummary] = {}
        self.priced: set[str] = set()  # regions, including any whose prices have been withdrawn
        self._by_stream: dict[str, dict[Instant | None, dict[str, BlockSummary]]] = defaultdict(dict)
        self._by_id: dict[str, list[BlockSummary]] | None = None  # of the blocks that are longer than five minutes
        for entry in entries:
            self.add(entry)

    def _group(self, entry: BlockSummary) -> dict[str, BlockSummary]:
        return self._by_stream[entry.stream].setdefault(None if entry.is_long else entry.start, {})

    def add(self, entry: BlockSummary) -> None:
        if entry.name in self.by_name:
            return
        self.by_name[entry.name] = self._group(entry)[entry.name] = entry
        if entry.stream.startswith("price/"):
            self.priced |= entry.ids
        self._look_up_by_id(entry)

    def _look_up_by_id(self, entry: BlockSummary) -> None:
        if self._by_id is not None and entry.is_long:
            for name in entry.ids:
                self._by_id.setdefault(name, []).append(entry)

    def remove(self, entry: BlockSummary) -> None:
        del self.by_name[entry.name], self._group(entry)[entry.name]
        if self._by_id is not None and entry.is_long:
            for name in entry.ids:
                self._by_id[name] = [other for other in self._by_id[name] if other.name != entry.name]

    def touching(self, prefix: str, ids: Collection[str], span: Span) -> list[BlockSummary]:
        """List the entries that have any of the ids and overlap the span, of the streams with this prefix."""
        streams = [by_start for stream, by_start in self._by_stream.items() if stream.startswith(prefix)]
        has_many = sum(len(by_start.get(None, ())) for by_start in streams) > _MOST_TRIED
        near = [entry for entry in self._long_with(ids) if entry.stream.startswith(prefix)] if has_many else []
        starts = range(span.start, span.end, SLOT)
        for by_start in streams:
            for start in by_start if len(by_start) <= len(starts) else (None, *starts):
                near += () if start is None and has_many else by_start.get(start, {}).values()
        near = [entry for entry in near if entry.start < span.end and span.start < entry.end]
        wanted = ids.as_set if isinstance(ids, SeriesIds) else frozenset(ids if near else ())
        return [entry for entry in near if not entry.ids.isdisjoint(wanted)]

    def _long_with(self, ids: Collection[str]) -> list[BlockSummary]:
        if self._by_id is None:
            self._by_id = {}
            for entry in self.by_name.values():
                self._look_up_by_id(entry)
        found = {entry.name: entry for name in ids for entry in self._by_id.get(name, ())}
        return [found[name] for name in sorted(found)]


class StoredReadings:
    def __init__(self, state: State) -> None:
        self._state = state
        self._loads = state.table("loaded_days")
        self._entries: LRUCache[Day, _Index] = LRUCache(_CACHED_DAYS)
        self._blocks: LRUCache[str, Readings] = LRUCache(_CACHED_CELLS, _size)
        self._latest: tuple[Day, _Index] | None = None

    def entries(self, day: Day) -> Mapping[str, BlockSummary]:
        return self._index(day).by_name

    def metered_together(self, day: Day, among: Collection[str] | None = None) -> list[frozenset[str]]:
        """List each set of points whose metering for the day came in one block, or only the sets with any of some."""
        found = self.entries(day).values() if among is None else self.touching("", among, Span.of_day(day))
        entries = sorted(found, key=lambda entry: entry.name)
        return list(dict.fromkeys(each.ids for each in entries if subject_of(each.stream) == "metering"))

    def may_be_priced(self, day: Day, regions: Iterable[str]) -> bool:
        """Return False only if none of the regions has a price on the day."""
        return not self._index(day).priced.isdisjoint(regions)

    def _index(self, day: Day) -> _Index:
        if self._latest is None or self._latest[0] != day:
            if day not in self._entries:
                stored = self._state.table(f"index:{day}").everything()
                self._entries[day] = _Index(BlockSummary.unpack(name, packed) for name, packed in stored.items())
            self._latest = day, self._entries[day]
        return self._latest[1]

    def days(self) -> list[Day]:
        return sorted({int(field.partition("/")[0]) for field in self._loads.fields()})

    def touching(self, prefix: str, ids: Collection[str], span: Span) -> list[BlockSummary]:
        return self._index(span.day).touching(prefix, ids, span)

    def streams(self, prefix: str, ids: Sequence[str], span: Span) -> dict[str, list[Readings]]:
        streams = defaultdict(list)
        for block in self._read(span.day, [entry.name for entry in self.touching(prefix, ids, span)]):
            streams[block.stream].append(block)
        return dict(streams)

    def _read(self, day: Day, names: list[str]) -> list[Readings]:
        blocks = {name: self._blocks[name] for name in names if name in self._blocks}
        rest = [name for name in names if name not in blocks]
        for name, stored in zip(rest, self._state.table(f"blocks:{day}").get_many(rest), strict=True) if rest else ():
            # A reader outside the service can find that a void has just removed a block.
            if stored and isinstance(block := codec.load(JOURNAL, decompress(stored)), Readings):
                blocks[name] = self._blocks[name] = block
        return [blocks[name] for name in sorted(blocks)]

    def add(self, block: Readings) -> BlockSummary:
        payload = codec.dump(block)
        entry = BlockSummary.of(codec.digest(payload), block)
        self._index(day := block.day).add(entry)
        self._blocks[entry.name] = block
        self._state.table(f"index:{day}").put(entry.name, entry.pack())
        self._state.table(f"blocks:{day}").put(entry.name, compress(payload))
        self._loads.put(f"{day}/{block.load}", b"")
        return entry

    def drop(self, days: Collection[Day]) -> None:
        """Delete the readings of whole days, which then remain only in the record."""
        self._latest = None
        for day in days:
            self._entries.pop(day, None)
            for name in self._state.table(f"index:{day}").fields():
                self._blocks.pop(name, None)
            for table in ("index", "blocks"):
                self._state.drop(f"{table}:{day}")
        for field in self._loads.fields() if days else ():
            if int(field.partition("/")[0]) in days:
                self._loads.delete(field)

    def of_load(self, load_id: str) -> Iterator[BlockSummary]:
        """Yield the summaries of a load's blocks. The caller may withdraw each block as it is yielded."""
        for field in self._loads.fields():
            day, _, load = field.partition("/")
            if load == load_id:
                yield from [entry for entry in self.entries(int(day)).values() if entry.load == load_id]

    def blocks_of(self, entry: BlockSummary) -> list[Readings]:
        """Return a summary's block in a list, which is empty if the block has just been withdrawn."""
        return self._read(entry.span.day, [entry.name])

    def withdrawn_by(self, void: Void) -> Iterator[BlockSummary]:
        return (entry for entry in self.of_load(void.load) if void.covers(entry.load, entry.source))

    def withdraw(self, entry: BlockSummary, lines: Sequence[int] = ()) -> None:
        """Remove a block, or only the values that came from the given lines."""
        day = entry.span.day
        (block,) = self._read(day, [entry.name])
        voided = np.isin(block.lines, lines) if block.lines is not None else np.zeros(1, np.bool_)
        if lines and not voided.any():
            return
        self._index(day).remove(entry)
        for table in ("index", "blocks"):
            self._state.table(f"{table}:{day}").delete(entry.name)
        if lines and not voided.all():
            matrices = {name: getattr(block, name) for name in block.VALUE_FIELDS if name != "qualities"}
            rest = {name: np.where(voided, np.nan, values) for name, values in matrices.items() if values is not None}
            self.add(block.model_copy(update=rest))


class WithBlock:
    """A view of the stored readings as they would be with one more block."""

    def __init__(self, stored: StoredReadings, block: Readings) -> None:
        self._stored, self._block = stored, block

    def streams(self, prefix: str, ids: Sequence[str], span: Span) -> dict[str, list[Readings]]:
        streams = self._stored.streams(prefix, ids, span)
        if self._block.stream.startswith(prefix) and self._block.day == span.day:
            streams.setdefault(self._block.stream, []).append(self._block)
        return streams
