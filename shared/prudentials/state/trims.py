"""How far a service has been trimmed."""

from prudentials.events.control import NEVER_TRIMMED, Trim
from prudentials.runtime.state import State


def last_trim(state: State) -> Trim:
    return state.table("trim").get_model("last", Trim) or NEVER_TRIMMED


def note_trim(state: State, trim: Trim) -> None:
    state.table("trim").put_model("last", trim)


def outlived(state: State, table: str, trim: Trim) -> list[str]:
    """List the rows of an undated table that were already there before the trim's `closed_before`."""
    fields, first_seen = state.table(table).fields(), state.table(f"{table}-since")
    since = {field: int(time) for field, time in first_seen.everything().items()}
    for field in set(fields) - since.keys():
        first_seen.put_json(field, trim.at)
    old = [field for field in fields if since.get(field, trim.at) < trim.closed_before]
    for field in (since.keys() - fields).union(old):
        first_seen.delete(field)
    return old
