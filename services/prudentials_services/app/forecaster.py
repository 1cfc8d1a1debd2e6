"""The forecaster as a child process, which is started again if it ends: its failure never stops the monitor."""

import os
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress

import structlog

from prudentials.runtime.process.programs import running

_COMMAND = (sys.executable, "-P", "-m", "prudentials_services.cli", "serve", "forecast", "--quiet")
_LOOK_SECONDS, _RESTART_SECONDS = 0.5, 5
_NICENESS = 10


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
