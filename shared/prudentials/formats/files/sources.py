"""Find the files under some paths, and the files inside them."""

import errno
import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO

from prudentials.errors import RefusedError
from prudentials.formats.files import limits
from prudentials.formats.values.cells import printable

_ZIP, _GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini", "__MACOSX", ".git")
_DAMAGE = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    UnicodeError,
)


@dataclass(frozen=True)
class Member:
    """A member is a file that is not an archive. Its stream is open until the next member is asked for."""

    name: str
    stream: IO[bytes]
    is_workbook: bool = False


def _is_system_file(name: str) -> bool:
    """Say whether a file is one that operating systems and Excel leave beside people's files."""
    return name in _LITTER or name.startswith(("._", "~$", ".~lock."))


def _is_data_folder(path: Path) -> bool:
    """Recognise the data folder of `prudentials run`, which holds refused and voided files and may lie among inputs."""
    return path.is_dir() and (path / "lock").is_file() and (path / "drop").is_dir()


@contextmanager
def refusing_damage(name: object) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise RefusedError(f"{name} is damaged or cut short ({error}). Download or copy it again.") from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):  # our own disk is full, which is no fault of the file
            raise
        raise RefusedError(f"{name} cannot be read: {error.strerror or error}. Check the path and access.") from None


def find_files(paths: Iterable[Path]) -> Iterator[tuple[Path, str]]:
    """Give each file, with its name from the path that was given."""
    seen: set[Path] = set()
    for path in paths:
        with refusing_damage(path):
            path.stat()
            for file in _walk(path, seen):
                yield file, printable(file.name if file == path else file.relative_to(path).as_posix())


def _walk(path: Path, seen: set[Path]) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    elif path.resolve() not in seen:
        seen.add(path.resolve())
        for child in sorted(path.iterdir()):
            if not _is_system_file(child.name) and not _is_data_folder(child):
                yield from _walk(child, seen)


@contextmanager
def open_file(path: Path, name: str) -> Iterator[tuple[str, Iterator[Member]]]:
    """Give the file's load id, which is a digest of its content, and its members."""
    with refusing_damage(name):
        size = path.stat().st_size
        if not path.is_file():
            raise RefusedError(f"{name} is a pipe or a device. Save it as a file first.")
        _check(name, size, limits.MAX_FILE_BYTES, "bytes")
        with path.open("rb") as stream:
            load = hashlib.file_digest(stream, "sha256").hexdigest()[:24]
            stream.seek(0)
            yield load, _Unpacker(name).members(name, stream, 0)


def _check(name: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise RefusedError(f"{name} holds more than the limit of {limit:,} {unit}. Split it into smaller files.")


def read_whole(name: str, stream: IO[bytes], limit: int) -> bytes:
    """Read a file that cannot be streamed."""
    _check(name, stream.seek(0, io.SEEK_END), limit, "bytes")
    stream.seek(0)
    return stream.read()


def _is_ods(archive: zipfile.ZipFile) -> bool:
    try:
        return b"opendocument.spreadsheet" in archive.open("mimetype").read(100)
    except RuntimeError:  # it has a password
        return False


class _Unpacker:
    """This opens one file's archives within one allowance."""

    def __init__(self, name: str) -> None:
        self._name, self._bytes, self._members = name, 0, 0

    def members(self, name: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        with refusing_damage(name):
            start = stream.read(4)
            stream.seek(0)
            if not start.startswith((*_ZIP, _GZIP)):
                yield Member(name, stream)
            elif depth >= limits.MAX_ZIP_DEPTH:
                raise RefusedError(f"{name} is nested more than {limits.MAX_ZIP_DEPTH} zips deep. Unzip it first.")
            else:
                with self._seekable(stream) as copy:
                    yield from (self._gzip if start.startswith(_GZIP) else self._zip)(name, copy, depth + 1)

    @contextmanager
    def _seekable(self, stream: IO[bytes]) -> Iterator[IO[bytes]]:
        """Seeking back in a compressed stream expands it again from the start, so an inner archive is copied."""
        if not isinstance(stream, zipfile.ZipExtFile):
            yield stream
            return
        with SpooledTemporaryFile(8 * limits.MB) as copy:
            while block := stream.read(limits.MB):
                copy.write(block)
            yield copy

    def _admit(self, size: int, members: int = 0) -> None:
        self._bytes += size
        self._members += members
        _check(self._name, self._bytes, limits.MAX_EXPANDED_BYTES, "bytes when expanded")
        _check(self._name, self._members, limits.MAX_ZIP_MEMBERS, "files")

    def _check_expansion(self, packed: int, expanded: int) -> None:
        if expanded > max(limits.EXPANSION_EXEMPT_BYTES, packed * limits.MAX_EXPANSION):
            raise RefusedError(
                f"{self._name} expands more than {limits.MAX_EXPANSION} times, which market data does not. "
                "If it is genuine, unzip it first."
            )

    def _gzip(self, name: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        packed = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        with gzip.GzipFile(fileobj=stream, mode="rb") as expanded, SpooledTemporaryFile(8 * limits.MB) as copy:
            while block := expanded.read(limits.MB):
                self._admit(copy.write(block))
                self._check_expansion(packed, copy.tell())
            copy.seek(0)
            yield from self.members(name, copy, depth)

    def _zip(self, name: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        with zipfile.ZipFile(stream) as archive:
            # A member is never expanded past the size that it declares, so these sums can be trusted.
            entries = archive.infolist()
            if not all(0 <= entry.header_offset < archive.start_dir for entry in entries):
                raise zipfile.BadZipFile("a file's place lies outside the zip")
            size = sum(entry.file_size for entry in entries)
            self._admit(size, len(entries))
            self._check_expansion(sum(entry.compress_size for entry in entries), size)
            names = set(archive.namelist())
            if names & {"xl/workbook.xml", "xl/workbook.bin"} or ("mimetype" in names and _is_ods(archive)):
                _check(name, size, limits.MAX_WORKBOOK_BYTES, "bytes when expanded")
                yield Member(name, stream, is_workbook=True)
            elif names & {"[Content_Types].xml", "mimetype"}:  # another kind of office document
                stream.seek(0)
                yield Member(name, stream)
            else:
                for entry in sorted(entries, key=lambda entry: entry.filename):
                    yield from self._entry(name, archive, entry, depth)

    def _entry(self, name: str, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, depth: int) -> Iterator[Member]:
        if entry.is_dir() or any(map(_is_system_file, PurePosixPath(entry.filename).parts)):
            return
        inner = f"{name}/{printable(entry.filename)}"
        _check(inner, entry.file_size, limits.MAX_FILE_BYTES, "bytes")
        try:
            stream = archive.open(entry)
        except RuntimeError:
            raise RefusedError(f"{inner} has a password or an unusual compression. Unzip it first.") from None
        with stream:
            yield from self.members(inner, stream, depth)
