"""Two equal amounts at one time count once, so in one table they need a reference each."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from prudentials.events.fields import Model
from prudentials.formats.files.sheets import refusal
from prudentials.formats.tables.remarks import Notes

# These do not tell two amounts apart.
_NOT_COMPARED = ("reference", "line", "known_at")


class EqualRows:
    def __init__(self) -> None:
        self._seen: dict[Hashable, dict[str | None, int]] = {}  # the line of each reference
        self.notes = Notes()

    def checked(self, source: str, rows: Iterable[Any]) -> Iterator[Model]:
        for row in rows:
            said = tuple(_folded(value) for name, value in row.__dict__.items() if name not in _NOT_COMPARED)
            lines, reference = self._seen.setdefault(said, {}), _folded(row.reference)
            if lines and (reference is None or None in lines):
                what = f"it is the same as line {min(lines.values())}, so the two could be one amount or two"
                raise refusal(source, row.line, f'{what}. Give each its own "reference", or remove one')
            if lines.setdefault(reference, row.line) != row.line:
                self.notes.add(source, [row.line], "an earlier row is the same, reference and all, so they count once")
            yield row


def _folded(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value
