"""How far a service has been trimmed."""

from prudentials.events.trim import NEVER_TRIMMED, Trim
from prudentials.runtime.state import State


def last_trim(state: State) -> Trim:
    return state.table("trim").get_model("last", Trim) or NEVER_TRIMMED


def note_trim(state: State, trim: Trim) -> None:
    state.table("trim").put_model("last", trim)
