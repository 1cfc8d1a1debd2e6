"""A backup: the record's files in one tar file, with a list of their checksums last."""

import hashlib
import io
import re
import shutil
import tarfile
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

import orjson
from pydantic import BaseModel, Field, ValidationError

from prudentials.errors import RefusedError
from prudentials.events.fields import Time
from prudentials.events.meters.blocks import unpack
from prudentials.record.files import DRAFT, sync_folder, written_whole
from prudentials.record.folder import RecordFolder
from prudentials.record.meter_blocks import BlockFolder
from prudentials.record.snapshots import Snapshots
from prudentials.runtime import versions
from prudentials.runtime.commits import head_of

_HEADING, _CONTENTS = "prudentials-backup.json", "contents.json"
_MEMBER = re.compile(
    r"journal/\d{12}-(\d{4}-\d\d-\d\d|before-opening)\.journal"
    r"|snapshots/(\d{12}\.json|tables/[0-9a-f]{2}/[0-9a-f]{40})"
    r"|meters/(standing|\d{4}-\d\d-\d\d)/[0-9a-f]{24}\.blocks"
)
_MOST_LIST_BYTES = 256 * 1024 * 1024


class Contents(BaseModel):
    commits: int
    as_at: Time | None = Field(description="The time of the latest tick.")
    files: dict[str, str] = Field(description="The SHA-256 of each.")


def write_backup(folder: RecordFolder, target: Path) -> Contents:
    """Write a backup, even of a running system. Each file is checked as it is read, so damage is never copied."""
    snapshots = Snapshots(folder.path)
    numbers = snapshots.numbers()  # listed first, so that none is later than the commit log that is copied
    contents = Contents(commits=0, as_at=None, files={})
    with written_whole(target) as file, tarfile.open(fileobj=file, mode="w") as tar:
        _add(tar, _HEADING, orjson.dumps({"format": versions.FORMAT}))
        # The meters come last, since a delivery's blocks are in the record before its commit is.
        for source in (_commit_log_files(folder, contents), _snapshot_files(snapshots, numbers), _meter_files(folder)):
            for path, data in source:
                name = path.relative_to(folder.path).as_posix()
                contents.files[name] = hashlib.sha256(data).hexdigest()
                _add(tar, name, data)
        _add(tar, _CONTENTS, contents.model_dump_json().encode())
    return contents


def _commit_log_files(folder: RecordFolder, contents: Contents) -> Iterator[tuple[Path, bytes]]:
    """Yield each file of the commit log, as far as its last whole commit."""
    for volume in folder.commit_log.volumes():
        end = 0
        for number, packed, end in volume.frames():  # noqa: B007
            volume.check_next(number, contents.commits)
            contents.commits, contents.as_at = number, head_of(packed)["at"] or contents.as_at
        with volume.path.open("rb") as file:
            yield volume.path, file.read(end)


def _snapshot_files(snapshots: Snapshots, numbers: list[int]) -> Iterator[tuple[Path, bytes]]:
    copied: set[str] = set()
    for number in numbers:
        snapshot = snapshots.read(number)
        names = {*snapshot.tables.values(), *(file for _, file in snapshot.unread.values())}
        for name in sorted(names - copied):
            snapshots.fetch(name)
            yield snapshots.file(name), snapshots.file(name).read_bytes()
        copied |= names
        yield snapshots.path(number), snapshots.path(number).read_bytes()


def _meter_files(folder: RecordFolder) -> Iterator[tuple[Path, bytes]]:
    blocks = BlockFolder.in_record(folder.path)
    for path in (path for day in blocks.days() for path in blocks.files(day)):
        try:
            list(unpack(data := path.read_bytes()))
        except (ValueError, TypeError):
            raise RefusedError(f"{path} is damaged. Put that file back from a backup, or load it again.") from None
        yield path, data


def _add(tar: tarfile.TarFile, name: str, data: bytes) -> None:
    member = tarfile.TarInfo(name)
    member.size, member.mode, member.mtime = len(data), 0o640, int(time.time())
    tar.addfile(member, io.BytesIO(data))


def unpack_backup(source: Path, folder: RecordFolder) -> Contents:
    """Unpack into a folder that has no record, whose lock the caller holds. A bad backup leaves nothing there."""
    draft = folder.path / f".restored{DRAFT}"
    shutil.rmtree(draft, ignore_errors=True)
    try:
        contents = _unpack(source, draft)
        shutil.rmtree(Snapshots(folder.path).folder, ignore_errors=True)
        shutil.rmtree(folder.commit_log.folder, ignore_errors=True)
        with suppress(FileNotFoundError):
            Snapshots(draft).folder.rename(Snapshots(folder.path).folder)
        shutil.rmtree(BlockFolder.in_record(folder.path).path, ignore_errors=True)
        with suppress(FileNotFoundError):
            BlockFolder.in_record(draft).path.rename(BlockFolder.in_record(folder.path).path)
        RecordFolder(draft).commit_log.folder.rename(folder.commit_log.folder)
        sync_folder(folder.path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return contents


def _unpack(source: Path, into: Path) -> Contents:
    found: dict[str, str] = {}
    contents, recognised = None, False
    with suppress(tarfile.TarError, EOFError, zlib.error, ValidationError), _opened(source) as tar:
        for member in tar:
            if not (file := tar.extractfile(member) if member.isfile() else None):
                break
            if not recognised:
                if not (recognised := member.name == _HEADING):
                    break
                versions.steps_from(_format_in(file.read(1000)), str(source))
            elif member.name == _CONTENTS:
                contents = Contents.model_validate_json(file.read(_MOST_LIST_BYTES))
            elif _MEMBER.fullmatch(member.name):
                found[member.name] = _copy(file, into / member.name)
            else:
                found[member.name] = "It has no place in a record."
    if not recognised:
        raise RefusedError(f"{source} is not a backup. Give a file that `prudentials backup` wrote.")
    if not contents or contents.files != found or not RecordFolder(into).commit_log.record_id():
        raise RefusedError(f"{source} is damaged or cut short, so nothing was restored. Use another backup.")
    return contents


def _opened(source: Path) -> tarfile.TarFile:
    try:
        return tarfile.open(source, "r|*")
    except OSError as error:
        raise RefusedError(f"Cannot read {source}: {error.strerror}. Name the backup's file.") from None


def _format_in(heading: bytes) -> object:
    with suppress(ValueError, AttributeError):
        return orjson.loads(heading).get("format")
    return None


def _copy(file: IO[bytes], path: Path) -> str:
    checksum = hashlib.sha256()
    with written_whole(path) as copy:
        while chunk := file.read(1024 * 1024):
            checksum.update(chunk)
            copy.write(chunk)
    return checksum.hexdigest()
