"""Running the archive service. Snapshots are made by another process, so that they never slow an assessment."""

import os
import sys
from pathlib import Path
from threading import Event

import structlog

from prudentials.errors import RefusedError
from prudentials.record.archiver import Archiver
from prudentials.record.commit_log import Verifier
from prudentials.record.image import Image
from prudentials.record.snapshots import Snapshots
from prudentials.runtime.process.disks import explained
from prudentials.runtime.process.programs import running
from prudentials.runtime.settings import Settings
from prudentials_services.app.running.wiring import factories

_LOOK_SECONDS = 1
_RETRY_SECONDS = 60
_FAILED = "The latest snapshot could not be made, so a rebuild would be slow or might fail. The log says why."
_LOST = "{} has lost the file whose name begins {:012}. Put it back from a backup."


def keep_snapshots(archiver: Archiver, stop: Event) -> None:
    folder, scrub = archiver.folder, Verifier(archiver.folder.commit_log)
    while not stop.wait(_LOOK_SECONDS):
        # A file of the journal follows each snapshot, so listing the snapshots first shows any that has gone.
        due = {number + 1 for number in (0, *Snapshots(folder.path).numbers())}
        firsts = [volume.first for volume in folder.commit_log.volumes()]
        if not (archiver.active and firsts):
            continue
        if lost := due.difference(firsts):
            _report(archiver, _LOST.format(folder.commit_log.folder, min(lost)))
            continue
        damage = scrub.step()
        if firsts[-1] in due:
            _report(archiver, damage)
            continue
        with running([sys.executable, "-P", "-m", __name__, str(folder.path)]) as process:
            while process.poll() is None and not stop.wait(_LOOK_SECONDS / 10):
                pass
            failed = bool(process.poll())
        _report(archiver, damage or (_FAILED if failed else None))
        if failed:
            stop.wait(_RETRY_SECONDS)


def _report(archiver: Archiver, error: str | None) -> None:
    if error and error != archiver.snapshot_error:
        structlog.get_logger(service="archive").error(error)
    archiver.snapshot_error = error


def _make_snapshots(record: Path) -> None:
    os.nice(10)
    image = Image(record, factories(Settings.model_construct()))
    while image.step():
        pass


if __name__ == "__main__":
    try:
        _make_snapshots(Path(sys.argv[1]))
    except (RefusedError, OSError) as error:
        sys.exit(f"Error: {explained(error, sys.argv[1])}")
