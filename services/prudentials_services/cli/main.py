"""The `prudentials` command. The subcommand `what-if` is `what_if_command` in its module, and so on."""

import os
import sys
from collections.abc import Callable, Iterable
from functools import wraps
from importlib import import_module
from importlib.metadata import version
from inspect import signature
from itertools import pairwise
from typing import Annotated, Any

import typer

from prudentials.errors import RefusedError, UnavailableError
from prudentials.runtime.process.disks import explained, is_out_of_space

# As on the help page. Each command is listed with its module, which is imported only if that command is asked for.
_GROUPS = {
    "Start here": {"demo": "start.demo", "example": "start.files", "inspect": "start.files", "replay": "start.replay"},
    "Positions": {
        "positions": "positions.past",
        "explain": "positions.explain",
        "report": "positions.report",
        "reconcile": "positions.checks",
        "pack": "positions.past",
        "parameters": "positions.past",
        "doctor": "positions.checks",
        "forecast": "positions.forecast",
        "what-if": "positions.forecast",
        "stress": "positions.forecast",
        "plan": "positions.plan",
    },
    "Credit limits and exceptional settlements": {
        "mcl": "limits.mcl",
        "regional": "limits.regional",
        "backtest": "limits.backtest",
        "polr": "limits.polr",
        "estimate-week": "limits.estimate_week",
    },
    "A lasting system": {
        "run": "running_system.serve",
        "serve": "running_system.serve",
        "status": "running_system.status",
        "load": "running_system.loads",
        "loads": "running_system.loads",
        "release": "running_system.loads",
        "void": "running_system.loads",
        "notice": "running_system.notice",
        "alerts": "running_system.alerts",
        "dead-letters": "running_system.dead_letters",
        "users": "running_system.users",
    },
    "Upkeep": {
        "backup": "upkeep.record",
        "restore": "upkeep.record",
        "rebuild": "upkeep.record",
        "archived": "upkeep.archived",
        "bench": "upkeep.bench",
    },
}
COMMANDS = {name: group for group, names in _GROUPS.items() for name in names}
# What these write holds every company's figures, so only the user who runs them may read it.
_PRIVATE = {"run", "serve", "backup", "restore", "rebuild"}


def _show_version(asked: bool) -> None:
    if asked:
        print(version("nem-prudentials"))
        raise typer.Exit


Version = Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")]


def _with_options_of(argument: str, command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of one of a command's arguments, so that each becomes an option."""
    own = dict(signature(command).parameters)
    if argument not in own:
        return command
    group = own.pop(argument).annotation
    fields = signature(group).parameters

    @wraps(command)
    def run(**given: Any) -> None:
        options = group(**{name: given.pop(name) for name in fields})
        command(**{argument: options}, **given)

    every = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own.values(), *fields.values())]
    run.__signature__ = signature(command).replace(parameters=every)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in every}
    return run


def _with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """See `where.py` and `output.py`."""
    return _with_options_of("where", _with_options_of("output", command))


def application(names: Iterable[str]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def about(_: Version = False) -> None:
        """A real-time prudential monitor for Australia's National Electricity Market."""

    for name in names:
        module = import_module(f"{__package__}.{_GROUPS[COMMANDS[name]][name]}")
        command = getattr(module, f"{name.replace('-', '_')}_command")
        if isinstance(command, typer.Typer):
            for each in command.registered_commands:
                each.callback = each.callback and _with_shared_options(each.callback)
            app.add_typer(command, name=name, rich_help_panel=COMMANDS[name])
        else:
            app.command(name, rich_help_panel=COMMANDS[name])(_with_shared_options(command))
    return app


def _refuse_blanks(arguments: list[str]) -> None:
    """Refuse an empty argument. An unset shell variable would otherwise load everything in the current folder."""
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
        application(asked or COMMANDS)(prog_name="prudentials")
    except (RefusedError, UnavailableError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, RefusedError) else 1)
    except OSError as error:
        if not is_out_of_space(error):
            raise
        sys.exit(f"Error: {explained(error, 'the file that was being written')}")
