"""A progress bar on standard error, for a terminal only."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as rich

from prudentials_services.app.progress import Progress
from prudentials_services.cli.terminal import console

_LABEL_WIDTH = 44


class Bar(Progress):
    """One line, which each stage of the work takes over in turn."""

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
