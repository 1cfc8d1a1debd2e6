"""Whether each load counts."""

from collections.abc import Iterable, Sequence
from typing import Literal

from pydantic import Field

from prudentials.events.holds import APPROVAL
from prudentials.records.holds import Hold, HoldRecord
from prudentials.records.loads import Load
from prudentials.runtime.state import State

LoadState = Literal["loaded", "refused", "held", "awaiting_approval", "declined", "partly_voided", "voided"]
_REFUSED = "refused"  # what the receipt of a refused file gives as its contents


class ListedLoad(Load):
    state: LoadState = Field(description="Held, awaiting approval or declined may be so of only a part of it.")


def with_states(loads: Iterable[Load], sequencer: State) -> list[ListedLoad]:
    holds = HoldRecord(sequencer).by_load()
    return [ListedLoad.model_construct(**dict(load), state=_state(load, holds.get(load.id, ()))) for load in loads]


def _state(load: Load, holds: Sequence[Hold]) -> LoadState:
    if load.whole_void:
        return "voided"
    if load.contents == _REFUSED:
        return "refused"
    if holds:
        return "awaiting_approval" if all(hold.kind == APPROVAL for hold in holds) else "held"
    if load.declined_by:
        return "declined"
    return "partly_voided" if load.voids else "loaded"
