"""The record's folder: who may write to it, and whether it is the one that a Redis came from."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from redis import Redis

from prudentials.errors import RefusedError, UnavailableError
from prudentials.record.commit_log import CommitLog
from prudentials.runtime.recording import RebuildingError, RecordMark
from prudentials.runtime.settings import Settings

_ARCHIVE_SECONDS = 30


class RecordFolder:
    def __init__(self, path: Path) -> None:
        self.path, self.commit_log = path, CommitLog(path)

    @classmethod
    def of(cls, settings: Settings) -> Self:
        if settings.record is None:
            raise RefusedError("This needs the record. Name its folder with --record DIR or PRUDENTIALS_RECORD.")
        return cls(settings.record)

    @classmethod
    def behind(cls, redis: Redis, settings: Settings) -> Self:
        """Open the record of a running system, once everything committed so far is in it."""
        folder, deadline = cls.of(settings), time.monotonic() + _ARCHIVE_SECONDS
        first = mark = RecordMark.read(redis, settings.namespace)
        while first and mark and mark.generation:
            folder.check_against(mark)
            if mark.archived >= first.commits:
                return folder
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"{mark.commits - mark.archived:,} commits have not reached the record. "
                    "Check that the archive service is running."
                )
            time.sleep(0.02)
            mark = RecordMark.read(redis, settings.namespace)
        raise RebuildingError

    def check_exists(self) -> None:
        if self.commit_log.record_id() is None:
            raise RefusedError(f"There is no record in {self.path}. Check --data or --record, or restore a backup.")

    def check_against(self, mark: RecordMark) -> None:
        found = self.commit_log.record_id()
        if mark.record and found is None:
            raise RefusedError(
                f"{self.path} holds no record, but this Redis has been keeping one. Check the folder. "
                "If the record is lost, begin another from Redis with `prudentials rebuild --new-record`."
            )
        if mark.record and found != mark.record:
            raise RefusedError(f"{self.path} holds another system's record. Check the folder, Redis and namespace.")

    def check_holds(self, mark: RecordMark) -> None:
        """Do `check_against`, and refuse an older copy of the record, which takes reading its last file."""
        self.check_against(mark)
        if (held := self.commit_log.last_number()) < (archived := mark.archived):
            raise RefusedError(
                f"The record in {self.path} ends at commit {held:,}, but {archived:,} were archived. Put its latest "
                "files back. If they are lost, move it aside and run `prudentials rebuild --new-record`."
            )

    def create(self) -> None:
        try:
            self.path.mkdir(mode=0o750, parents=True, exist_ok=True)
            (self.path / "lock").touch()
        except OSError as error:
            raise RefusedError(f"Cannot keep the record in {self.path}: {error.strerror}. Choose another.") from None

    @contextmanager
    def lock(self) -> Iterator[bool]:
        """Try to take the record's lock, and yield whether this process may now write the commit log."""
        self.create()
        with (self.path / "lock").open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                held = True
            except BlockingIOError:
                held = False
            yield held
