"""Running work in another process, so that it cannot slow or disturb the process that asked for it."""

import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import ParamSpec, Protocol, TypeVar

import structlog

from prudentials.errors import RefusedError, UnavailableError
from prudentials.runtime.process.programs import running

P = ParamSpec("P")
T = TypeVar("T")
_PROCESSES = 2
_COMMAND = (sys.executable, "-P", "-m", "prudentials_services.cli", "serve", "forecast", "--quiet")
_LOOK_SECONDS, _RESTART_SECONDS = 0.5, 5
_NICENESS = 10


class RunsWork(Protocol):
    def run(self, function: Callable[P, T], /, *arguments: P.args, **named: P.kwargs) -> T: ...


class Workers:
    """A pool of worker processes. No process is started until there is work."""

    def __init__(self, processes: int = _PROCESSES, prepare: Callable[[], object] = tuple) -> None:
        """Each process calls `prepare` as it starts."""
        self._processes, self._prepare = processes, prepare
        self._lock = threading.Lock()
        self._pool: ProcessPoolExecutor | None = None

    def run(self, function: Callable[P, T], /, *arguments: P.args, **named: P.kwargs) -> T:
        """Call a function in a worker process. What it takes and returns must pickle."""
        return self.start(partial(function, *arguments, **named))()

    def start(self, work: Callable[[], T]) -> Callable[[], T]:
        """Hand some work to a worker process, and return a function that waits for its result."""
        with self._lock:
            context, preparing = multiprocessing.get_context("spawn"), partial(_prepare_worker, self._prepare)
            pool = self._pool = self._pool or ProcessPoolExecutor(self._processes, context, preparing)
        future = self._unless_broken(pool, partial(pool.submit, work))
        return partial(self._unless_broken, pool, future.result)

    def _unless_broken(self, pool: ProcessPoolExecutor, step: Callable[[], T]) -> T:
        try:
            return step()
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


def _prepare_worker(prepare: Callable[[], object]) -> None:
    prepare()
    os.nice(_NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops things in order
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def run_in_new_process(function: Callable[P, T], /, *arguments: P.args, **named: P.kwargs) -> T:
    """Call a function in a process that ends with the call, and whose output is shown only if it fails.

    Unlike `multiprocessing`, this neither runs the caller's script again nor leaves a resource tracker running.
    """
    with tempfile.TemporaryDirectory(prefix="prudentials-") as folder:
        call, answer, log = (Path(folder, name) for name in ("call", "answer", "log"))
        call.write_bytes(pickle.dumps(partial(function, *arguments, **named)))
        command = [sys.executable, "-P", "-m", __name__, str(call), str(answer)]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path))}
        with log.open("wb") as output, running(command, environment, output) as process:
            if status := process.wait():
                said = "\n".join(log.read_text(errors="replace").splitlines()[-30:])
                raise UnavailableError(f"The worker stopped with status {status}.\n{said}".strip())
        result: T = pickle.loads(answer.read_bytes())
    if isinstance(result, Exception):
        raise result
    return result


def _answer(call: Path, answer: Path) -> None:
    try:
        result = pickle.loads(call.read_bytes())()
    except RefusedError as error:
        result = RefusedError(str(error))  # a subclass may not survive pickling
    except UnavailableError as error:
        result = UnavailableError(str(error))
    answer.write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    _answer(*map(Path, sys.argv[1:]))


def supervise(environment: Mapping[str, str], stop: threading.Event) -> None:
    while not stop.is_set():
        with running(_COMMAND, environment) as process:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
            while process.poll() is None and not stop.wait(_LOOK_SECONDS):
                pass
            # It holds nothing that cannot be worked out again, so there is no need to wait for it to finish a round.
            process.kill()
        if not stop.wait(_RESTART_SECONDS):
            structlog.get_logger().warning("The forecaster stopped, and is being started again")
