"""`prudentials rebuild`: Redis made again from the record."""

import time
from typing import Annotated

import typer

from prudentials.errors import RefusedError, UnavailableError
from prudentials.market_time import iso, show_time
from prudentials.record.archiver import Archiver
from prudentials.record.folder import RecordFolder
from prudentials.record.rebuild import begin_record, hold
from prudentials.runtime.process.health import ARCHIVE, clear_health, read_health
from prudentials.runtime.recording import RecordMark, is_rebuilding
from prudentials.wording import count_of
from prudentials_services.app.system import System, check_transport, lifetime
from prudentials_services.app.wiring import factories
from prudentials_services.cli import options
from prudentials_services.cli.kept import locate, with_redis
from prudentials_services.cli.progress_bar import progress_bar
from prudentials_services.cli.terminal import AsJson, console, print_json

NewRecord = Annotated[
    bool, typer.Option("--new-record", help="The record is lost: begin another, in an empty folder, from Redis.")
]
_NOTICE_SECONDS = 5  # for a running archive service to see the request


def command(
    data: options.Data = None,
    record: options.Record = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    new_record: NewRecord = False,
    as_json: AsJson = False,
) -> None:
    """Make Redis again from the record. Running services wait, then carry on. No notice is rewritten or resent."""
    settings, stopped = locate(data, record, redis, kafka, namespace)
    if not new_record:
        RecordFolder.of(settings).check_exists()
    with lifetime() as stack, progress_bar() as bar:
        bar.show("Rebuilding")
        system = System(with_redis(settings, stopped, stack), stack)
        check_transport(system.redis, system.settings)
        archiver = Archiver(system.redis, system.settings, system.topics, factories(settings))
        _ask(system, archiver, new_record)
        _finish(system, archiver)
        published, mark = (
            system.views.positions.snapshot(),
            RecordMark.read(system.redis, settings.namespace),
        )
    as_at = published.tick and published.tick.at
    if as_json:
        print_json({"commits": mark and mark.commits, "as_at": as_at and iso(as_at)})
    else:
        standing = f"{count_of(len(published.positions), 'position')} as at {show_time(as_at)}" if as_at else None
        console().print(f"Rebuilt Redis from the record: {standing or 'the ledger has not opened'}.", soft_wrap=True)


def _ask(system: System, archiver: Archiver, new_record: bool) -> None:
    namespace, folder = system.settings.namespace, archiver.folder
    if not new_record:
        if RecordMark.read(system.redis, namespace):
            archiver.check()
        hold(system.redis, namespace)
    elif folder.journal.volumes():
        raise RefusedError(f"{folder.path} already holds a record. Move it aside, or leave out --new-record.")
    else:
        folder.create()
        begin_record(system.redis, namespace, folder)


def _finish(system: System, archiver: Archiver) -> None:
    """Whoever holds the record's lock does the work: a running archive service, or else this command."""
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
