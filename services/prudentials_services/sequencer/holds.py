"""Keeps inputs out of the journal, each with its reason, until an officer releases or voids their load."""

from collections.abc import Callable, Collection

from prudentials.events.actions.load_actions import APPROVAL, UNCLEAR_REGISTER
from prudentials.events.control import Problem
from prudentials.events.message import Input
from prudentials.events.meters.messages import TOTALS_LOAD
from prudentials.runtime.state import State
from prudentials.state.loads.holds import Hold, StoredHolds, reasons_of
from prudentials.state.loads.problems import problem_table

_REMEDIES = {
    APPROVAL: "Another officer can approve or decline it.",
    UNCLEAR_REGISTER: "Release load {}, saying whether it replaces those rows or adds to them, or void it.",
}
_MOST_TOLD = 20


class Holds:
    def __init__(self, state: State) -> None:
        self._stored, self._problems = StoredHolds(state), problem_table(state)
        self._by_load = self._stored.by_load()
        self._last_number = max((holds[-1].number for holds in self._by_load.values()), default=0)

    @property
    def loads(self) -> Collection[str]:
        return self._by_load.keys()

    def kinds(self, load_id: str) -> set[str]:
        return {hold.kind for hold in self._by_load.get(load_id, ())}

    @property
    def for_officers(self) -> dict[str, str]:
        """Say why the oldest loads are held. An upload that waits for approval has its own alarm."""
        firsts = (next((hold for hold in holds if hold.kind != APPROVAL), None) for holds in self._by_load.values())
        oldest = sorted(filter(None, firsts), key=lambda hold: hold.number)[:_MOST_TOLD]
        return {hold.load: hold.reason for hold in oldest}

    def hold(self, message: Input, kind: str, reason: str) -> None:
        """Set aside a message that has been given its load. `reason` is one or more whole sentences."""
        assert message.load
        self._last_number += 1
        origin = {"load": message.load, "source": message.source, "received_at": message.received_at}
        hold = Hold.model_validate({"number": self._last_number, "kind": kind, "reason": reason, **origin})
        self._stored.put(hold, message)
        self._by_load.setdefault(hold.load, []).append(hold)
        self._report(hold.load)

    def messages(self, load_id: str) -> list[Input]:
        return [self._stored.input_of(hold) for hold in self._by_load.get(load_id, ())]

    def release(self, load_id: str, kinds: Collection[str] | None = None) -> list[Input]:
        """Give back a load's held messages in the order of arrival: all of them, or those held for these kinds."""
        holds = [hold for hold in self._by_load.get(load_id, ()) if kinds is None or hold.kind in kinds]
        messages = [self._stored.input_of(hold) for hold in holds]
        self._drop(load_id, holds)
        return messages

    def discard_voided(self, load_id: str, without_voided: Callable[[Input], Input | None]) -> None:
        """Drop the held messages of which a void has left nothing."""
        holds = self._by_load.get(load_id, ())
        self._drop(load_id, [hold for hold in holds if not without_voided(self._stored.input_of(hold))])

    def _drop(self, load_id: str, holds: list[Hold]) -> None:
        if not holds:
            return
        for hold in holds:
            self._stored.delete(hold)
        dropped = {hold.number for hold in holds}
        if kept := [hold for hold in self._by_load.pop(load_id) if hold.number not in dropped]:
            self._by_load[load_id] = kept
        self._report(load_id)

    def _report(self, load_id: str) -> None:
        key = f"held\t{load_id}"
        if not (holds := self._by_load.get(load_id)):
            self._problems.delete(key)
            return
        remedy = _REMEDIES.get(holds[0].kind, "Release load {} if it is right, or void it.").format(load_id)
        if load_id.startswith(TOTALS_LOAD):
            remedy = f"Release load {load_id} if it is right, or void the meters' file that is wrong."
        message = f"{' '.join(reasons_of(holds))} It is held, and does not count. {remedy}"
        self._problems.put_model(key, Problem(kind="held", message=message))
