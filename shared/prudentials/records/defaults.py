"""Defaults, as the calls service keeps them."""

from prudentials.events.defaults import Default
from prudentials.runtime.state import State


class DefaultRecord:
    def __init__(self, calls: State) -> None:
        self._all, self._open_ids = calls.table("defaults"), calls.table("defaults-open")
        found = filter(None, (self.get(name.decode()) for name in self._open_ids.everything().values()))
        # By company.
        self.open = {default.company_id: default for default in found if default.is_open}

    def get(self, default_id: str) -> Default | None:
        return self._all.get_model(default_id, Default)

    def every(self) -> list[Default]:
        """Newest first."""
        return sorted(self._all.models(Default), key=lambda default: (default.recorded_at, default.id), reverse=True)

    def put(self, default: Default) -> None:
        self._all.put_model(default.id, default)
        if default.is_open:
            self.open[default.company_id] = default
            self._open_ids.put(default.company_id, default.id.encode())
        elif self.open.get(default.company_id, default).id == default.id:
            self.open.pop(default.company_id, None)
            self._open_ids.delete(default.company_id)
