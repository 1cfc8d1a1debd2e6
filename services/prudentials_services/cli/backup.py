"""`prudentials backup`: the whole record in one file."""

from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.market_time import iso, show_time
from prudentials.record.backup import Contents, write_backup
from prudentials.wording import count_of
from prudentials_services.app.system import lifetime
from prudentials_services.cli import options
from prudentials_services.cli.kept import locate, up_to_date
from prudentials_services.cli.terminal import AsJson, console, print_json


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup to write.", show_default=False)],
    data: options.Data = None,
    record: options.Record = None,
    redis: options.RedisUrl = None,
    namespace: options.Namespace = None,
    as_json: AsJson = False,
) -> None:
    """Copy the record, from which everything can be restored, to one file. The system may be running."""
    if file.exists():
        raise RefusedError(f"{file} already exists, and a backup never replaces anything. Name a new file.")
    folder = up_to_date(*locate(data, record, redis, None, namespace))
    is_new_folder = not file.parent.exists()
    try:
        with lifetime():
            contents = write_backup(folder, file)
    except OSError as error:
        raise RefusedError(f"Cannot write {file}: {error.strerror}. Choose another place.") from None
    if is_new_folder:  # a mistyped name, or a disk that is not mounted
        console(stderr=True).print(f"There was no folder {file.parent}, so it was made.", soft_wrap=True)
    report("Backed up", f"to {file}", contents, as_json)


def report(verb: str, where: str, contents: Contents, as_json: bool) -> None:
    if as_json:
        print_json({"commits": contents.commits, "as_at": contents.as_at and iso(contents.as_at)})
        return
    until = f"up to {show_time(contents.as_at)}" if contents.as_at else "from before the ledger opened"
    console().print(f"{verb} {count_of(contents.commits, 'commit')}, {until}, {where}.", soft_wrap=True)
