"""Processes for heavy work, so that it never holds the interpreter that the live services share."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import ParamSpec, TypeVar

from prudentials.errors import UnavailableError

P = ParamSpec("P")
T = TypeVar("T")
_PROCESSES = 2
_NICENESS = 10


class Workers:
    """No process is started until there is work."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pool: ProcessPoolExecutor | None = None

    def run(self, function: Callable[P, T], /, *arguments: P.args, **named: P.kwargs) -> T:
        """Call a function in a worker process. What it takes and returns must pickle."""
        with self._lock:
            context = multiprocessing.get_context("spawn")
            pool = self._pool = self._pool or ProcessPoolExecutor(_PROCESSES, context, initializer=_prepare_worker)
        try:
            return pool.submit(function, *arguments, **named).result()
        except BrokenProcessPool:
            with self._lock:
                self._pool = None if self._pool is pool else self._pool
            raise UnavailableError("The worker stopped, perhaps for lack of memory. Try again.") from None

    def close(self) -> None:
        with self._lock:
            if self._pool:
                processes = list(self._pool._processes.values())  # there is no public way until Python 3.14
                for process in processes:
                    process.terminate()
                self._pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    os.nice(_NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops things in order
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
