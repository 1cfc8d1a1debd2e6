"""The `prudentials` command. Each subcommand is the `command` of a module beside this one."""

import os
import sys
from collections.abc import Iterable
from importlib import import_module
from importlib.metadata import version
from itertools import pairwise
from typing import Annotated

import typer

from prudentials.errors import RefusedError, UnavailableError
from prudentials.runtime.process.disks import explained, is_out_of_space

# As on the help page. A hyphen in a name is an underscore in its module's.
_GROUPS = {
    "Start here": ("demo", "example", "inspect", "replay"),
    "Positions": ("explain", "reconcile", "doctor", "forecast", "what-if", "stress"),
    "Credit limits and exceptional settlements": ("mcl", "regional", "backtest", "polr", "estimate-week"),
    "A lasting system": (
        "run",
        "serve",
        "status",
        "load",
        "loads",
        "release",
        "void",
        "notice",
        "alerts",
        "letters",
        "users",
    ),
    "Upkeep": ("backup", "restore", "rebuild", "archived", "bench"),
}
COMMANDS = {name: group for group, names in _GROUPS.items() for name in names}
# What these write holds every company's figures, so only the user who runs them may read it.
_PRIVATE = {"run", "serve", "backup", "restore", "rebuild"}


def _show_version(asked: bool) -> None:
    if asked:
        print(version("nem-prudentials"))
        raise typer.Exit


Version = Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")]


def _app(names: Iterable[str]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def about(_: Version = False) -> None:
        """A real-time prudential monitor for Australia's National Electricity Market."""

    for name in names:
        command = import_module(f"{__package__}.{name.replace('-', '_')}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=COMMANDS[name])
        else:
            app.command(name, rich_help_panel=COMMANDS[name])(command)
    return app


def _refuse_blanks(arguments: list[str]) -> None:
    """An unset shell variable would otherwise stand for the current folder, and everything in it would be loaded."""
    for before, argument in pairwise(arguments):
        if not argument:
            raise RefusedError(f"The argument after {before!r} is empty. Give a value, or leave it out.")


def main() -> None:
    # Importing only the command asked for keeps Kafka's and the web's libraries out of the quick ones.
    asked = tuple(name for name in COMMANDS if sys.argv[1:2] == [name])
    if _PRIVATE.intersection(asked):
        os.umask(0o077)
    try:
        _refuse_blanks(sys.argv[1:])
        _app(asked or COMMANDS)(prog_name="prudentials")
    except (RefusedError, UnavailableError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, RefusedError) else 1)
    except OSError as error:
        if not is_out_of_space(error):
            raise
        sys.exit(f"Error: {explained(error, 'the file that was being written')}")
