"""Snapshots: all state as it stood before each file of the commit log. They can always be made again from it.

A snapshot is a small list of tables. Each table is a file named by its content, so one that has not changed since
the day before is not stored again.
"""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import orjson
import zstandard
from cachetools import LRUCache
from pydantic import BaseModel, Field, ValidationError

from prudentials.compression import compress, decompress
from prudentials.market_time import Instant
from prudentials.record.commit_log import DamagedError
from prudentials.record.files import written_whole
from prudentials.runtime import versions
from prudentials.runtime.commits import RowChange, joined, parted

RETIRED = "retired"
_CACHED_BYTES = 256 * 1024 * 1024
_REMEDY = "Delete the snapshots folder: it is made again from the commit log"

Rows = dict[bytes, bytes]


class Snapshot(BaseModel):
    format: int = Field(default_factory=lambda: versions.FORMAT)
    commits: int = Field(0, description="The number of the last commit in it.")
    at: Instant | None = Field(None, description="The time of the latest tick in the journal.")
    generation: int = 0
    progress: dict[str, str] = {}
    tables: dict[str, str] = Field({}, description="Each table's file.")
    unread: dict[str, tuple[list[int], str]] = Field({}, description="By writer: messages' numbers, and their file.")


class Snapshots:
    def __init__(self, record: Path) -> None:
        self.folder = record / "snapshots"

    def numbers(self) -> list[int]:
        return sorted(int(path.stem) for path in self.folder.glob("[0-9]" * 12 + ".json"))

    def path(self, number: int) -> Path:
        return self.folder / f"{number:012}.json"

    def read(self, number: int) -> Snapshot:
        path = self.path(number)
        try:
            document = dict(orjson.loads(path.read_bytes()))
            versions.steps_from(document.get("format"), str(path))
            return Snapshot.model_validate(document)
        except (ValueError, TypeError, ValidationError):
            raise DamagedError(path, "is damaged", _REMEDY) from None

    def latest(self, by: Instant | None = None) -> Snapshot:
        """Return the last snapshot whose clock had not passed a time, or an empty snapshot if there is none."""
        every = map(self.read, reversed(self.numbers()))
        return next((each for each in every if by is None or (each.at or 0) <= by), Snapshot())

    def write(self, snapshot: Snapshot) -> None:
        with written_whole(self.path(snapshot.commits)) as file:
            file.write(snapshot.model_dump_json().encode())

    def file(self, name: str) -> Path:
        return self.folder / "tables" / name[:2] / name

    def store(self, parts: Sequence[bytes]) -> str:
        data = joined(parts)
        if not self.file(name := _name_of(data)).exists():
            with written_whole(self.file(name)) as file:
                file.write(compress(data, level=3))
        return name

    def fetch(self, name: str) -> list[bytes]:
        try:
            data = decompress(self.file(name).read_bytes())
        except (FileNotFoundError, zstandard.ZstdError):
            data = b""
        if _name_of(data) != name:
            raise DamagedError(self.file(name), "is missing or damaged", _REMEDY)
        return parted(data)


def _name_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:40]


def _size(rows: Rows) -> int:
    return min(_CACHED_BYTES, sum(map(len, rows.values())) + 100 * len(rows) + 100)


class Tables:
    """Holds a snapshot's tables and later changes, read from disk when first needed. It answers as Redis does."""

    def __init__(self, snapshots: Snapshots, snapshot: Snapshot) -> None:
        self._snapshots, self._files = snapshots, dict(snapshot.tables)
        self._steps = versions.steps_from(snapshot.format, "A snapshot")
        self._unchanged: LRUCache[str, Rows] = LRUCache(_CACHED_BYTES, _size)
        self._changed: dict[str, Rows] = {}

    def names(self) -> list[str]:
        return sorted(self._files.keys() | self._changed.keys())

    def rows(self, table: str) -> Mapping[bytes, bytes]:
        if table in self._changed or table not in self._files:
            return self._changed.get(table, {})
        if table not in self._unchanged:
            parts = self._snapshots.fetch(self._files[table])
            was = table.split(":", 2)[2] if table.startswith(f"{RETIRED}:") else table
            values = (versions.upgraded_row(self._steps, was, value) for value in parts[1::2])
            self._unchanged[table] = dict(zip(parts[::2], values, strict=True))
        return self._unchanged[table]

    def apply(self, change: RowChange, month: str) -> None:
        """A retired row moves to a table such as retired:2025-09:calls:notices."""
        field = change.field.encode()
        if change.value is None or change.retired:
            self._own(change.table).pop(field, None)
        if change.value is not None:
            self._own(f"{RETIRED}:{month}:{change.table}" if change.retired else change.table)[field] = change.value

    def _own(self, table: str) -> Rows:
        if table not in self._changed:
            self._changed[table] = dict(self.rows(table))
            self._unchanged.pop(table, None)
        return self._changed[table]

    def save(self) -> dict[str, str]:
        """Write the tables, and return the name of each table's file."""
        for table in self.names() if self._steps else list(self._changed):
            if rows := self.rows(table):
                self._files[table] = self._snapshots.store([part for row in sorted(rows.items()) for part in row])
            else:
                self._files.pop(table, None)
        self._changed, self._steps = {}, []
        return dict(self._files)

    # A `State` with no namespace names its tables as ":calls:notices".

    def hmget(self, name: str, keys: list[str], /) -> list[bytes | None]:
        rows = self.rows(name[1:])
        return [rows.get(key.encode()) for key in keys]

    def hkeys(self, name: str, /) -> list[bytes]:
        return list(self.rows(name[1:]))

    def hgetall(self, name: str, /) -> Mapping[bytes, bytes]:
        return self.rows(name[1:])
