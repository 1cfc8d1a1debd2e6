"""Telling a full disk from other failures, so that it is named as such."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from prudentials.errors import UnavailableError

# A write that failed for want of room leaves free at most what it needed, and a commit needs less than this.
_LEAST_FREE_BYTES = 16 * 1024 * 1024


def is_out_of_space(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def full_disk(place: object) -> str:
    return f"The disk that holds {place} is full. Free some space on it."


def fault_of_disk(folder: Path) -> str | None:
    """Say that the folder's disk is full, if it is."""
    with suppress(OSError):
        if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
            return full_disk(folder)
    return None


@contextmanager
def naming_a_full_disk(folder: Path) -> Iterator[None]:
    """Redis stops when it cannot write, and its clients learn only that it has gone."""
    try:
        yield
    except UnavailableError as error:
        if fault := fault_of_disk(folder):
            raise UnavailableError(f"{fault} Then run this again.") from error
        raise


def explained(error: Exception, place: object) -> str:
    """Give the error's message, or name the full disk. `place` is for an error that names no file.

    >>> explained(OSError(errno.ENOSPC, "No space left on device"), "/data")
    'The disk that holds /data is full. Free some space on it.'
    """
    return full_disk(getattr(error, "filename", None) or place) if is_out_of_space(error) else str(error)
