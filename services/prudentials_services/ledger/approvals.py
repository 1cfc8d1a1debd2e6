"""Holds an action until a second officer approves or declines it."""

from prudentials.errors import RefusedError
from prudentials.events.actions import Action, Outcome
from prudentials.events.approvals import Approve, Decline
from prudentials.events.control import Void
from prudentials.records.audit import ActionLog, Outcomes
from prudentials.runtime.state import State


class Approvals:
    def __init__(self, state: State) -> None:
        self._waiting = state.table("awaiting-approval")
        self._log, self._outcomes = ActionLog(state), Outcomes(state)

    def hold(self, action: Action) -> None:
        self._waiting.put(action.id, action.own_load.encode())
        message = "It takes effect when a second officer approves it."
        self._outcomes.put(action, Outcome(state="awaiting_approval", message=message))

    def approve(self, approval: Approve) -> Action:
        """The action that was waiting, as of the approval."""
        action = self._find(approval.action_id)
        if action.by.strip().casefold() == approval.by.strip().casefold():
            raise RefusedError(f"{approval.by} sent this action, and so cannot approve it. Ask another officer.")
        self._waiting.delete(action.id)
        self._outcomes.table.delete(action.id)
        stamps = approval.model_dump(include={"at", "received_at", "software"})
        approved = action.model_copy(update=stamps | {"approved_by": approval.by})
        self._log.put(approved.model_copy(update={"received_at": action.received_at}))
        return approved

    def decline(self, answer: Decline) -> None:
        self._discard(self._find(answer.action_id), answer)

    def withdraw(self, void: Void) -> None:
        for action_id, load in self._waiting.everything().items():
            if load.decode() == void.load:
                self._discard(self._find(action_id), void)

    def _discard(self, action: Action, answer: Action) -> None:
        self._waiting.delete(action.id)
        self._outcomes.put(action, Outcome(state="declined", message=f"Declined by {answer.by}: {answer.reason}"))

    def _find(self, action_id: str) -> Action:
        if not self._waiting.get(action_id) or not (entry := self._log.get(action_id)):
            raise RefusedError(f"Action {action_id} is not waiting for approval. The audit trail has its outcome.")
        return entry.action
