"""Tells when the files in a drop folder are complete."""

import fcntl
import signal
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

# What browsers, spreadsheets and file-transfer programs call a file while they write it.
_WORKING_PREFIXES = (".", "~$")
_WORKING_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".tmp", ".temp")


@dataclass(frozen=True)
class _Sighting:
    signature: tuple[int, int, int]
    since: float


class ArrivingFiles:
    def __init__(self, folder: Path, leave_out: Collection[str]) -> None:
        self._folder = folder
        self._leave_out = leave_out
        self._sightings: dict[Path, _Sighting] = {}
        self.faults: list[str] = []  # what the last look could not list

    def still_for(self, now: float) -> dict[Path, float]:
        """Return every file, with the seconds since it last changed or was seen open for writing."""
        earlier, self._sightings, self.faults = self._sightings, {}, []
        for path in sorted(self._files(self._folder)):
            with suppress(FileNotFoundError):
                signature, last = _signature(path), earlier.get(path)
                unchanged = last and last.signature == signature and not _is_open_for_writing(path)
                self._sightings[path] = last if last and unchanged else _Sighting(signature, now)
        return {path: now - sighting.since for path, sighting in self._sightings.items()}

    def has_changed(self, path: Path) -> bool:
        """Say whether the file has changed or gone since the folder was last listed."""
        return not path.exists() or _signature(path) != self._sightings[path].signature

    def _files(self, folder: Path) -> Iterator[Path]:
        for path in folder.iterdir():
            ours = folder == self._folder and path.name in self._leave_out
            if ours or path.name.startswith(_WORKING_PREFIXES) or path.name.lower().endswith(_WORKING_SUFFIXES):
                continue
            try:
                if path.is_file():
                    yield path
                elif path.is_dir() and not path.is_symlink():
                    yield from self._files(path)
            except (OSError, RecursionError) as error:
                self.faults.append(f"{path} cannot be listed ({error})")


def _signature(path: Path) -> tuple[int, int, int]:
    stat = path.stat()
    return stat.st_ino, stat.st_size, stat.st_mtime_ns


def _is_open_for_writing(path: Path) -> bool:
    """Ask Linux for a read lease, which it refuses while a process is writing. Other systems answer no."""
    if sys.platform != "linux":
        return False
    try:
        with path.open("rb") as file:
            # A lease that is broken sends a signal, and the usual one would end this process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
