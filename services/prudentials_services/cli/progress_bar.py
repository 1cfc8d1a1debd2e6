"""A progress bar on standard error, for a terminal only."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from prudentials_services.cli.terminal import console

T = TypeVar("T")
_LABEL_WIDTH = 44


class Bar:
    """One line, which each stage of the work takes over in turn."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._task = progress.add_task("Starting", total=None)

    def show(self, label: str, share: float | None = None) -> None:
        printable = "".join(letter if letter.isprintable() else "?" for letter in label[:_LABEL_WIDTH])
        total = None if share is None else 1
        self._progress.update(self._task, description=printable.ljust(_LABEL_WIDTH), total=total, completed=share or 0)

    def reading(self, name: str) -> None:
        self.show(f"Reading {name.rpartition('/')[2]}")

    def over(self, label: str, items: Iterable[T], count: int) -> Iterator[T]:
        for done, item in enumerate(items):
            self.show(label, done / count)
            yield item


@contextmanager
def progress_bar() -> Iterator[Bar]:
    out = console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=out, transient=True, disable=not out.is_terminal, redirect_stdout=False
    ) as progress:
        yield Bar(progress)
