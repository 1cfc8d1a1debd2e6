"""What the commands share: their common options, and how they write to the terminal."""

import sys
from pathlib import Path
from typing import Annotated, Any

import orjson
import typer
from rich.console import Console

Paths = Annotated[list[Path], typer.Argument(metavar="PATH", help="Files, folders or zips.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Write one JSON document instead of tables.")]

_PIPED_WIDTH = 160


def console(*, stderr: bool = False) -> Console:
    """Names and notes come from users, so nothing in a string is read as markup."""
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=_PIPED_WIDTH if piped else None)


def print_json(document: Any) -> None:
    options = orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    sys.stdout.buffer.write(orjson.dumps(document, lambda model: model.model_dump(mode="json"), options))
    sys.stdout.flush()
