"""The folder of a lasting system: its record, its Redis files, its drop folder, and where other commands find it."""

import fcntl
import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import orjson

from prudentials.errors import RefusedError, UnavailableError
from prudentials.runtime.process.disks import fault_of_disk, full_disk, is_out_of_space
from prudentials.runtime.settings import Settings

_HANDOVER_SECONDS = 3  # for the Redis of a run that was just killed to finish writing


def _take(lock: IO[bytes], mode: int) -> bool:
    with suppress(BlockingIOError):
        fcntl.flock(lock, mode | fcntl.LOCK_NB)
        return True
    return False


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.redis = path / "redis"
        self.record = path.absolute() / "record"
        self.meters = path / "meters"
        self.drop = path / "drop"
        self.alerts = path / "alerts.toml"
        self._lock = path / "lock"
        self._address = path / "address.json"

    @contextmanager
    def locked(self) -> Iterator[int]:
        """Lock the folder, which two servers would corrupt, and give the lock's file descriptor."""
        try:
            self.drop.mkdir(parents=True, exist_ok=True)
            lock = self._lock.open("ab")
        except OSError as error:
            if is_out_of_space(error):
                raise UnavailableError(full_disk(self.path)) from None
            raise RefusedError(f"Cannot keep data in {self.path}: {error.strerror}. Choose another --data.") from None
        with lock:
            deadline = time.monotonic() + _HANDOVER_SECONDS
            while not _take(lock, fcntl.LOCK_EX):
                if time.monotonic() > deadline:
                    raise RefusedError(f"A system is already running in {self.path}. Stop it, or use another --data.")
                time.sleep(0.05)
            self._address.unlink(missing_ok=True)
            self._shut_out_others()
            try:
                yield lock.fileno()
            finally:
                self._address.unlink(missing_ok=True)

    def _shut_out_others(self) -> None:
        """Close what was made by hand, or with a looser mask. A group that the operator let in keeps its access."""
        for path in (self.redis, self.record, self.meters, self.drop, self.alerts, self._lock):
            with suppress(OSError):  # it is absent, or another user's
                path.chmod(stat.S_IMODE(path.stat().st_mode) & ~stat.S_IRWXO)

    def check_in_place(self, lock: int) -> None:
        """Raise if the file of the `locked` descriptor has moved, since no command could then find the system."""
        with suppress(OSError):
            if os.path.samestat(os.fstat(lock), self._lock.stat()):
                return
        raise UnavailableError(f"The data folder {self.path} has been moved or deleted. Run again, where it is now.")

    def announce(self, settings: Settings) -> None:
        draft = self._address.with_suffix(".tmp")
        draft.touch(mode=0o600)  # a URL may hold a password
        draft.write_text(settings.model_dump_json(include={"redis_url", "kafka", "namespace", "record"}))
        draft.replace(self._address)

    def address(self) -> dict[str, Any]:
        try:
            with self._lock.open("rb") as lock:
                if not _take(lock, fcntl.LOCK_SH):
                    address = dict(orjson.loads(self._address.read_bytes()))
                    return address | {"record": Path(address.get("record") or self.record)}
        except PermissionError:
            raise UnavailableError(f"The system in {self.path} is another user's. Run this as that user.") from None
        except OSError:
            pass
        remedy = fault_of_disk(self.path) or "Start one with `prudentials run`, or give --data or --redis."
        raise UnavailableError(f"No system is running in {self.path}. {remedy}")
