"""Backing up, restoring and rebuilding from a system's record, whether or not the system is running."""

import time
from contextlib import ExitStack, suppress
from pathlib import Path

from redis import Redis

from prudentials.errors import RefusedError, UnavailableError
from prudentials.record import rebuild as record_rebuild
from prudentials.record.archiver import Archiver
from prudentials.record.backup import Contents, unpack_backup, write_backup
from prudentials.record.folder import RecordFolder
from prudentials.record.meter_blocks import BlockFolder
from prudentials.record.rebuild import begin_record, hold
from prudentials.runtime.process.health import ARCHIVE, clear_health, read_health
from prudentials.runtime.process.redis_server import local_redis
from prudentials.runtime.progress import progress_key
from prudentials.runtime.recording import RecordMark, is_rebuilding, mark_key
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials.runtime.transport.streams import Streams
from prudentials.state.ledger.positions import LatestPositions
from prudentials.state.views import Views
from prudentials_services.app.arguments import DEFAULT_DATA, deployment, settings_from
from prudentials_services.app.progress import ProgressReporter
from prudentials_services.app.running.data_folder import DataFolder
from prudentials_services.app.running.system import System, check_transport, lifetime
from prudentials_services.app.running.wiring import factories

_NOTICE_SECONDS = 5  # for a running archive service to see the request


def locate(
    data: Path | None, record: Path | None, redis: str | None, kafka: str | None, namespace: str | None
) -> tuple[Settings, DataFolder | None]:
    """Find a system's settings. Its data folder is returned too, if that names the system and nothing runs in it."""
    if data is not None and record is not None:
        raise RefusedError("--data and --record each name a record. Give only one.")
    settings = settings_from(record=record, redis_url=redis, kafka=kafka, namespace=namespace)
    if data is None and settings.record is not None:
        return settings, None
    if data is None and settings.redis_url is not None:
        raise RefusedError("Name this system's record too, with --record DIR or PRUDENTIALS_RECORD.")
    folder = DataFolder(data or DEFAULT_DATA)
    with suppress(UnavailableError):
        return deployment(folder.path, None, kafka, namespace), None
    # A data folder has a Redis of its own, whatever the environment names.
    return settings.model_copy(update={"record": folder.record, "redis_url": redis}), folder


def up_to_date(settings: Settings, stopped: DataFolder | None = None) -> RecordFolder:
    """Return the record, once it holds everything that the system has committed so far."""
    record = RecordFolder.of(settings)
    record.check_exists()
    if settings.redis_url is not None:
        with open_redis(settings.redis_url) as client:
            RecordFolder.behind(client, settings)
            _check_whole(record, client, settings)
            BlockFolder.in_record(record.path).wait_for(Views(client, settings.namespace).meter_rounds.facts_now())
    elif stopped and stopped.redis.is_dir():
        try:
            _archive_the_last_commits(settings, stopped)
        except (RefusedError, UnavailableError, OSError) as error:
            raise UnavailableError(
                f"{stopped.redis} may hold commits that the record lacks, and they could not be added. {error}\n"
                f"To use the record as it stands, give --record {record.path} instead of --data."
            ) from None
    return record


def _check_whole(record: RecordFolder, redis: Redis, settings: Settings) -> None:
    """Raise if Redis shows that the record is an older copy, or another system's."""
    if mark := RecordMark.read(redis, settings.namespace):
        record.check_holds(mark)


def _archive_the_last_commits(settings: Settings, stopped: DataFolder) -> None:
    """Archive the commits that a killed system, or one whose disk was full, left in its Redis."""
    with (
        stopped.locked() as lock,
        local_redis(stopped.redis, locks=[lock]) as url,
        open_redis(url) as client,
        RecordFolder.of(settings).lock() as held,
    ):
        _check_whole(RecordFolder.of(settings), client, settings)
        if held:
            Archiver(client, settings, Streams(client, settings.namespace), factories(settings)).drain()


def _with_redis(
    settings: Settings, folder: DataFolder | None, stack: ExitStack, progress: ProgressReporter
) -> Settings:
    """Start a stopped data folder's Redis. If Redis cannot read its own files, they are set aside."""
    lock = stack.enter_context(folder.locked()) if folder else None
    if settings.redis_url is not None:
        return settings
    if folder is None or lock is None:
        raise RefusedError("Name the Redis to fill, with --redis URL or PRUDENTIALS_REDIS_URL.")
    try:
        url = stack.enter_context(local_redis(folder.redis, locks=[lock]))
    except UnavailableError as error:
        if "append only file" not in str(error).lower() and "AOF" not in str(error):
            raise
        aside = folder.redis.rename(folder.redis.with_name(f"redis-damaged-{time.time_ns()}"))
        progress.warn(f"Redis could not read its files. They are now in {aside}.")
        url = stack.enter_context(local_redis(folder.redis, locks=[lock]))
    return settings.model_copy(update={"redis_url": url})


def backup(folder: RecordFolder, file: Path, progress: ProgressReporter) -> Contents:
    is_new_folder = not file.parent.exists()
    try:
        with lifetime():
            contents = write_backup(folder, file)
    except OSError as error:
        raise RefusedError(f"Cannot write {file}: {error.strerror}. Choose another place.") from None
    if is_new_folder:  # a mistyped name, or a disk that is not mounted
        progress.warn(f"There was no folder {file.parent}, so it was made.")
    return contents


def restore(file: Path, settings: Settings, stopped: DataFolder | None, progress: ProgressReporter) -> Contents:
    """Unpack a backup into an empty record, and fill an empty Redis from it."""
    folder = RecordFolder.of(settings)
    with lifetime() as stack:
        if not stack.enter_context(folder.lock()) or folder.commit_log.volumes():
            raise RefusedError(f"{folder.path} already holds a record. Restore into a new folder, or move it aside.")
        system = System(_with_redis(settings, stopped, stack, progress), stack)
        if system.redis.exists(progress_key(settings.namespace), mark_key(settings.namespace)):
            place = (
                f"Restore into a new folder, or move {stopped.redis} aside"
                if stopped and not settings.redis_url
                else None
            )
            raise RefusedError(
                f"Redis already holds a system in the namespace {settings.namespace}. "
                f"{place or 'Empty it, or give another --namespace'}."
            )
        contents = unpack_backup(file, folder)
        record_rebuild.rebuild(system.redis, settings.namespace, system.topics, folder, factories(settings))
    return contents


def rebuild(
    settings: Settings, stopped: DataFolder | None, new_record: bool, progress: ProgressReporter
) -> tuple[LatestPositions, RecordMark | None]:
    """Make Redis again from the record, or begin a `new_record` from Redis. Return what Redis then holds."""
    if not new_record:
        RecordFolder.of(settings).check_exists()
    with lifetime() as stack:
        progress.show("Rebuilding")
        system = System(_with_redis(settings, stopped, stack, progress), stack)
        check_transport(system.redis, system.settings)
        archiver = Archiver(system.redis, system.settings, system.topics, factories(settings))
        _ask(system, archiver, new_record)
        _finish(system, archiver)
        return (system.views.positions.snapshot(), RecordMark.read(system.redis, settings.namespace))


def _ask(system: System, archiver: Archiver, new_record: bool) -> None:
    namespace, folder = system.settings.namespace, archiver.folder
    if not new_record:
        if RecordMark.read(system.redis, namespace):
            archiver.check()
        hold(system.redis, namespace)
    elif folder.commit_log.volumes():
        raise RefusedError(f"{folder.path} already holds a record. Move it aside, or leave out --new-record.")
    else:
        folder.create()
        begin_record(system.redis, namespace, folder)


def _finish(system: System, archiver: Archiver) -> None:
    """Wait for a running archive service to rebuild Redis, or do it here if nothing holds the record's lock."""
    asked = time.monotonic()
    while is_rebuilding(system.redis, system.settings):
        with archiver.folder.lock() as held:
            if held:
                archiver.open()
                clear_health(system.redis, system.settings.namespace, ARCHIVE)
                return
        health = read_health(system.redis, system.settings.namespace)[-1]
        if health.running and not health.ok and time.monotonic() > asked + _NOTICE_SECONDS:
            raise UnavailableError(f"The archive service cannot rebuild Redis. {health.error}")
        time.sleep(0.05)
