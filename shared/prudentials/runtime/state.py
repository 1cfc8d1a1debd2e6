"""A service's state: Redis hashes, seen through the writes that it has not yet committed.

Only the runtime commits. Anyone else may open a service's state to read it, or run the service over it to see what
would happen, and Redis is left as it was.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeVar, cast

import orjson

from prudentials.events.codec import dump
from prudentials.events.fields import Model

M = TypeVar("M", bound=Model)


class Hashes(Protocol):
    """Names the reads that a table makes of Redis, or of a snapshot that answers as Redis does."""

    def hmget(self, name: str, keys: list[str], /) -> Any: ...

    def hkeys(self, name: str, /) -> Any: ...

    def hgetall(self, name: str, /) -> Any: ...


class StateTable:
    """A table is one Redis hash, from text keys to bytes."""

    def __init__(self, redis: Hashes | None, key: str, changed: "dict[str, StateTable] | None" = None) -> None:
        """The table adds itself to `changed` when it is written to."""
        self._redis, self._changed = redis, {} if changed is None else changed
        self.key = key
        self.pending: dict[str, bytes | None] = {}  # None is a deletion
        self.retired: dict[str, bytes] = {}
        self._stored: set[str] | None = None

    def index(self) -> None:
        """Keep the keys in memory, so that asking for one that is absent costs no call to Redis.

        Only for the service whose table it is, since what anyone else wrote afterwards would go unseen.
        """
        if self._redis and self._stored is None:
            self._stored = {field.decode() for field in self._redis.hkeys(self.key)}

    def committed(self) -> None:
        if self._stored is not None:
            self._stored.update(self.pending)
            self._stored.difference_update(field for field, value in self.pending.items() if value is None)
        self.pending.clear()
        self.retired.clear()

    def get(self, field: str) -> bytes | None:
        if field in self.pending:
            return self.pending[field]
        return self.get_many([field])[0] if self._stored is None or field in self._stored else None

    def get_many(self, fields: Iterable[str]) -> list[bytes | None]:
        wanted = list(fields)
        stored: dict[str, bytes | None] = {}
        if self._redis and (rest := [field for field in wanted if field not in self.pending]):
            stored = dict(zip(rest, cast("list[bytes | None]", self._redis.hmget(self.key, rest)), strict=True))
        return [self.pending.get(field, stored.get(field)) for field in wanted]

    def fields(self) -> list[str]:
        stored = cast("list[bytes]", self._redis.hkeys(self.key)) if self._redis else []
        every = {field.decode() for field in stored} | self.pending.keys()
        return sorted(field for field in every if self.pending.get(field, b"") is not None)

    def everything(self) -> dict[str, bytes]:
        """Return every row, in the order of the keys."""
        stored = cast("dict[bytes, bytes]", self._redis.hgetall(self.key)) if self._redis else {}
        merged = {field.decode(): value for field, value in stored.items()} | self.pending
        return {field: value for field, value in sorted(merged.items()) if value is not None}

    def put(self, field: str, value: bytes) -> None:
        self.pending[field], self._changed[self.key] = value, self

    def delete(self, field: str) -> None:
        self.pending[field], self._changed[self.key] = None, self

    def retire(self, field: str) -> None:
        """Delete a row from Redis, and keep it in the record for good."""
        if (value := self.get(field)) is not None:
            self.retired[field] = value
            self.delete(field)

    def get_json(self, field: str, default: Any = None) -> Any:
        return default if (value := self.get(field)) is None else orjson.loads(value)

    def put_json(self, field: str, value: Any) -> None:
        self.put(field, orjson.dumps(value))

    def get_model(self, field: str, kind: type[M]) -> M | None:
        return None if (value := self.get(field)) is None else kind.model_validate_json(value)

    def put_model(self, field: str, model: Model) -> None:
        self.put(field, dump(model))

    def models(self, kind: type[M]) -> list[M]:
        return [kind.model_validate_json(value) for value in self.everything().values()]


class State:
    """Holds the tables of one service. With no Redis it starts empty, and holds only what is written to it."""

    def __init__(self, redis: Hashes | None = None, namespace: str = "", service: str = "") -> None:
        self._redis = redis
        self.service = service
        self.prefix = f"{namespace}:{service}"
        self.tables: dict[str, StateTable] = {}
        self._changed: dict[str, StateTable] = {}
        self._dropped: set[str] = set()
        self._namespace = namespace
        self.beside: Mapping[str, State] = {}  # other services' states, where they run together and do not commit

    def of(self, service: str) -> "State":
        """Open another service's state for reading."""
        return self.beside.get(service) or State(self._redis, self._namespace, service)

    def table(self, name: str) -> StateTable:
        if name not in self.tables:
            self.tables[name] = StateTable(self._redis, f"{self.prefix}:{name}", self._changed)
        return self.tables[name]

    def drop(self, name: str) -> None:
        """Empty a table that nothing holds on to, such as one day's."""
        table = self.table(name)
        for field in table.fields():
            table.delete(field)
        self._dropped.add(name)

    @property
    def changed(self) -> list[StateTable]:
        return list(self._changed.values())

    def committed(self) -> None:
        for table in self._changed.values():
            table.committed()
        self._changed.clear()
        while self._dropped:
            del self.tables[self._dropped.pop()]
