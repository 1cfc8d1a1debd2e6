"""Takes officers' actions: lists each for the audit trail, books what it brings, and refers it onward."""

from collections.abc import Callable, Iterator

from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events.action_kinds import Referral
from prudentials.events.actions import Action
from prudentials.events.approvals import Approve, Decline
from prudentials.events.control import Tick, Void
from prudentials.events.facts import Fact
from prudentials.events.message import Message
from prudentials.events.positions import Position, Positions
from prudentials.records.audit import ActionLog, Outcomes
from prudentials.runtime.state import State
from prudentials_services.ledger.approvals import Approvals


class Desk:
    def __init__(
        self, state: State, positions: Callable[[Tick], list[Positions]], book: Callable[[list[Fact]], None]
    ) -> None:
        """`positions` values a tick, and `book` adds facts to the ledger."""
        self._positions, self._book = positions, book
        self._log, self._outcomes, self._approvals = ActionLog(state), Outcomes(state), Approvals(state)

    def note_void(self, void: Void) -> None:
        self._log.put(void)
        self._outcomes.accept(void)
        self._approvals.withdraw(void)

    def take(self, action: Action, last: Tick | None) -> list[Message]:
        if self._log.get(action.id):
            return []
        self._log.put(action)
        return self._decide(action, last)

    def _decide(self, action: Action, last: Tick | None) -> list[Message]:
        try:
            if last is None:
                raise RefusedError("The ledger has not opened, because no price has been loaded. Load prices first.")
            now = {"start": last.end, "at": max(last.at, action.at or 0), "assess": True}
            return list(self._act(action, last.model_copy(update=now)))
        except RefusedError as refusal:
            self._outcomes.refuse(action, str(refusal))
            return []

    def _act(self, action: Action, now: Tick) -> Iterator[Message]:
        if isinstance(action, Approve):
            approved = self._approvals.approve(action)
            self._outcomes.accept(action)
            yield from self._decide(approved, now)
        elif isinstance(action, Decline):
            self._approvals.decline(action)
            self._outcomes.accept(action)
        else:
            facts = self._facts_of(action, now)
            if action.needs_approval and not action.approved_by:
                self._approvals.hold(action)
            else:
                yield from self._carry_out(action, facts, now)

    def _facts_of(self, action: Action, now: Tick) -> list[Fact]:
        try:
            return action.facts()
        except ValidationError as error:
            raise RefusedError(f"{error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None

    def _carry_out(self, action: Action, facts: list[Fact], now: Tick) -> Iterator[Message]:
        if facts:
            origin = {"load": action.own_load, "source": action.origin, "received_at": action.received_at}
            self._book([fact.model_copy(update=origin) for fact in facts])
        if action.DECIDER == "ledger":
            self._outcomes.accept(action)
        (run,) = self._positions(now)
        position = _position_in(run, action.company_id)
        yield Referral.model_validate(
            {"action": action, "tick": now, "position": position, "parameters": run.parameters}
        )


def _position_in(run: Positions, company_id: str | None) -> Position | None:
    return next((position for position in run.positions if position.company_id == company_id), None)
