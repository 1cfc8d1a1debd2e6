"""Officers' actions that have yet to be decided: each once, in the order of arrival."""

from prudentials.events.actions.action import Action
from prudentials.events.topics import ACTIONS
from prudentials.market_time import Instant
from prudentials.runtime.state import State
from prudentials_services.sequencer.set_aside import SetAside


class Actions:
    def __init__(self, state: State) -> None:
        self._waiting, self._seen = SetAside(state.table("actions"), ACTIONS), state.table("action_ids")

    def __len__(self) -> int:
        return len(self._waiting)

    def receive(self, action: Action, now: Instant) -> None:
        if self.claim(action.id):
            self._waiting.put(action.model_copy(update={"received_at": now or None}))

    def claim(self, action_id: str) -> bool:
        """Reserve an action id, and return False if an action has had it before."""
        if self._seen.get(action_id):
            return False
        self._seen.put(action_id, b"1")
        return True

    @property
    def first(self) -> Action:
        """Return the oldest waiting action, whose `received_at` is when it arrived."""
        action = self._waiting.first
        assert isinstance(action, Action)
        return action

    def withdraw(self, action_id: str) -> list[Action]:
        """Give up the first action, if it has this id, so that it can be received again."""
        if not self or self.first.id != action_id:
            return []
        self._seen.delete(action_id)
        return [self.take()]

    def take(self) -> Action:
        action = self.first
        self._waiting.take()
        return action
