"""Turns the files that are dropped in a folder into events."""

import errno
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from itertools import count
from pathlib import Path
from threading import Event

import structlog
from redis import RedisError

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events import codec
from prudentials.events.control import Problem, Receipt
from prudentials.events.inputs.mappings import SavedMapping
from prudentials.formats.batch import Batch
from prudentials.formats.loading import read_paths
from prudentials.formats.meters.sending import MeterIntake
from prudentials.runtime.process.disks import explained
from prudentials.runtime.process.health import INGEST, Health, Metrics
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.transport.topics import Publisher
from prudentials.wording import some_of
from prudentials_services.ingest.arrivals import ArrivingFiles
from prudentials_services.ingest.publishing import batch_name, check_usable, publish_batch
from prudentials_services.ingest.reporting import Backlog

LOADED, REFUSED = "loaded", "refused"
# A file is complete once it has been still for this long.
STILL_SECONDS = 5
# A file that cannot be read may only be cut short, so it gets this long to be finished. Nor do complete files wait
# longer than this for others that are still arriving.
PATIENCE_SECONDS = 60
_LOOK_SECONDS = 0.5
_REASON_CHARACTERS = 4000  # a reason may quote the file, and must fit in a message
_MACHINE_ERRORS = errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.ENOMEM

_metrics = Metrics(INGEST)
_log = structlog.get_logger(service=INGEST)


class StuckFileError(UnavailableError):
    """Something in the drop folder cannot be listed or moved."""


class DropFolder:
    """Loads a folder's files, and moves each once it is published. A file that is published twice counts once."""

    def __init__(
        self,
        folder: Path,
        publisher: Publisher,
        clock: Callable[[], float] = time.monotonic,
        backlog: Backlog | None = None,
        mappings: Callable[[], Sequence[SavedMapping]] = tuple,
        meters: MeterIntake | None = None,
    ) -> None:
        self._read_mappings, self._meters = mappings, meters
        self._mappings: Sequence[SavedMapping] = ()
        self._backlog = backlog or Backlog()
        self._folder, self._publisher, self._clock = folder, publisher, clock
        self._arrivals = ArrivingFiles(folder, leave_out=(LOADED, REFUSED))
        self._unreadable: dict[Path, str] = {}
        self._held_by: dict[Path, Path] = {}  # limits, each with an unreadable input that came with it
        self._to_move: dict[Path, str | None] = {}  # each with the reason for its refusal, or None if it was loaded

    def look(self) -> None:
        """Load the complete files together, so that the clock does not run on only some of them.

        A failure to list or move a file is raised only at the end, so that it holds up no other file.
        """
        began, still = time.monotonic(), self._arrivals.still_for(self._clock())
        _metrics.lag.set(len(still))
        if still and (mappings := self._read_mappings()) != self._mappings:
            self._mappings, self._unreadable = mappings, {}  # a new mapping may read them
        unchanged = {path for path, seconds in still.items() if seconds >= STILL_SECONDS}
        self._unreadable = {path: why for path, why in self._unreadable.items() if path in unchanged}
        self._to_move = {path: why for path, why in self._to_move.items() if path in unchanged}
        unfinished = self._unreadable.keys() | (still.keys() - unchanged)
        self._held_by = {path: other for path, other in self._held_by.items() if path in still and other in unfinished}
        set_aside = {*self._unreadable, *self._held_by, *self._to_move}
        waiting = {path: still[path] for path in still if path not in set_aside}
        if not waiting:
            self._backlog.clear_at = began
        complete = [path for path in waiting if path in unchanged]
        if complete and (len(complete) == len(waiting) or max(waiting.values()) >= PATIENCE_SECONDS):
            self._load_the_readable(complete)
        for path in [path for path in self._unreadable if still[path] >= PATIENCE_SECONDS]:
            self._refuse(path, self._unreadable[path])
            for held in [held for held, other in self._held_by.items() if other == path]:
                why = (
                    f"{held.name} sets limits, and came with {path.name}, which was refused. Drop both again together."
                )
                self._refuse(held, why)
        if faults := [*self._arrivals.faults, *self._move_the_finished()]:
            raise StuckFileError(f"{some_of(faults)}. Correct that, or take it out. Other files are still loaded.")

    def _load_the_readable(self, paths: list[Path]) -> None:
        if (reason := _why_refused(paths, self._load)) is None:
            return
        reasons = {path: why for path in paths if (why := _why_refused([path], self._check))} if paths[1:] else {}
        # If each is readable alone, it is together that they were refused.
        self._unreadable |= reasons or dict.fromkeys(paths, reason)
        for path in reasons or paths:
            _log.warning("Cannot read a file, and will wait for it to change", reason=self._unreadable[path])
        if reasons:
            self._hold_limits([path for path in paths if path not in reasons], list(reasons))
        if rest := [path for path in paths if path not in self._unreadable and path not in self._held_by]:
            self._load_the_readable(rest)

    def _hold_limits(self, readable: list[Path], unreadable: list[Path]) -> None:
        """Hold back limits that came with an unreadable file. Without their guarantees they would raise false calls."""
        for path in filter(self._sets_limits, readable):
            if inputs := [other for other in unreadable if _why_refused([path, other], self._read)]:
                self._held_by[path] = inputs[0]

    def _load(self, paths: list[Path]) -> None:
        with _metrics.batch_seconds.time(), self._batch_of(paths) as batch:
            if any(map(self._arrivals.has_changed, paths)):
                return
            check_usable(batch)
            publish_batch(
                self._publisher, batch.payloads(), name=batch_name(batch), by="the drop folder", survey=batch.survey
            )
        for path in paths:
            if not self._arrivals.has_changed(path):
                self._to_move[path] = None
                _log.info("Loaded a file", file=path.name)

    def _batch_of(self, paths: list[Path]) -> AbstractContextManager[Batch]:
        return read_paths(paths, mappings=self._mappings, meters=self._meters)

    def _check(self, paths: list[Path]) -> None:
        with self._batch_of(paths) as batch:
            check_usable(batch)

    def _read(self, paths: list[Path]) -> None:
        """Read the files as one set, which passes over a file that is no input at all."""
        with self._batch_of(paths):
            pass

    def _sets_limits(self, path: Path) -> bool:
        with suppress(RefusedError), self._batch_of([path]) as batch:
            return "limits" in batch.formats
        return False

    def _refuse(self, path: Path, reason: str) -> None:
        name = _printable(str(path.relative_to(self._folder)))[-1000:]
        problem = Problem(
            kind="refused_file", message=_printable(f"A dropped file was refused. {reason[:_REASON_CHARACTERS]}")
        )
        load = codec.digest(f"{name} {path.stat().st_mtime_ns} {problem.message}".encode())
        self._publisher.publish(Receipt(load=load, source=name, contents="refused", problems=[problem]))
        self._to_move[path] = problem.message
        self._unreadable.pop(path, None)
        _metrics.refusals.inc()
        _log.error("Refused a file", file=name, reason=problem.message)

    def _move_the_finished(self) -> Iterator[str]:
        """Move the loaded and refused files, and yield the reason for each that could not be moved."""
        for path, reason in list(self._to_move.items()):
            try:
                moved = self._move(path, LOADED if reason is None else REFUSED)
                del self._to_move[path]
                if reason is not None:
                    moved.with_name(f"{moved.name[:50]}.why.txt").write_text(f"{reason}\n", encoding="utf-8")
            except OSError as error:
                yield f"{path} cannot be put away ({explained(error, self._folder)})"

    def _move(self, path: Path, outcome: str) -> Path:
        """Move a file into `loaded` or `refused`, never over an earlier file of the same name."""
        relative = path.relative_to(self._folder)
        places = (self._folder / outcome / (str(number) if number > 1 else "") / relative for number in count(1))
        depth = len(relative.parts)
        target = next(
            each for each in places if not (each.exists() or any(map(Path.is_file, each.parents[: depth - 1])))
        )
        target.parent.mkdir(parents=True, exist_ok=True)
        path.rename(target)
        with suppress(OSError):  # it may be another user's, and the folder that it is now in is private
            if not target.is_symlink() and target.stat().st_nlink == 1:  # else it is also a file elsewhere
                target.chmod(0o600)
        _metrics.events.inc()
        return target


def _why_refused(paths: list[Path], work: Callable[[list[Path]], None]) -> str | None:
    """Do the work, and say why the files failed if they did. Only a server's or the machine's failure is raised."""
    try:
        work(paths)
    except RefusedError as error:
        return str(error)
    except BaseException as error:  # a panic in a reader written in Rust is no `Exception`
        is_of_machine = isinstance(error, OSError) and error.errno in _MACHINE_ERRORS
        if is_of_machine or isinstance(error, RedisError | UnavailableError | KeyboardInterrupt):
            raise
        names = _printable(some_of(path.name for path in paths))
        _log.error("A reader failed", files=names, exc_info=error)
        return f"{names} could not be read ({type(error).__name__}: {error}). Save it again, and report this defect."
    return None


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()


def watch(
    folder: Path,
    publisher: Publisher,
    stop: Event,
    report: Callable[[Health], None] = lambda _: None,
    backlog: Backlog | None = None,
    mappings: Callable[[], Sequence[SavedMapping]] = tuple,
    meters: MeterIntake | None = None,
) -> None:
    """Load dropped files until `stop` is set, and report each failure and recovery.

    After a failure the files stay where they are, and are tried again.
    """
    drop, cause = DropFolder(folder, publisher, backlog=backlog, mappings=mappings, meters=meters), None
    while not stop.wait(_LOOK_SECONDS):
        try:
            drop.look()
        except Exception as error:
            scope = "" if isinstance(error, StuckFileError) else "Files in the drop folder are not being loaded. "
            earlier, cause = cause, _printable(scope + explained(error, tempfile.gettempdir()))
            if cause != earlier:
                _log.error("Failed, and will try again", cause=cause, exc_info=if_defect(error))
            _metrics.failures.inc()
            report(Health(service=INGEST, ok=False, error=cause))
            stop.wait(STILL_SECONDS)
        else:
            if cause:
                cause = None
                _log.info("Recovered")
                report(Health(service=INGEST, ok=True))
