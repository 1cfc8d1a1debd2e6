"""Officers' actions on their way to the journal: each once, in the order of arrival, with its stamps."""

from prudentials.events.actions import Action
from prudentials.events.control import Void
from prudentials.market_time import Instant
from prudentials.records.loads import Load, LoadRecord
from prudentials.release import release
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials_services.sequencer.batches import Batches
from prudentials_services.sequencer.loads import Loads
from prudentials_services.sequencer.shelf import Shelf


class Actions:
    def __init__(self, state: State, settings: Settings, loads: Loads, batches: Batches) -> None:
        self._settings, self._loads, self._batches = settings, loads, batches
        self._record = LoadRecord(state)
        self._waiting = Shelf(state.table("actions"))
        self._seen = state.table("action_ids")

    def __len__(self) -> int:
        return len(self._waiting)

    def receive(self, action: Action, at: Instant | None) -> None:
        if self._seen.get(action.id):
            return
        if accepted := self._loads.accept(action, at) if isinstance(action, Void) else action:
            self._seen.put(action.id, b"1")
            self._waiting.put(accepted)

    def take(self, at: Instant | None, now: Instant) -> Action:
        """`at` is the time of the assessment that follows, so that what an action brings counts in it."""
        action = self._waiting.take()
        assert isinstance(action, Action)
        time = now or at
        stamps = {
            "at": action.at if isinstance(action, Void) else at or time,
            "received_at": time and self._batches.next_receipt(time),
            "needs_approval": self._settings.second_officer and action.is_guarded,
            "approved_by": None,
            "software": release(),
        }
        action = action.model_copy(update=stamps)
        if action.BRINGS_FACTS:
            load = Load(
                id=action.own_load,
                source=action.origin,
                contents=f"{action.company_id}: {action.summary}",
                received_at=action.received_at,
                clock_at=at,
                action_id=action.id,
            )
            self._record.put(load)
        return action
