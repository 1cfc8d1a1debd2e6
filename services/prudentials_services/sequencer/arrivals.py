"""Which messages have been received, listed by day so that they can be forgotten along with their readings."""

from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Readings
from prudentials.events.message import Input
from prudentials.market_time import NEVER, Day, Instant, day_at
from prudentials.runtime.state import State


class ReceivedMessages:
    def __init__(self, state: State) -> None:
        self._state, self._seen = state, state.table("seen")
        self._days = state.table("arrival_days")
        self._last_days = state.table("load_days")  # the last day of each load's readings; facts never run out
        self._latest: tuple[str, Day] | None = None

    def has(self, digest: str) -> bool:
        return self._seen.get(digest) is not None

    def note(self, digest: str, load_id: str, message: Input, now: Instant | None) -> None:
        self._seen.put(digest, b"1")
        day = max(day_at(now or 0), message.day if isinstance(message, Readings) else 0)
        if isinstance(message, Facts):
            day = NEVER
        else:
            self._days.put(str(day), b"")
            self._state.table(f"arrivals:{day}").put(digest, load_id.encode())
        # A message with no load of its own is one that nothing came before.
        if self._latest != (load_id, day) and (not message.load or day > self._last_days.get_json(load_id, 0)):
            self._last_days.put_json(load_id, day)
        self._latest = load_id, day

    def forget(self, digest: str) -> None:
        self._seen.delete(digest)

    def forget_before(self, first: Day) -> set[str]:
        """Forget the messages of earlier days, and return the loads that have nothing left."""
        loads: set[str] = set()
        for day in [day for day in self._days.fields() if int(day) < first]:
            for digest, load in self._state.table(f"arrivals:{day}").everything().items():
                loads.add(load.decode())
                self._seen.delete(digest)
            self._state.drop(f"arrivals:{day}")
            self._days.delete(day)
        last_days = zip(loads, self._last_days.get_many(loads), strict=True)
        spent = {load_id for load_id, day in last_days if int(day or 0) < first}
        for load_id in spent:
            self._last_days.delete(load_id)
        return spent
