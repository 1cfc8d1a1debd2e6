"""Running a loop in the background for as long as a `with` block lasts."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from threading import Event, Thread

_STOP_SECONDS = 20

Loop = Callable[[Event], None]  # returns soon after the event is set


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
