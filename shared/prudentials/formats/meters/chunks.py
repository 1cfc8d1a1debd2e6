"""NEM12 cut into chunks that any worker can read alone, and the blocks that come of them."""

import io
import mmap
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

import numpy as np
from cramjam import lz4
from pydantic import Field

from prudentials.arrays import Floats, Ints
from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.events.inputs.readings import Channel
from prudentials.events.meters.blocks import Block, Ids, Records, encode, id_array, partition_of, records
from prudentials.events.meters.messages import METER_PARTITIONS, STANDING
from prudentials.formats.aemo.nem12 import read_nem12
from prudentials.formats.files.sheets import refusal
from prudentials.formats.files.text import TextSheet, open_text
from prudentials.market_time import Day
from prudentials.rules.meters.readings import describe, in_units

CHUNK_BYTES, HEADER_BYTES = 16_000_000, 1000
# A smaller chunk takes less time to read by the line than Polars takes to start on it.
SMALL_BYTES = 300_000
_BLOCK_ROWS = 2048
_PLAIN_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*100,NEM12,[^,\r\n]*,([^,\r\n]*)[^\r\n]*\r?\n200,")


class ChunkPlace(NamedTuple):
    """A place is where a chunk lies in a file on this machine, so that a process can read it for itself."""

    path: Path
    start: int
    size: int

    def read(self) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.start)
            return file.read(self.size)


class Origin(Model):
    prefix: str = Field(description="Begins the keys of the blocks of one file or sheet.")
    source: str
    first_line: int = 1
    is_last: bool = True


class Chunk(NamedTuple):
    origin: Origin
    content: bytes | ChunkPlace

    @property
    def text(self) -> bytes:
        return self.content.read() if isinstance(self.content, ChunkPlace) else self.content

    def as_block(self, name: str, partition: int) -> Block:
        """Make a message of it. Zstandard would halve that again, but take the one sender twice as long."""
        return Block(name, STANDING, partition, self.origin.to_json(), bytes(lz4.compress_block(self.text)))

    @classmethod
    def in_block(cls, block: Block) -> "Chunk":
        return cls(Origin.model_validate_json(block.head), bytes(lz4.decompress_block(block.body)))

    @property
    def size(self) -> int:
        return self.content.size if isinstance(self.content, ChunkPlace) else len(self.content)


class DaySummary(Model):
    blocks: list[int] = Field(description="For each partition.")
    first_line: int


class ChunkSummary(Model):
    """Says what was made of a chunk."""

    days: list[tuple[Day, DaySummary]] = Field([], description="A day may come more than once.")
    rows: int = 0
    values: int = 0
    last_line: int = 0
    problems: list[Problem] = Field([], description="They do not stop it from counting.")
    refusal: str | None = None


class ChannelDays(NamedTuple):
    """These are 300 records of one interval length. `rows` has the columns meter, suffix, day, updated and line."""

    rows: Records
    values: Floats
    mwh_in_unit: Floats  # for each row
    qualities: Ints


def provider_of(start: bytes) -> str | None:
    """Return the sender of a NEM12 file that is written as specified, and so can be cut. For any other, None."""
    match = _PLAIN_START.match(start)
    return match[1].decode(errors="replace").strip()[:100] if match else None


def cut(stream: IO[bytes], origin: Origin) -> Iterator[Chunk]:
    """Cut a file before 200 records, without reading its values. A chunk of a file on disk holds only its place."""
    path = Path(stream.name).absolute() if isinstance(stream, io.BufferedReader) else None
    buffer, held, start, line = mmap.mmap(-1, CHUNK_BYTES), 0, 0, 1  # which takes memory only as it is filled
    while True:
        held += cast(io.BufferedIOBase, stream).readinto(memoryview(buffer)[held:])
        is_last = held < CHUNK_BYTES
        if not (size := held if is_last else buffer.rfind(b"\n200,", 0) + 1):
            what = f"over {CHUNK_BYTES:,} bytes follow with no 200 record. Split the channel's days between files"
            raise refusal(origin.source, line, what)
        where = origin.model_copy(update={"first_line": line, "is_last": is_last})
        yield Chunk(where, ChunkPlace(path, start, size) if path else buffer[:size])
        if is_last:
            return
        line += int(np.count_nonzero(np.frombuffer(buffer, np.uint8, size) == ord("\n")))
        buffer.move(0, size, held - size)
        held, start = held - size, start + size


def read_chunk(chunk: Chunk) -> tuple[ChunkSummary, list[Block]]:
    """Read a chunk by columns if it is regular. Otherwise the reader of any NEM12 reads it, and words any fault."""
    origin, text = chunk.origin, chunk.text
    if len(text) >= SMALL_BYTES:
        from prudentials.formats.meters.regular_nem12 import read_regular  # Polars is slow to import

        if (regular := read_regular(text, origin)) is not None:
            return as_blocks(regular, f"{origin.prefix}/{origin.first_line}")
    try:
        items = list(_read_any(text if origin.is_last else text + b"900\n", origin))
    except RefusedError as refused:
        return ChunkSummary(refusal=str(refused)), []
    channels = [item for item in items if isinstance(item, Channel)]
    summary, blocks = as_blocks(days_of(channels), f"{origin.prefix}/{origin.first_line}")
    return summary.model_copy(update={"problems": [item for item in items if isinstance(item, Problem)]}), blocks


def _read_any(text: bytes, origin: Origin) -> Iterator[Channel | Problem]:
    if not (opened := open_text(io.BytesIO(text))):
        raise refusal(origin.source, origin.first_line, "what follows is not text. Copy the file again")
    rows = TextSheet(origin.source, opened).records(",", 0)
    return read_nem12(origin.source, ((line + origin.first_line - 1, row) for line, row in rows), ",")


def days_of(channels: Sequence[Channel]) -> Iterator[ChannelDays]:
    """Join the blocks that the reader of any NEM12 gives."""
    by_length: dict[int, list[Channel]] = defaultdict(list)
    for channel in channels:
        by_length[channel.minutes].append(channel)
    for alike in by_length.values():
        rows = np.concatenate([_rows_of(channel) for channel in alike])
        mwh, qualities = np.vstack([each.mwh for each in alike]), np.vstack([each.qualities for each in alike])
        yield ChannelDays(rows, mwh, np.ones(len(rows)), qualities)


def _rows_of(channel: Channel) -> Records:
    assert channel.versions is not None and channel.lines is not None
    columns: dict[str, Any] = {"day": channel.day, "updated": channel.versions[:, 0], "line": channel.lines[:, 0]}
    return records(meter=id_array(channel.ids), suffix=channel.suffix.encode(), **columns)


def shared_out(meters: Ids, days: Ints | Day, most: int) -> Iterator[tuple[Day, int, Ints]]:
    """Give the day, the partition and the rows of each block."""
    which = days * METER_PARTITIONS + partition_of(meters, METER_PARTITIONS)
    order = np.argsort(which, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
        for top in range(0, len(rows), most):
            day, partition = divmod(int(which[rows[0]]), METER_PARTITIONS)
            yield day, partition, rows[top : top + most]


def as_blocks(read: Iterable[ChannelDays], key: str) -> tuple[ChunkSummary, list[Block]]:
    blocks, lines, values = list[Block](), list[Ints](), 0
    for each in read:
        for day, partition, chosen in shared_out(each.rows["meter"], each.rows["day"], _BLOCK_ROWS):
            rows, units = each.rows[chosen], in_units(each.values[chosen], each.mwh_in_unit[chosen])
            head = describe(rows["meter"], rows["suffix"], rows["updated"], rows["line"], each.qualities[chosen], units)
            blocks.append(Block(f"{key}/{len(blocks)}", day, partition, encode(rows=head), encode(units=units)))
            lines.append(rows["line"])
        values += each.values.size
    return summary_of(blocks, lines, values), blocks


def summary_of(blocks: Sequence[Block], lines: Sequence[Ints], values: int = 0) -> ChunkSummary:
    """Describe some blocks, given the lines that each came from."""
    counts: dict[Day, list[int]] = defaultdict(lambda: [0] * METER_PARTITIONS)
    first_lines: dict[Day, list[int]] = defaultdict(list)
    for block, own in zip(blocks, lines, strict=True):
        counts[block.day][block.partition] += 1
        first_lines[block.day].append(int(own.min()))
    return ChunkSummary(
        days=[(day, DaySummary(blocks=counts[day], first_line=min(first_lines[day]))) for day in counts],
        rows=sum(map(len, lines)),
        values=values,
        last_line=max((int(own.max()) for own in lines), default=0),
    )
