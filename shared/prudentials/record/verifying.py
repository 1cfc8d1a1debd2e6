"""Reading the commit log's finished files again and again, so that damage is found while a backup can still mend it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from prudentials.errors import RefusedError
from prudentials.record.commit_log import CommitLog, DamagedError, Volume

_AGAIN_SECONDS = 24 * 3600  # a failing disk changes a file without changing its size or times
_STEP_SECONDS = 0.02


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
