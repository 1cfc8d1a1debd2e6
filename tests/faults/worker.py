"""`python -m tests.faults.worker NAME FOLDER`: a real service, or all six, on the clock that a test keeps in a file."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from prudentials.events.topics import CHAIN
from prudentials.runtime.settings import Settings
from prudentials_services.app.running.system import System, lifetime

SCHEDULER = "scheduler"


def serve(name, folder):
    with suppress(KeyboardInterrupt), lifetime() as stack:
        system = System(Settings(), stack)
        runner, *_ = system.run_services(
            CHAIN if name == SCHEDULER else [name], lambda: int((folder / "clock").read_text())
        )
        while True:
            system.check_parts()
            if runner.health.running:
                (folder / f"role-{os.getpid()}").write_text("standby" if runner.standby else "active")
            time.sleep(0.1)


if __name__ == "__main__":
    serve(sys.argv[1], Path(sys.argv[2]))
