"""Remarks on the rows of one file. Many rows with the same remark make one problem."""

from collections.abc import Iterator, Sequence

from prudentials.arrays import Ints
from prudentials.events.control import Problem


class Notes:
    def __init__(self) -> None:
        self._notes: dict[str, tuple[str, int]] = {}

    def add(self, source: str, lines: Ints | Sequence[int], what: str) -> None:
        if len(lines):
            place, count = self._notes.get(what, (f"{source} line {lines[0]}", 0))
            self._notes[what] = place, count + len(lines)

    def problems(self) -> Iterator[Problem]:
        for what, (place, count) in self._notes.items():
            others = f" (and {count - 1:,} more)" if count > 1 else ""
            yield Problem(kind="doubtful_rows", message=f"{place}{others}: {what}.")
