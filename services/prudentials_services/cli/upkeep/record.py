"""`prudentials backup`, `restore` and `rebuild`: keeping the record safe, and making Redis again from it."""

from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.market_time import iso, show_time
from prudentials.record.backup import Contents
from prudentials.record.folder import RecordFolder
from prudentials.wording import count_of
from prudentials_services.app.running.upkeep import backup, rebuild, restore, up_to_date
from prudentials_services.cli.system_options import RecordOptions
from prudentials_services.cli.terminal import AsJson, console, print_json, progress_bar

NewRecord = Annotated[
    bool, typer.Option("--new-record", help="The record is lost: begin another, in an empty folder, from Redis.")
]


def backup_command(
    where: RecordOptions,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup to write.", show_default=False)],
    as_json: AsJson = False,
) -> None:
    """Copy the record, from which everything can be restored, to one file. The system may be running."""
    if file.exists():
        raise RefusedError(f"{file} already exists, and a backup never replaces anything. Name a new file.")
    folder = up_to_date(*where.locate())
    with progress_bar() as bar:
        contents = backup(folder, file, bar)
    report("Backed up", f"to {file}", contents, as_json)


def report(verb: str, where: str, contents: Contents, as_json: bool) -> None:
    if as_json:
        print_json({"commits": contents.commits, "as_at": contents.as_at and iso(contents.as_at)})
        return
    until = f"up to {show_time(contents.as_at)}" if contents.as_at else "from before the ledger opened"
    console().print(f"{verb} {count_of(contents.commits, 'commit')}, {until}, {where}.", soft_wrap=True)


def restore_command(
    where: RecordOptions,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `prudentials backup` wrote.", show_default=False)],
    as_json: AsJson = False,
) -> None:
    """Restore a backup into an empty data folder, or an empty record folder and Redis. It never replaces anything."""
    if not file.is_file():
        raise RefusedError(f"There is no file {file}. Name the backup's file.")
    settings, stopped = where.locate()
    with progress_bar() as bar:
        contents = restore(file, settings, stopped, bar)
    report("Restored", f"into {stopped.path if stopped else RecordFolder.of(settings).path}", contents, as_json)


def rebuild_command(where: RecordOptions, new_record: NewRecord = False, as_json: AsJson = False) -> None:
    """Make Redis again from the record. Running services wait, then carry on. No notice is rewritten or resent."""
    settings, stopped = where.locate()
    with progress_bar() as bar:
        published, mark = rebuild(settings, stopped, new_record, bar)
    as_at = published.tick and published.tick.at
    if as_json:
        print_json({"commits": mark and mark.commits, "as_at": as_at and iso(as_at)})
    else:
        standing = f"{count_of(len(published.positions), 'position')} as at {show_time(as_at)}" if as_at else None
        console().print(f"Rebuilt Redis from the record: {standing or 'the ledger has not opened'}.", soft_wrap=True)
