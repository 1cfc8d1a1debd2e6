"""Running a loop in the background for as long as a `with` block lasts."""

import ctypes
import platform
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from threading import Event, Thread

_STOP_SECONDS = 20
_M_ARENA_MAX = -8

Loop = Callable[[Event], None]  # returns soon after the event is set


def share_one_heap() -> None:
    """glibc gives each thread a heap of its own, and a cache that threads take turns to fill would swell them all.

    Call it before starting any.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


@contextmanager
def in_threads(loops: Mapping[str, Loop]) -> Iterator[list[Thread]]:
    stop = Event()
    threads = [Thread(target=loop, args=[stop], name=name, daemon=True) for name, loop in loops.items()]
    for thread in threads:
        thread.start()
    try:
        yield threads
    finally:
        stop.set()
        for thread in threads:
            thread.join(_STOP_SECONDS)
