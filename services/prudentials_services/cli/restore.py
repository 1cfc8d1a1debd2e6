"""`prudentials restore`: a system from a backup."""

from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.record.backup import unpack_backup
from prudentials.record.folder import RecordFolder
from prudentials.record.rebuild import rebuild
from prudentials.runtime.progress import progress_key
from prudentials.runtime.recording import mark_key
from prudentials_services.app.system import System, lifetime
from prudentials_services.app.wiring import factories
from prudentials_services.cli import options
from prudentials_services.cli.backup import report
from prudentials_services.cli.kept import locate, with_redis
from prudentials_services.cli.terminal import AsJson


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `prudentials backup` wrote.", show_default=False)],
    data: options.Data = None,
    record: options.Record = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    as_json: AsJson = False,
) -> None:
    """Restore a backup into an empty data folder, or an empty record folder and Redis. It never replaces anything."""
    if not file.is_file():
        raise RefusedError(f"There is no file {file}. Name the backup's file.")
    settings, stopped = locate(data, record, redis, kafka, namespace)
    folder = RecordFolder.of(settings)
    with lifetime() as stack:
        if not stack.enter_context(folder.lock()) or folder.journal.volumes():
            raise RefusedError(f"{folder.path} already holds a record. Restore into a new folder, or move it aside.")
        system = System(with_redis(settings, stopped, stack), stack)
        if system.redis.exists(progress_key(settings.namespace), mark_key(settings.namespace)):
            place = f"Restore into a new folder, or move {stopped.redis} aside" if stopped and not redis else None
            raise RefusedError(
                f"Redis already holds a system in the namespace {settings.namespace}. "
                f"{place or 'Empty it, or give another --namespace'}."
            )
        contents = unpack_backup(file, folder)
        rebuild(system.redis, settings.namespace, system.topics, folder, factories(settings))
    report("Restored", f"into {stopped.path if stopped else folder.path}", contents, as_json)
