"""Remarks on the rows of one file. Many rows with the same remark make one problem."""

from collections.abc import Iterator, Sequence

from prudentials.arrays import Ints
from prudentials.events.control import Problem


class Notes:
    def __init__(self) -> None:
        self._notes: dict[tuple[str, str], tuple[str, int]] = {}

    def add(self, source: str, lines: Ints | Sequence[int], what: str, *, harmless: bool = False) -> None:
        """A harmless remark is listed, but leaves nothing to put right."""
        if len(lines):
            which = "remark" if harmless else "doubtful_rows", what
            place, count = self._notes.get(which, (f"{source} line {lines[0]}", 0))
            self._notes[which] = place, count + len(lines)

    def problems(self) -> Iterator[Problem]:
        for (kind, what), (place, count) in self._notes.items():
            others = f" (and {count - 1:,} more)" if count > 1 else ""
            yield Problem(kind=kind, message=f"{place}{others}: {what}.")
