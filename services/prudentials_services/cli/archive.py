"""Running the archive service. Snapshots are made by another process, so that they never slow an assessment."""

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from threading import Event

import structlog

from prudentials.archive.archiver import Archiver
from prudentials.archive.image import Image
from prudentials.archive.snapshots import Snapshots
from prudentials.errors import RefusedError
from prudentials.runtime.programs import running
from prudentials.runtime.service import ServiceFactory
from prudentials.runtime.settings import Settings
from prudentials_services.cli.wiring import factory_for

_LOOK_SECONDS = 1
_RETRY_SECONDS = 60
_FAILED = "The latest snapshot could not be made, so a rebuild would be slow or might fail. The log says why."


def factories(settings: Settings) -> Callable[[str], ServiceFactory]:
    return partial(factory_for, settings=settings)


def keep_snapshots(archiver: Archiver, stop: Event) -> None:
    folder = archiver.folder
    while not stop.wait(_LOOK_SECONDS):
        volumes = folder.journal.volumes()
        if not (archiver.active and volumes) or volumes[-1].first - 1 in (0, *Snapshots(folder.path).numbers()):
            continue
        with running([sys.executable, "-P", "-m", __name__, str(folder.path)]) as process:
            while process.poll() is None and not stop.wait(_LOOK_SECONDS / 10):
                pass
            failed = bool(process.poll())
        archiver.snapshot_error = _FAILED if failed else None
        if failed:
            structlog.get_logger(service="archive").error(_FAILED)
            stop.wait(_RETRY_SECONDS)


def _make_snapshots(record: Path) -> None:
    os.nice(10)
    image = Image(record, factories(Settings.model_construct()))
    while image.step():
        pass


if __name__ == "__main__":
    try:
        _make_snapshots(Path(sys.argv[1]))
    except (RefusedError, OSError) as error:
        sys.exit(f"Error: {error}")
