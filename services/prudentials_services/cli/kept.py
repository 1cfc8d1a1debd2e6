"""For the commands that work on a system's record, whether or not the system is running."""

import time
from contextlib import ExitStack, suppress
from pathlib import Path

from prudentials.errors import RefusedError, UnavailableError
from prudentials.runtime.local_redis import local_redis
from prudentials.runtime.settings import Settings
from prudentials_services.cli import options
from prudentials_services.cli.data_folder import DataFolder
from prudentials_services.cli.terminal import console


def locate(
    data: Path | None, record: Path | None, redis: str | None, kafka: str | None, namespace: str | None
) -> tuple[Settings, DataFolder | None]:
    """The data folder is given only if it is what names the system, and nothing is running in it."""
    if data is not None and record is not None:
        raise RefusedError("--data and --record each name a record. Give only one.")
    settings = options.settings_from(record=record, redis_url=redis, kafka=kafka, namespace=namespace)
    if data is None and settings.record is not None:
        return settings, None
    if data is None and settings.redis_url is not None:
        raise RefusedError("Name this system's record too, with --record DIR or PRUDENTIALS_RECORD.")
    folder = DataFolder(data or options.DEFAULT_DATA)
    with suppress(UnavailableError):
        return options.deployment(folder.path, None, kafka, namespace), None
    # A data folder has a Redis of its own, whatever the environment names.
    return settings.model_copy(update={"record": folder.record, "redis_url": redis}), folder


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
