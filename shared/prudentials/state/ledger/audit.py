"""The audit trail: every action that reached the ledger, and its outcome."""

from collections.abc import Collection, Sequence

from pydantic import Field

from prudentials.events.actions.action import Action, Outcome
from prudentials.events.actions.kinds import AnyAction
from prudentials.events.control import Trim
from prudentials.events.fields import Model
from prudentials.market_time import Instant
from prudentials.runtime.state import State
from prudentials.state.loads.loads import Load
from prudentials.state.trims import outlived


class AuditEntry(Model):
    number: int = Field(description="From 1, in the order of the journal.")
    action: AnyAction
    summary: str
    outcome: Outcome | None = Field(None, description="Null for the moment that it takes to decide.")


class Outcomes:
    """The outcomes that one service has given to actions, by action id."""

    def __init__(self, state: State) -> None:
        self._state, self.table = state, state.table("outcomes")

    def get(self, action_id: str) -> Outcome | None:
        return self.table.get_model(action_id, Outcome)

    def put(self, action: Action, outcome: Outcome) -> None:
        self.table.put_model(action.id, outcome)

    def accept(self, action: Action, message: str = "") -> None:
        self.put(action, Outcome(state="accepted", message=message))

    def trim(self, trim: Trim, but_for: Collection[str] = ()) -> None:
        """Retire old outcomes. An outcome stays at least as long as its action does."""
        for action_id in set(outlived(self._state, "outcomes", trim)).difference(but_for):
            self.table.retire(action_id)


class ActionLog:
    """The ledger's list of actions, without their outcomes."""

    def __init__(self, ledger: State) -> None:
        self._entries, self._meta = ledger.table("audit"), ledger.table("audit-meta")
        self.waiting = ledger.table("awaiting-approval")

    def get(self, action_id: str) -> AuditEntry | None:
        return self._entries.get_model(action_id, AuditEntry)

    def put(self, action: Action, summary: str) -> None:
        """Add an action to the log. An action that is put again, once approved, keeps its number."""
        if earlier := self.get(action.id):
            number = earlier.number
        else:
            self._meta.put_json("count", number := self._meta.get_json("count", 0) + 1)
        entry = AuditEntry.model_validate({"number": number, "action": action, "summary": summary})
        self._entries.put_model(action.id, entry)

    def trim(self, before: Instant, but_for: Collection[str]) -> None:
        for action in (entry.action for entry in self.every()):
            if (action.at or action.received_at or 0) < before and action.id not in but_for:
                self._entries.retire(action.id)

    def every(self) -> list[AuditEntry]:
        """List the actions, newest first."""
        return sorted(self._entries.models(AuditEntry), key=lambda entry: -entry.number)


class AuditTrail:
    def __init__(self, ledger: State, appliers: Sequence[State]) -> None:
        """`appliers` are the states of the services that apply actions. A later service's outcome prevails."""
        self._log = ActionLog(ledger)
        self._outcomes = [Outcomes(state).table for state in appliers]

    def get(self, action_id: str) -> AuditEntry | None:
        entry = self._log.get(action_id)
        return self._with_outcomes([entry])[0] if entry else None

    def outcome(self, action_id: str) -> Outcome | None:
        """Return an action's outcome, or None until the action has been decided."""
        return entry.outcome if (entry := self.get(action_id)) else None

    def entries(self, company_id: str | None = None) -> list[AuditEntry]:
        """List the actions with their outcomes, newest first."""
        return self._with_outcomes([e for e in self._log.every() if not company_id or e.action.concerns(company_id)])

    def awaiting_approval(self) -> list[AuditEntry]:
        """List the actions that wait for a second officer, oldest first."""
        return sorted(filter(None, map(self.get, self._log.waiting.fields())), key=lambda entry: entry.number)

    def without_idle(self, loads: list[Load]) -> list[Load]:
        """Leave out the loads of actions that have not taken effect."""
        entries = self._with_outcomes(
            list(filter(None, (self._log.get(load.action_id) for load in loads if load.action_id)))
        )
        idle = {entry.action.id for entry in entries if not entry.outcome or entry.outcome.state != "accepted"}
        return [load for load in loads if load.action_id not in idle]

    def _with_outcomes(self, entries: list[AuditEntry]) -> list[AuditEntry]:
        ids = [entry.action.id for entry in entries]
        answers = zip(*(table.get_many(ids) for table in reversed(self._outcomes)), strict=True)
        last = [next(filter(None, each), None) for each in answers]
        return [
            entry.model_copy(update={"outcome": Outcome.model_validate_json(answer)}) if answer else entry
            for entry, answer in zip(entries, last, strict=True)
        ]
