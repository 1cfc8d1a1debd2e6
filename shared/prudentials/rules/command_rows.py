"""Rows of the tables that one command reads for itself, and which of them stand."""

from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, TypeVar

from prudentials.errors import RefusedError
from prudentials.events.fields import Row, Time

E = TypeVar("E", bound="CommandRow")


class CommandRow(Row):
    known_at: Time | None = None

    # The fields that say which fact a row is about.
    KEY: ClassVar[tuple[str, ...]]

    @property
    def key(self) -> tuple[Hashable, ...]:
        return tuple(getattr(self, name) for name in self.KEY)

    @property
    def content(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in ("source", "line")}

    def refusal(self, what: str) -> RefusedError:
        return RefusedError(f"{self.place}: {what}.")


def standing(rows: Iterable[E]) -> list[E]:
    """The same fact twice counts once, and of two values the one known later wins. A tie is refused."""
    best: dict[Hashable, E] = {}
    for row in sorted(rows, key=lambda row: (-(row.known_at or 0), row.source, row.line)):
        first = best.setdefault(row.key, row)
        if first.known_at == row.known_at and first.content != row.content:
            differing = ", ".join(name for name, value in row.content.items() if first.content[name] != value)
            raise row.refusal(f'it disagrees with {first.place} on {differing}. Remove one, or give it a "known_at"')
    return list(best.values())
