"""How a long use case says what it is doing."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


class ProgressReporter:
    """The base class reports to nobody. The command line's subclass draws a bar."""

    def show(self, label: str, share: float | None = None) -> None:
        """Report the stage of the work, and the share of that stage that is done, from 0 to 1."""

    def warn(self, message: str) -> None:
        """Report something that the person should know after the work has ended."""

    def reading(self, name: str) -> None:
        self.show(f"Reading {name.rpartition('/')[2]}")

    def over(self, label: str, items: Iterable[T], count: int) -> Iterator[T]:
        for done, item in enumerate(items):
            self.show(label, done / count)
            yield item


SILENT = ProgressReporter()
