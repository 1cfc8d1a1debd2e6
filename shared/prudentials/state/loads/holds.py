"""The inputs that the sequencer keeps out of the journal until an officer releases or voids their load."""

from collections import defaultdict
from collections.abc import Iterable

from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.fields import Model, Time
from prudentials.events.message import Input
from prudentials.events.topics import JOURNAL
from prudentials.runtime.state import State


class Hold(Model):
    """One held message, without its contents."""

    number: int = Field(description="Holds are numbered in the order of arrival.")
    load: str
    source: str
    kind: str = Field(description="The check that held it.")
    reason: str
    received_at: Time | None = Field(None, description="Null in a replay.")


class HeldLoad(Model):
    """What is held of one load."""

    load: str
    source: str
    received_at: Time | None
    kinds: list[str] = Field(description="The checks that held it.")
    reasons: list[str] = Field(description="The first reason that each check gave.")
    messages: int


class StoredHolds:
    def __init__(self, sequencer: State) -> None:
        self._holds, self._inputs = sequencer.table("holds"), sequencer.table("held_inputs")

    def every(self) -> list[Hold]:
        """List the holds, oldest first."""
        return sorted(self._holds.models(Hold), key=lambda hold: hold.number)

    def by_load(self) -> dict[str, list[Hold]]:
        holds = defaultdict(list)
        for hold in self.every():
            holds[hold.load].append(hold)
        return dict(holds)

    def loads(self) -> list[HeldLoad]:
        """List the loads that have anything held, oldest first."""
        return [
            HeldLoad(
                load=load_id,
                source=holds[0].source,
                received_at=holds[0].received_at,
                kinds=list(dict.fromkeys(hold.kind for hold in holds)),
                reasons=reasons_of(holds),
                messages=len(holds),
            )
            for load_id, holds in self.by_load().items()
        ]

    def to_release(self, load_id: str) -> list[Hold]:
        """Give a load's holds, and refuse a release that would do nothing."""
        if holds := self.by_load().get(load_id):
            return holds
        raise RefusedError(f"Nothing of load {load_id} is held. `prudentials loads` lists what is.")

    def input_of(self, hold: Hold) -> Input:
        message = codec.load(JOURNAL, self._inputs.get(str(hold.number)) or b"")
        assert isinstance(message, Input)
        return message

    def put(self, hold: Hold, message: Input) -> None:
        self._holds.put_model(str(hold.number), hold)
        self._inputs.put_model(str(hold.number), message)

    def delete(self, hold: Hold) -> None:
        self._holds.delete(str(hold.number))
        self._inputs.delete(str(hold.number))


def reasons_of(holds: Iterable[Hold]) -> list[str]:
    """Give the first reason of each kind, since one mistake can hold many messages."""
    first: dict[str, str] = {}
    for hold in holds:
        first.setdefault(hold.kind, hold.reason)
    return list(first.values())
