"""Every row that the services have ever kept: those still in Redis, and those retired to the record."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from prudentials.record.image import Image
from prudentials.record.snapshots import RETIRED, Rows, Tables
from prudentials.runtime.state import State


class _WithRetired:
    """Answers as Redis would if nothing had been retired."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._months: dict[str, list[str]] = defaultdict(list)
        self._merged: dict[str, Rows] = {}
        for name in tables.names():
            if name.startswith(f"{RETIRED}:"):
                self._months[name.split(":", 2)[2]].append(name)

    def hgetall(self, name: str, /) -> Mapping[bytes, bytes]:
        if name not in self._merged:
            parts = (self._tables.rows(table) for table in (*self._months[name[1:]], name[1:]))
            self._merged[name] = {key: value for rows in parts for key, value in rows.items()}
        return self._merged[name]

    def hkeys(self, name: str, /) -> list[bytes]:
        return list(self.hgetall(name))

    def hmget(self, name: str, keys: list[str], /) -> list[bytes | None]:
        rows = self.hgetall(name)
        return [rows.get(key.encode(errors="replace")) for key in keys]


def states_ever(image: Image, services: Iterable[str]) -> dict[str, State]:
    """Return the services' states at the end of the commit log, with their retired rows. Nothing is written."""
    for commit in image.following():
        image.apply(commit)
    tables = _WithRetired(image.tables)
    return {service: State(tables, "", service) for service in services}
