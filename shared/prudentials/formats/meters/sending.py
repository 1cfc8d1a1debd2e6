"""Sending a file's meters and readings to their partitions, while the rest of its batch is read.

Nothing that is sent counts until the batch is published with a `MeterDelivery` for it.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import IO, Protocol

import numpy as np

from prudentials.errors import RefusedError
from prudentials.events.inputs.readings import Channel
from prudentials.events.meters.blocks import Block, Records, encode
from prudentials.events.meters.messages import STANDING, MeterDelivery
from prudentials.formats.meters import chunks
from prudentials.formats.meters.chunks import Chunk, ChunkSummary, Origin
from prudentials.formats.meters.table import METERS_TABLE, MeterRows
from prudentials.market_time import Day, Instant

_HELD_VALUES, _HELD_ROWS = 2_500_000, 400_000
_BLOCK_ROWS = 30_000
_MOST_KNOWN_TIMES = 1000


class MeterIntake(Protocol):
    """Stands for a system's services for single meters, as whoever loads files sees them."""

    @property
    def has_meters(self) -> bool: ...

    @property
    def chunks_at_once(self) -> int: ...

    def read(self, chunk: Chunk) -> Callable[[], ChunkSummary]:
        """Have a chunk read, and its blocks stored. Return a function that waits until they are."""

    def store(self, blocks: Sequence[Block]) -> None: ...


class MeterSending:
    """This keeps a few chunks in the workers' hands, over all the files of a batch."""

    def __init__(self, intake: MeterIntake, has_table: Callable[[], bool]) -> None:
        """`has_table` looks for a meters table in the batch."""
        self.intake, self._has_table = intake, has_table
        self._awaited: deque[tuple[Callable[[], ChunkSummary], list[ChunkSummary]]] = deque()

    @cached_property
    def _has_meters(self) -> bool:
        return self.intake.has_meters or self._has_table()

    def takes(self, kind: str | None) -> bool:
        """Without a meters table, NEM12 goes straight to the estimator, as points' readings."""
        return kind == METERS_TABLE.name or (kind == "nem12" and self._has_meters)

    def send(self, chunk: Chunk, summaries: list[ChunkSummary]) -> None:
        self._awaited.append((self.intake.read(chunk), summaries))
        self.wait(self.intake.chunks_at_once)

    def wait(self, until_left: int = 0) -> None:
        while len(self._awaited) > until_left:
            outcome, summaries = self._awaited.popleft()
            summaries.append(summary := outcome())
            if summary.refusal:
                raise RefusedError(summary.refusal)


class SentFile:
    """This is one file or sheet of a load."""

    def __init__(self, sending: MeterSending, file: str, member: int, source: str) -> None:
        self._sending, self._file, self._member, self._provider = sending, file, member, ""
        self._origin = Origin(prefix=f"{file}/{member}", source=source)
        self._channels: list[Channel] = []
        self._rows: list[Records] = []
        self._held = 0
        self._known_times: set[Instant] = set()
        self.source = source
        self.summaries: list[ChunkSummary] = []

    def send_nem12(self, stream: IO[bytes], provider: str) -> None:
        self._provider = provider
        for chunk in chunks.cut(stream, self._origin):
            self._sending.send(chunk, self.summaries)

    def add(self, item: Channel | MeterRows) -> None:
        """Take what has already been read: the meters table, or NEM12 that could not be cut into chunks."""
        if isinstance(item, Channel):
            self._channels.append(item)
            self._held += item.mwh.size
        else:
            self._rows.append(item.rows)
            self._held += len(item.rows)
            self._known_times.update(np.unique(item.rows["known"]).tolist())
        if len(self._known_times) > _MOST_KNOWN_TIMES:
            what = f'has over {_MOST_KNOWN_TIMES:,} different times in "known_at". Round them to the day'
            raise RefusedError(f"{self.source} {what}.")
        if self._held >= (_HELD_VALUES if self._channels else _HELD_ROWS):
            self.flush()

    def flush(self) -> None:
        if not self._held:
            return
        key = f"{self._origin.prefix}/{len(self.summaries)}"
        summary, blocks = (
            chunks.as_blocks(chunks.days_of(self._channels), key)
            if self._channels
            else _table_blocks(np.concatenate(self._rows), key)
        )
        self._sending.intake.store(blocks)
        self.summaries.append(summary)
        self._channels, self._rows, self._held = [], [], 0

    @property
    def first_lines(self) -> dict[Day, int]:
        """Give the first line of each day's readings."""
        days = [each for summary in reversed(self.summaries) for each in summary.days]
        return {day: each.first_line for day, each in days if day != STANDING}

    def deliveries(self, load: str) -> Iterator[MeterDelivery]:
        blocks: dict[Day, list[int]] = {}
        for day, each in (each for summary in self.summaries for each in summary.days):
            blocks[day] = np.add(blocks.get(day, 0), each.blocks).tolist()
        for known in sorted(self._known_times or [0]) if blocks else ():
            yield MeterDelivery(
                load=load,
                source=self.source,
                file=self._file,
                member=self._member,
                provider=self._provider,
                known_at=known or None,
                blocks=dict(sorted(blocks.items())),
                rows=sum(summary.rows for summary in self.summaries),
                last_line=max(summary.last_line for summary in self.summaries),
            )


def _table_blocks(rows: Records, key: str) -> tuple[ChunkSummary, list[Block]]:
    shares = [(partition, rows[own]) for _, partition, own in chunks.shared_out(rows["meter"], STANDING, _BLOCK_ROWS)]
    blocks = [Block(f"{key}/{n}", STANDING, partition, encode(rows=own)) for n, (partition, own) in enumerate(shares)]
    return chunks.summary_of(blocks, [own["line"] for _, own in shares]), blocks
