"""How the commands write to the terminal: text, JSON, and a progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import orjson
import typer
from rich import progress as rich
from rich.console import Console

from prudentials_services.app.progress import ProgressReporter

Paths = Annotated[list[Path], typer.Argument(metavar="PATH", help="Files, folders or zips.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Write one JSON document instead of tables.")]

_PIPED_WIDTH = 160
_LABEL_WIDTH = 44


def console(*, stderr: bool = False) -> Console:
    """Make a console that reads nothing as markup, since names and notes come from users."""
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=_PIPED_WIDTH if piped else None)


def print_json(document: Any) -> None:
    options = orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    sys.stdout.buffer.write(orjson.dumps(document, lambda model: model.model_dump(mode="json"), options))
    sys.stdout.flush()


class Bar(ProgressReporter):
    """A progress bar of one line, which each stage of the work takes over in turn."""

    def __init__(self, progress: rich.Progress) -> None:
        self._progress = progress
        self._task = progress.add_task("Starting", total=None, visible=False)

    def show(self, label: str, share: float | None = None) -> None:
        printable = "".join(letter if letter.isprintable() else "?" for letter in label[:_LABEL_WIDTH])
        total = None if share is None else 1
        self._progress.update(
            self._task, description=printable.ljust(_LABEL_WIDTH), total=total, completed=share or 0, visible=True
        )

    def warn(self, message: str) -> None:
        self._progress.console.print(message, soft_wrap=True)


@contextmanager
def progress_bar() -> Iterator[Bar]:
    out = console(stderr=True)
    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
    )
    with rich.Progress(
        *columns, console=out, transient=True, disable=not out.is_terminal, redirect_stdout=False
    ) as progress:
        yield Bar(progress)
