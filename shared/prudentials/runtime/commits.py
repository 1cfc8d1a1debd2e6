"""A commit as the record holds it: what one service changed and sent, in one piece."""

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import orjson

from prudentials.compression import compress, decompress
from prudentials.events.codec import MAX_MESSAGE_BYTES, digest
from prudentials.events.topics import COMMITS
from prudentials.market_time import Instant
from prudentials.runtime import versions
from prudentials.runtime.state import State
from prudentials.runtime.transport.topics import Outgoing, TopicMessage

# Their state follows from the journal, so only their progress is recorded, and a rebuild works the rest out again.
RECOMPUTED = ("estimator", "ledger")
# But these of their tables say what happened, which no later release may work out differently.
AS_WRITTEN = ("dead-letters", "dead-letter-payloads", "audit", "audit-meta", "awaiting-approval", "outcomes")


def joined(parts: Sequence[bytes]) -> bytes:
    """
    >>> parted(joined([b"one", b"", b"three"]))
    [b'one', b'', b'three']
    """
    return b"".join([struct.pack(f"<{len(parts) + 1}I", len(parts), *map(len, parts)), *parts])


def parted(data: bytes) -> list[bytes]:
    (count,) = struct.unpack_from("<I", data)
    edges = accumulate(struct.unpack_from(f"<{count}I", data, 4), initial=4 + 4 * count)
    return [data[start:end] for start, end in pairwise(edges)]


class RowChange(NamedTuple):
    table: str  # such as "calls:notices"
    field: str
    value: bytes | None  # None is a deletion
    retired: bool = False  # the value has left Redis, and is kept in the record alone


def changes_in(state: State, only: Sequence[str] | None = None) -> Iterator[RowChange]:
    for name, table in state.tables.items():
        for key, value in table.pending.items() if only is None or name in only else ():
            retired = value is None and key in table.retired
            yield RowChange(f"{state.service}:{name}", key, table.retired[key] if retired else value, retired)


@dataclass(frozen=True)
class Commit:
    service: str
    progress: str = ""  # as stored in Redis; empty for state that is kept outside the chain
    parent: str = ""  # a digest of the progress that it replaced
    at: Instant | None = None  # of the latest tick that it put in the journal
    changes: Sequence[RowChange] = ()
    messages: Sequence[tuple[str, bytes]] = ()  # each with its topic
    restart: dict[str, Any] = field(default_factory=dict)  # set by a rebuild, which renumbers the messages

    def pack(self) -> bytes:
        """Write the commit as a line of JSON, followed by its values and messages, compressed."""
        head = {name: getattr(self, name) for name in ("service", "progress", "parent", "at", "restart")}
        rows = [(each.table, each.field, each.value is not None, each.retired) for each in self.changes]
        index = orjson.dumps([rows, [topic for topic, _ in self.messages]])
        parts = [index, *(each.value or b"" for each in self.changes), *(payload for _, payload in self.messages)]
        return orjson.dumps({"format": versions.FORMAT, **head}) + b"\n" + compress(joined(parts))

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        """Read a packed commit, and bring it up to this release's format."""
        head = head_of(packed)
        steps = versions.steps_from(head.pop("format"), "A commit in the record")
        index, *parts = parted(decompress(packed.partition(b"\n")[2]))
        rows, topics = orjson.loads(index)
        changes = [
            RowChange(table, key, versions.upgraded_row(steps, table, value) if present else None, retired)
            for (table, key, present, retired), value in zip(rows, parts, strict=False)
        ]
        payloads = [versions.upgraded_message(steps, payload) for payload in parts[len(rows) :]]
        return cls(**head, changes=changes, messages=list(zip(topics, payloads, strict=True)))


def head_of(packed: bytes) -> dict[str, Any]:
    return dict(orjson.loads(packed[: packed.index(b"\n")]))


def in_pieces(packed: bytes) -> list[Outgoing]:
    """Split a packed commit into messages that are small enough for a broker."""
    name, starts = digest(packed), range(0, len(packed), MAX_MESSAGE_BYTES)
    return [
        Outgoing(COMMITS, packed[start : start + MAX_MESSAGE_BYTES], f"{name}/{part}/{len(starts)}".encode())
        for part, start in enumerate(starts)
    ]


def from_pieces(arrivals: Iterable[TopicMessage]) -> Iterator[bytes]:
    """Yield the packed commits whose every piece is there, however often each was sent."""
    pieces: dict[str, dict[str, bytes]] = defaultdict(dict)
    for incoming in arrivals:
        name, part, count = (incoming.stamp.decode("ascii", "replace") + "//").split("/")[:3]
        pieces[name][part] = incoming.payload or b""
        if str(len(pieces[name])) == count:
            found = pieces.pop(name)
            packed = b"".join(found.get(str(number), b"") for number in range(len(found)))
            if digest(packed) == name:
                yield packed
