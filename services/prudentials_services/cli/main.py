"""The `prudentials` command. Each subcommand is the `command` of a module beside this one."""

import sys
from importlib import import_module

import typer

from prudentials.errors import RefusedError, UnavailableError

# In the order of the help page. A hyphen in a name is an underscore in its module's.
COMMANDS = (
    "demo",
    "replay",
    "explain",
    "forecast",
    "what-if",
    "stress",
    "inspect",
    "example",
    "run",
    "status",
    "load",
    "loads",
    "void",
    "notice",
    "alerts",
    "doctor",
    "reconcile",
    "mcl",
    "regional",
    "backtest",
    "backup",
    "restore",
    "rebuild",
    "archived",
    "polr",
    "estimate-week",
    "users",
    "serve",
    "bench",
)


def _app(names: tuple[str, ...]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def about() -> None:
        """A real-time prudential monitor for Australia's National Electricity Market."""

    for name in names:
        command = import_module(f"{__package__}.{name.replace('-', '_')}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    # Importing only the command asked for keeps Kafka's and the web's libraries out of the quick ones.
    asked = tuple(name for name in COMMANDS if sys.argv[1:2] == [name])
    try:
        _app(asked or COMMANDS)(prog_name="prudentials")
    except (RefusedError, UnavailableError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, RefusedError) else 1)
