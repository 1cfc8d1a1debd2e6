"""For the commands that work on a system's record, whether or not the system is running."""

import time
from contextlib import ExitStack, suppress
from pathlib import Path

from redis import Redis

from prudentials.errors import RefusedError, UnavailableError
from prudentials.record.archiver import Archiver
from prudentials.record.folder import RecordFolder
from prudentials.runtime.process.redis_server import local_redis
from prudentials.runtime.recording import RecordMark
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials.runtime.transport.streams import Streams
from prudentials_services.app.arguments import DEFAULT_DATA, deployment, settings_from
from prudentials_services.app.data_folder import DataFolder
from prudentials_services.app.wiring import factories
from prudentials_services.cli.terminal import console


def locate(
    data: Path | None, record: Path | None, redis: str | None, kafka: str | None, namespace: str | None
) -> tuple[Settings, DataFolder | None]:
    """The data folder is given only if it is what names the system, and nothing is running in it."""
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
    """With everything that the system has committed so far."""
    record = RecordFolder.of(settings)
    record.check_exists()
    if settings.redis_url is not None:
        with open_redis(settings.redis_url) as client:
            RecordFolder.behind(client, settings)
            _check_whole(record, client, settings)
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
    """An older copy of the record, or another system's, is sound in itself. Only Redis can tell."""
    if mark := RecordMark.read(redis, settings.namespace):
        record.check_holds(mark)


def _archive_the_last_commits(settings: Settings, stopped: DataFolder) -> None:
    """A system that was killed, or whose disk was full, leaves some in its Redis."""
    with (
        stopped.locked() as lock,
        local_redis(stopped.redis, locks=[lock]) as url,
        open_redis(url) as client,
        RecordFolder.of(settings).lock() as held,
    ):
        _check_whole(RecordFolder.of(settings), client, settings)
        if held:
            Archiver(client, settings, Streams(client, settings.namespace), factories(settings)).drain()


def with_redis(settings: Settings, folder: DataFolder | None, stack: ExitStack) -> Settings:
    """Starts a stopped data folder's Redis. If that cannot read its own files, they are set aside."""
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
        console(stderr=True).print(f"Redis could not read its files. They are now in {aside}.", soft_wrap=True)
        url = stack.enter_context(local_redis(folder.redis, locks=[lock]))
    return settings.model_copy(update={"redis_url": url})
