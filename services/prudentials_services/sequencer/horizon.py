"""How far back the services still reach, and the refusal of what lies beyond."""

from prudentials.errors import RefusedError
from prudentials.events.control import Trim
from prudentials.events.inputs.readings import Readings
from prudentials.market_time import DAY, Instant, date_of, show_time
from prudentials.runtime.state import State
from prudentials.state.trims import last_trim, note_trim, outlived

# The least that any setting allows. A trim that asks for less did not come from the archive service.
_RESTATED_DAYS, _LIKE_DAYS, _CLOSED_DAYS = 35, 56, 65


class RetentionLimit:
    def __init__(self, state: State) -> None:
        self._state, self._trim = state, last_trim(state)

    def check(self, block: Readings) -> None:
        if block.start < self._trim.readings_from:
            raise RefusedError(
                f"It is for {date_of(block.day)}, and readings are now kept only from "
                f"{date_of(self._trim.first_day_of_readings)}. Load that period's statement or revision instead, "
                "or use `prudentials replay` for old data."
            )

    def move(self, trim: Trim, now: Instant | None) -> None:
        if (
            trim.at > (now or 0)
            or trim.restate_from > trim.at - _RESTATED_DAYS * DAY
            or trim.readings_from > trim.restate_from - _LIKE_DAYS * DAY
            or trim.closed_before > trim.at - _CLOSED_DAYS * DAY
        ):
            raise RefusedError(
                f"A trim to {show_time(trim.restate_from)} would drop what is still needed. "
                "Leave trimming to the archive service."
            )
        if trim.restate_from < self._trim.restate_from or trim.readings_from < self._trim.readings_from:
            raise RefusedError("A later trim has already been made. Leave trimming to the archive service.")
        note_trim(self._state, trim)
        self._trim = trim
        for table in ("finished_batches", "action_ids"):
            for field in outlived(self._state, table, trim):
                self._state.table(table).delete(field)
