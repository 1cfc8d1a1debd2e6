"""Blocks of single meters on disk: a folder for each day, with files that never change.

The record holds every block in this form, and each worker its own partitions'. A day is let go of by deleting its
folder, and nothing is ever compacted.
"""

import os
import shutil
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from prudentials.errors import UnavailableError
from prudentials.events.codec import digest
from prudentials.events.meters.blocks import Block, Extent, listed_in, pack
from prudentials.events.meters.messages import STANDING
from prudentials.market_time import Day, date_of, day_number
from prudentials.record.files import written_whole
from prudentials.state.meters.facts import MeterFacts

SUFFIX = ".blocks"
_ARCHIVE_SECONDS, _LOOK_SECONDS = 30, 0.2


class MissingBlocksError(UnavailableError):
    """Blocks that a sum needs are not on this disk."""


class StoredBlock(NamedTuple):
    key: str
    day: Day
    partition: int
    path: Path
    extents: tuple[Extent, Extent]
    is_a_copy: bool

    @property
    def file(self) -> str:
        """Give the `prefix` of the delivery that brought it."""
        return self.key.rsplit("/", 2)[0]

    def head(self) -> bytes:
        return self._read(self.extents[0])

    def body(self) -> bytes:
        return self._read(self.extents[1])

    def whole(self) -> Block:
        return Block(self.key, self.day, self.partition, self.head(), self.body())

    def _read(self, extent: Extent) -> bytes:
        try:
            with self.path.open("rb", buffering=0) as file:
                return extent.checked(os.pread(file.fileno(), extent.size, extent.start))
        except (FileNotFoundError, ValueError):
            if self.is_a_copy:
                self.path.unlink(missing_ok=True)
            raise MissingBlocksError(f"{self.path} is damaged or gone. Restore it, or load its file again.") from None


class BlockFolder:
    def __init__(self, path: Path, *, is_a_copy: bool) -> None:
        """A copy can be made again, so it is not forced to the disk, and a damaged file of it is deleted."""
        self.path, self._is_a_copy = path, is_a_copy

    @classmethod
    def in_record(cls, record: Path) -> "BlockFolder":
        return cls(record / "meters", is_a_copy=False)

    def _folder(self, day: Day) -> Path:
        return self.path / ("standing" if day == STANDING else date_of(day).isoformat())

    def days(self) -> list[Day]:
        dated = (day_number(date.fromisoformat(each.name)) for each in self.path.glob("????-??-??"))
        return [*([STANDING] if self._folder(STANDING).is_dir() else []), *sorted(dated)]

    def files(self, day: Day) -> list[Path]:
        return sorted(self._folder(day).glob(f"*{SUFFIX}"), key=str)

    def put(self, blocks: Sequence[Block]) -> None:
        by_day: dict[Day, list[Block]] = defaultdict(list)
        for block in blocks:
            by_day[block.day].append(block)
        for day, own in by_day.items():
            name = digest(repr([(block.key, block.partition) for block in own]).encode())
            with written_whole(self._folder(day) / f"{name}{SUFFIX}", synced=not self._is_a_copy) as file:
                file.write(pack(own))

    def listed(self, day: Day, partition: int | None = None) -> list[StoredBlock]:
        """List a day's blocks, each once, in the order of their keys."""
        found = (block for path in self.files(day) for block in self.listed_in(path, partition))
        own = {(block.key, block.partition): block for block in found}
        return [own[key] for key in sorted(own)]

    def listed_in(self, path: Path, only: int | None = None) -> Iterator[StoredBlock]:
        """A file that cannot be listed is passed over, and whoever needs its blocks then finds them missing."""
        with suppress(FileNotFoundError, ValueError, TypeError):
            with path.open("rb") as file:
                first_line = file.readline()
            for key, day, partition, head, body in listed_in(first_line, only):
                yield StoredBlock(key, day, partition, path, (head, body), self._is_a_copy)

    def wait_for(self, facts: MeterFacts) -> None:
        """Wait for every block that counts. On Kafka they reach the record a moment after their delivery."""
        deadline = time.monotonic() + _ARCHIVE_SECONDS
        while not self._holds(facts):
            if time.monotonic() > deadline:
                raise MissingBlocksError(
                    f"{self.path} lacks some of the meters' blocks. Check that the archive service is running, "
                    "or else load their files again."
                )
            time.sleep(_LOOK_SECONDS)

    def _holds(self, facts: MeterFacts) -> bool:
        for day in {
            day for each in facts.deliveries for day in each.blocks if day == STANDING or day >= facts.first_day
        }:
            held = Counter(block.file for block in self.listed(day))
            deliveries = (facts.deliveries[place] for place in facts.on(day) if not facts.is_voided(place))
            if any(held[each.prefix] < sum(each.blocks[day]) for each in deliveries):
                return False
        return True

    def keep_only(self, day: Day, is_wanted: Callable[[str], bool]) -> None:
        """Delete the day's files that hold no block whose key is wanted."""
        for path in self.files(day):
            if not any(is_wanted(block.key) for block in self.listed_in(path)):
                path.unlink(missing_ok=True)

    def drop_before(self, first: Day) -> None:
        for day in self.days():
            if STANDING < day < first:
                shutil.rmtree(self._folder(day), ignore_errors=True)
