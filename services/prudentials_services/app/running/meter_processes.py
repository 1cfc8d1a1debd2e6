"""On Kafka, starting workers for single meters beside the other services, once a system turns out to need them."""

import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import Event

from redis import RedisError

from prudentials.runtime.process.partitions import AGGREGATOR, METERS
from prudentials.runtime.process.programs import running

_LOOK_SECONDS = 0.25


def serving(name: str, folder: Path) -> list[str]:
    return [sys.executable, "-P", "-m", "prudentials_services.cli", "serve", name, "--folder", str(folder), "--quiet"]


def supervise(
    are_needed: Callable[[], bool], workers: int, environment: Mapping[str, str], folder: Path, stop: Event
) -> None:
    """Run the workers until told to stop, or until one of them ends."""
    while not stop.wait(_LOOK_SECONDS):
        with suppress(RedisError):
            if are_needed():
                break
    with ExitStack() as stack:
        names = () if stop.is_set() else (*[METERS] * workers, AGGREGATOR)
        processes: list[subprocess.Popen[bytes]] = [
            stack.enter_context(running(serving(name, folder), environment)) for name in names
        ]
        for process in processes:
            stack.callback(process.terminate)  # so that they all stop at once
        while all(process.poll() is None for process in processes) and not stop.wait(_LOOK_SECONDS):
            pass
