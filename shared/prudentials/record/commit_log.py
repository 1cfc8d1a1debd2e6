"""The commit log: every commit, numbered and checksummed, in a file for each market day, and checks for damage."""

import os
import struct
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import IO

import orjson

from prudentials.errors import RefusedError
from prudentials.market_time import Day, date_of, day_at, day_number
from prudentials.record.files import written_whole
from prudentials.runtime import versions
from prudentials.runtime.commits import head_of

_FRAME = struct.Struct("<QQI")  # the commit's number, length and checksum; then a checksum of these three
_CHECKSUM = struct.Struct("<I")
_MOST_BYTES = 256 * 1024 * 1024  # a busy day takes several files, which bounds the work between two snapshots
_UNOPENED = "before-opening"
_AGAIN_SECONDS = 24 * 3600  # a failing disk changes a file without changing its size or times
_STEP_SECONDS = 0.02


class DamagedError(RefusedError):
    def __init__(self, path: Path, what: str, remedy: str = "Put that file back from a backup") -> None:
        super().__init__(f"{path} {what}. {remedy}.")


@dataclass(frozen=True)
class Volume:
    """A volume is one file, named after its first commit and its market day, as 000000012345-2025-03-03.journal."""

    path: Path

    @property
    def first(self) -> int:
        return int(self.path.name[:12])

    @property
    def day(self) -> Day | None:
        name = self.path.stem[13:]
        return None if name == _UNOPENED else day_number(date.fromisoformat(name))

    def record_id(self) -> str:
        with self.path.open("rb") as file:
            return self._heading(file)

    def _heading(self, file: IO[bytes]) -> str:
        try:
            heading = dict(orjson.loads(file.readline(1000)))
        except (ValueError, TypeError):
            raise DamagedError(self.path, "does not begin as a commit log does") from None
        versions.steps_from(heading.get("format"), str(self.path))
        return str(heading.get("record"))

    def check_next(self, found: int, last: int) -> None:
        if found != last + 1:
            what = f"has commit {found:,} where {last + 1:,} should be"
            raise DamagedError(self.path, what, "Put the file before it back from a backup")

    def frames(self) -> Iterator[tuple[int, bytes, int]]:
        """Yield each commit's number, its bytes and where it ends. A commit that is still being written is left out."""
        with self.path.open("rb") as file:
            self._heading(file)
            size = os.fstat(file.fileno()).st_size
            while (start := file.tell()) + _FRAME.size + _CHECKSUM.size <= size:
                frame, checksum = file.read(_FRAME.size), file.read(_CHECKSUM.size)
                if checksum != _CHECKSUM.pack(zlib.crc32(frame)):
                    if not any(frame + checksum + file.read()):  # what some file systems leave after a power cut
                        return
                    raise DamagedError(self.path, f"is damaged at byte {start:,}")
                number, length, expected = _FRAME.unpack(frame)
                if file.tell() + length > size:
                    return
                if zlib.crc32(packed := file.read(length)) != expected:
                    raise DamagedError(self.path, f"is damaged at byte {start:,}")
                yield number, packed, file.tell()


def _framed(number: int, packed: bytes) -> bytes:
    frame = _FRAME.pack(number, len(packed), zlib.crc32(packed))
    return frame + _CHECKSUM.pack(zlib.crc32(frame)) + packed


class CommitLog:
    """Reads the commit log. Anyone may read it while it is being written."""

    def __init__(self, record: Path) -> None:
        self.folder = record / "journal"

    def volumes(self) -> list[Volume]:
        return [Volume(path) for path in sorted(self.folder.glob("[0-9]" * 12 + "-*.journal"))]

    def record_id(self) -> str | None:
        volumes = self.volumes()
        return volumes[-1].record_id() if volumes else None

    def last_number(self) -> int:
        return max((number for volume in self.volumes()[-1:] for number, _, _ in volume.frames()), default=0)

    def after(self, number: int) -> Iterator[tuple[int, bytes]]:
        """Yield the commits that follow this one, with none missing."""
        volumes = self.volumes()
        first = max((place for place, volume in enumerate(volumes) if volume.first <= number + 1), default=0)
        for volume in volumes[first:]:
            for found, packed, _ in volume.frames():
                if found > number:
                    volume.check_next(found, number)
                    yield (number := found), packed

    def begin(self, record_id: str, first: int, day: Day | None, commits: Iterable[bytes]) -> None:
        """Start a new file, which appears with these commits in it or not at all."""
        name = f"{first:012}-{_UNOPENED if day is None else date_of(day)}.journal"
        with written_whole(self.folder / name) as file:
            file.write(orjson.dumps({"format": versions.FORMAT, "record": record_id}) + b"\n")
            for number, packed in enumerate(commits, first):
                file.write(_framed(number, packed))


class CommitLogWriter:
    """Appends to the commit log, for the holder of the record's lock. After any failure, make a new writer."""

    def __init__(self, commit_log: CommitLog) -> None:
        self._commit_log, self._volume = commit_log, commit_log.volumes()[-1]
        self.record_id = self._volume.record_id()
        self.number, self.latest, self._end = 0, b"", 0
        for frame in self._volume.frames():
            self.number, self.latest, self._end = frame
        if not self.number:
            raise DamagedError(self._volume.path, "holds no whole commit")
        os.truncate(self._volume.path, self._end)  # a commit cut short is still in Redis

    def append(self, commits: Iterable[bytes]) -> None:
        """Append commits, and return once they are on the disk."""
        frames: list[bytes] = []
        for packed in commits:
            self.number, self.latest = self.number + 1, packed
            at, day = head_of(packed)["at"], self._volume.day
            day = day if at is None else max(day or 0, day_at(at))
            if day == self._volume.day and self._end < _MOST_BYTES:
                frames.append(_framed(self.number, packed))
                self._end += len(frames[-1])
                continue
            self._write(frames)
            self._commit_log.begin(self.record_id, self.number, day, [packed])
            frames, self._volume = [], self._commit_log.volumes()[-1]
            self._end = self._volume.path.stat().st_size
        self._write(frames)

    def _write(self, frames: list[bytes]) -> None:
        if frames:
            with self._volume.path.open("r+b") as file:
                file.seek(0, os.SEEK_END)
                file.writelines(frames)
                file.flush()
                os.fsync(file.fileno())


@dataclass(frozen=True)
class _Reading:
    signature: tuple[int, int, int]
    at: float
    fault: str | None


class Verifier:
    def __init__(self, commit_log: CommitLog, clock: Callable[[], float] = time.monotonic) -> None:
        self._commit_log, self._clock = commit_log, clock
        self._readings: dict[tuple[Volume, int], _Reading] = {}  # by file, and the number that follows its last

    def step(self) -> str | None:
        """Read for a moment whichever files are new, changed or due. Return the first fault that is known."""
        finished = [(volume, following.first) for volume, following in pairwise(self._commit_log.volumes())]
        self._readings = {key: self._readings[key] for key in finished if key in self._readings}
        until = time.monotonic() + _STEP_SECONDS
        for volume, following in finished:
            signature, last = _signature(volume), self._readings.get((volume, following))
            if not last or last.signature != signature or self._clock() > last.at + _AGAIN_SECONDS:
                self._readings[volume, following] = _Reading(signature, self._clock(), _fault(volume, following))
                if time.monotonic() > until:
                    break
        return next((each.fault for key in finished if (each := self._readings.get(key)) and each.fault), None)


def _signature(volume: Volume) -> tuple[int, int, int]:
    try:
        stat = volume.path.stat()
    except OSError:
        return 0, 0, 0
    return stat.st_ino, stat.st_size, stat.st_ctime_ns


def _fault(volume: Volume, following: int) -> str | None:
    last = volume.first - 1
    try:
        for number, _, _ in volume.frames():
            volume.check_next(number, last)
            last = number
        if last + 1 != following:
            raise DamagedError(volume.path, f"ends at commit {last:,}, and should go on to {following - 1:,}")
    except RefusedError as error:
        return str(error)
    except OSError as error:
        return f"{volume.path} cannot be read: {error.strerror}. Put that file back from a backup."
    return None
