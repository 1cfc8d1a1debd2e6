"""Finds companies that no longer have a position."""

from prudentials.events.positions import Positions
from prudentials.runtime.state import State


class RollCall:
    """A tick's positions may come in several messages, so an absence is certain only once the next tick begins."""

    def __init__(self, state: State) -> None:
        self._table = state.table("roll-call")
        stored = self._table.get_json("latest", {"tick": None, "unseen": []})
        self._tick: list[int] | None = stored["tick"]
        self._unseen = set(stored["unseen"])

    def absent(self, run: Positions, wanted: set[str]) -> set[str]:
        """Those that were wanted at the previous tick, and had no position in it."""
        absent: set[str] = set()
        if self._tick != (tick := [run.tick.start, run.tick.end, run.tick.at]):
            absent, self._tick, self._unseen = self._unseen, tick, wanted - self._unseen
        self._unseen.difference_update(position.company_id for position in run.positions)
        self._table.put_json("latest", {"tick": self._tick, "unseen": sorted(self._unseen)})
        return absent
