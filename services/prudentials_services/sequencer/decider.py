"""The one place where actions and uploads are decided, whichever entrance they came by.

Each is decided against the state at its place in the journal, and then enters the journal with its outcome and its
entries. The services after it only apply what was accepted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Action, Approve, Decline, Outcome
from prudentials.events.actions.kinds import Decided
from prudentials.events.actions.load_actions import APPROVAL, MOST_FILES, UNCLEAR_REGISTER, ReleaseLoad, Sender, Upload
from prudentials.events.actions.mapping_actions import RemoveMapping, SaveMapping
from prudentials.events.control import Void
from prudentials.events.inputs.facts import Fact, Facts
from prudentials.events.message import Input, Message
from prudentials.events.notices.alerts import Acknowledge
from prudentials.market_time import Instant
from prudentials.rules.actions.decide import decide, refuse_own_approval
from prudentials.rules.actions.decision import Decision, as_booked
from prudentials.rules.actions.voids import void_load
from prudentials.rules.register.companies import REGISTER
from prudentials.rules.register.wording import describe_some, entry_id
from prudentials.runtime.service import blaming
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.versions import release
from prudentials.state.ledger.audit import AuditEntry
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.loads.holds import StoredHolds
from prudentials.state.loads.loads import Load, StoredLoads
from prudentials.state.loads.mappings import StoredMappings
from prudentials.state.reports.for_actions import StateForActions
from prudentials.wording import count_of
from prudentials_services.sequencer.arriving_tables import ArrivingTables, TableDelivery
from prudentials_services.sequencer.batches import Batches
from prudentials_services.sequencer.holds import Holds
from prudentials_services.sequencer.loads import Loads
from prudentials_services.sequencer.mappings import next_version
from prudentials_services.sequencer.waiting import Actions

_ACTION, _TABLES = "action/", "tables/"
_WAITS = Outcome(state="awaiting_approval", message="It takes effect when a second officer approves it.")


@dataclass
class DecisionOutput:
    """What one decision sends on. Every company is assessed afterwards if an action was accepted."""

    known: StateForActions
    at: Instant | None  # on the ledger's clock
    now: Instant
    messages: list[Message] = field(default_factory=list)
    inputs: list[Input] = field(default_factory=list)  # which count from now
    accepted: Action | None = None

    def answer(self, action: Action, summary: str, state: str, message: str = "") -> None:
        outcome = Outcome.model_validate({"state": state, "message": message})
        self.messages.append(Decided.model_validate({"action": action, "summary": summary, "outcome": outcome}))


class Decider:
    def __init__(self, state: State, settings: Settings, loads: Loads, batches: Batches, holds: Holds) -> None:
        self._state, self._settings, self._stored_loads = state, settings, StoredLoads(state)
        self._loads, self._batches, self._holds, self._cache = loads, batches, holds, CreditFacts()
        self.actions, self.intake = Actions(state), ArrivingTables(state, batches)

    @property
    def waiting_since(self) -> Instant | None:
        return self.intake.since or (self.actions.first.received_at if self.actions else None)

    def needs(self) -> set[str]:
        """Name the services whose state the next action is decided against."""
        action = self.actions.first
        if isinstance(action, Approve):
            entry = StateForActions(self._state, self._cache).actions.get(action.action_id)
            action = entry.action if entry else action
        return {"ledger"} if action.APPLIED_BY == "alerts" else {"ledger", action.APPLIED_BY}

    def withdraw(self, key: str) -> Sequence[Message]:
        """Give up an action or a delivery whose deciding keeps failing."""
        if key.startswith(_ACTION):
            return self.actions.withdraw(key.removeprefix(_ACTION))
        tables = self.intake.take_batch(key.removeprefix(_TABLES) or None)
        for message in tables:
            self._loads.forget(message.model_copy(update={"live": False}))
        return tables

    def _turn(self, at: Instant | None, now: Instant) -> DecisionOutput:
        return DecisionOutput(StateForActions(self._state, self._cache), at, now)

    def _stamped(self, action: Action, turn: DecisionOutput) -> Action:
        time = turn.now or turn.at
        stamps = {"at": turn.at or time, "received_at": time and self._batches.next_receipt(time)}
        return action.model_copy(update=stamps | {"needs_approval": False, "approved_by": None, "software": release()})

    # Actions

    def decide_action(self, at: Instant | None, now: Instant) -> DecisionOutput:
        with blaming(_ACTION + (action := self.actions.take()).id):
            return self._decide_action(action, self._turn(at, now))

    def _decide_action(self, action: Action, turn: DecisionOutput) -> DecisionOutput:
        if turn.known.actions.get(action.id):  # an upload that was decided when its tables came
            return turn
        action = self._stamped(action, turn)
        if isinstance(action, Approve | Decline):
            self._answer_waiting(action, turn)
        else:
            self._decide(action, turn)
        return turn

    def _answer_waiting(self, answer: Approve | Decline, turn: DecisionOutput) -> None:
        log = turn.known.actions
        entry = log.get(answer.action_id)
        summary = f"{answer.type.capitalize()}: {entry.summary}" if entry else answer.summary
        answer = answer.model_copy(update={"company_id": entry.action.company_id if entry else None})
        try:
            if not (entry and log.waiting.get(answer.action_id)):
                raise RefusedError(
                    f"Action {answer.action_id} is not waiting for approval. The audit trail has its outcome."
                )
            if isinstance(answer, Decline):
                self._decline(entry, answer, turn)
            else:
                refuse_own_approval(entry.action, answer)
                stamps = answer.model_dump(include={"at", "received_at", "software"})
                if refusal := self._decide(entry.action.model_copy(update=stamps | {"approved_by": answer.by}), turn):
                    raise RefusedError(refusal)
        except RefusedError as refused:
            turn.answer(answer, summary, "refused", str(refused))
        else:
            turn.answer(answer, summary, "accepted")

    def _decline(self, entry: AuditEntry, answer: Action, turn: DecisionOutput) -> None:
        turn.answer(entry.action, entry.summary, "declined", f"Declined by {answer.by}: {answer.reason}")
        for load_id in entry.action.loads if isinstance(entry.action, Upload) else ():
            if self._holds.release(load_id, [APPROVAL]):
                self._loads.note_declined(load_id, answer)

    def _decide(self, action: Action, turn: DecisionOutput) -> str | None:
        """Decide an action, and return the reason if it is refused."""
        try:
            decision = self._check(action, turn.known)
        except RefusedError as refusal:
            turn.answer(action, self._summary(action), "refused", str(refusal))
            return str(refusal)
        action = action.model_copy(update={"company_id": decision.company_id or action.company_id})
        is_guarded = action.GUARDED if decision.guarded is None else decision.guarded
        if self._settings.second_officer and is_guarded and not action.approved_by:
            waiting = action.model_copy(update={"needs_approval": True})
            turn.answer(waiting, decision.summary or action.summary, _WAITS.state, _WAITS.message)
        else:
            self._carry_out(action, decision, turn)
        return None

    def _summary(self, action: Action) -> str:
        load = self._stored_loads.get(action.load) if isinstance(action, Void | ReleaseLoad) else None
        return action.summary.replace(f"load {load.id}", _name_of(load)) if load else action.summary

    def _check(self, action: Action, known: StateForActions) -> Decision:
        """Work out what an action would do, without changing any state."""
        match action:
            case Void():
                return void_load(action, _name_of(self._stored_loads.to_void(action)), known)
            case ReleaseLoad():
                kinds = {hold.kind for hold in StoredHolds(self._state).to_release(action.load)}
                if kinds == {APPROVAL}:
                    raise RefusedError("It is waiting for a second officer. Have its upload approved.")
                if UNCLEAR_REGISTER in kinds and action.replaces is None:
                    raise RefusedError("Say whether it replaces the earlier rows, or adds to them.")
                if action.replaces is False and (rivals := self._rivals_of_held(action, known)):
                    raise RefusedError(
                        f"It cannot be added, because it gives another amount for {describe_some(rivals)}. "
                        "Let it replace that, or void it and give its row a reference of its own."
                    )
                how = {True: ", in place of the earlier rows", False: ", beside the earlier rows", None: ""}
                return Decision(summary=f"{self._summary(action)}{how[action.replaces]}")
            case Upload() if action.approved_by and not any(APPROVAL in self._holds.kinds(x) for x in action.loads):
                raise RefusedError("Nothing of it is waiting: its files have been voided.")
            case SaveMapping() | RemoveMapping():
                saved = next_version(action, StoredMappings(self._state))
                verb = "Remove" if saved.removed else "Change" if saved.version > 1 else "Save"
                return Decision(summary=f"{verb} mapping {saved.id}: {saved.mapping.summary}")
            case Upload() | Acknowledge():
                return Decision()
        return decide(action, known)

    def _rivals_of_held(self, release: ReleaseLoad, known: StateForActions) -> list[Fact]:
        tables = [each for each in self._holds.messages(release.load) if isinstance(each, Facts)]
        found = self.intake.compare({release.load: self._not_voided(tables)}, known, release.received_at or 0)
        return [row for _, comparison in found for row in comparison.rivals]

    def _carry_out(self, action: Action, decision: Decision, turn: DecisionOutput) -> None:
        match action:
            case Void():
                action = self._void(action, turn)
            case ReleaseLoad():
                held = self._holds.release(action.load, self._holds.kinds(action.load) - {APPROVAL})
                tables = [message for message in held if isinstance(message, Facts)]
                turn.inputs += (message for message in held if not isinstance(message, Facts))
                decision = self._take_in({action.load: tables}, decision, turn, replaces=action.replaces)
            case Upload() if action.approved_by:
                released = {name: self._holds.release(name, [APPROVAL]) for name in action.loads}
                loads = {name: [each for each in held if isinstance(each, Facts)] for name, held in released.items()}
                decision = self._take_in(loads, decision, turn)
            case SaveMapping() | RemoveMapping():
                mappings = StoredMappings(self._state)
                mappings.put(next_version(action, mappings))
        self._accept(action, decision, turn)

    def _void(self, void: Void, turn: DecisionOutput) -> Void:
        entries = [entry for _, entry in turn.known.book.every_version() if void.withdraws(entry)]
        void = void.model_copy(update={"loaded_at": self._first_loaded_at([void.load], entries, turn.known)})
        self._loads.note_void(void)
        self._holds.discard_voided(void.load, self._loads.without_voided)
        turn.messages.append(void)
        log = turn.known.actions
        for entry in filter(None, map(log.get, log.waiting.fields())):
            loads = entry.action.loads if isinstance(entry.action, Upload) else {}
            if void.load in loads and not any(APPROVAL in self._holds.kinds(name) for name in loads):
                self._decline(entry, void, turn)
        return void

    def _accept(self, action: Action, decision: Decision, turn: DecisionOutput) -> None:
        summary = decision.summary or action.summary
        if action.MAKES_ENTRIES:
            contents = f"{action.company_id}: {summary}" if action.company_id else summary
            when = {"received_at": action.received_at, "clock_at": turn.at}
            about = {"source": action.origin, "by": action.by, "contents": contents, "action_id": action.id}
            self._stored_loads.put(Load.model_validate({"id": action.own_load, **about, **when}))
        decided = {
            "action": action,
            "summary": summary,
            "outcome": Outcome(state="accepted", message=decision.message),
            "entries": as_booked(decision.entries, action),
            "withdrawn": decision.withdrawn,
            "undoes": None if isinstance(action, Void) else self._undoing(action, decision, turn.known),
        }
        turn.messages.append(Decided.model_validate(decided))
        turn.accepted = action

    def _undoing(self, action: Action, decision: Decision, known: StateForActions) -> Void | None:
        """Return the void that an action amounts to, which reopens whatever the withdrawn entries had closed."""
        if not (entries := [*decision.withdrawn, *decision.corrected]):
            return None
        first = min(entries, key=lambda entry: entry.known)
        is_revised = any(entry.corrects for entry in entries)  # an earlier version may have closed it
        loaded_at = None if is_revised else self._first_loaded_at([first.load], entries, known)
        who = action.model_dump(include={"id", "by", "reason", "at", "received_at"})
        name = first.load if decision.withdrawn else action.own_load
        return Void.model_validate(who | {"load": name, "loaded_at": loaded_at})

    def _first_loaded_at(self, loads: list[str | None], entries: list[Fact], known: StateForActions) -> Instant | None:
        """Return when the ledger first had any version of these entries, voided or not, or None if in the history."""
        ids = {entry_id(entry) for entry in entries if isinstance(entry, REGISTER)}
        voided = [each.entry for each in known.voided.every() if entry_id(each.entry) in ids] if ids else []
        copies = (copy for entry in entries if isinstance(entry, REGISTER) for copy in known.book.copies(entry))
        found = map(
            self._stored_loads.get, {name or "" for name in (*loads, *(each.load for each in (*voided, *copies)))}
        )
        return min((load.clock_at or 0 for load in found if load), default=0) or None

    # Tables

    def decide_delivery(self, at: Instant | None, now: Instant) -> DecisionOutput | None:
        if not (delivery := self.intake.take()):
            return None
        with blaming(_TABLES + (delivery.batch or "")):
            return self._decide_delivery(delivery, self._turn(at, now))

    def _decide_delivery(self, delivery: TableDelivery, turn: DecisionOutput) -> DecisionOutput:
        self._batches.next_receipt(turn.now)  # so that whatever is decided next is later than these rows
        loads = {name: self._not_voided(messages) for name, messages in delivery.loads.items()}
        if self._settings.second_officer and delivery.is_guarded:
            self._await_approval(replace(delivery, loads=loads), turn)
        elif not delivery.is_whole:
            turn.inputs += (message for messages in loads.values() for message in messages)
        elif (decision := self._take_in(loads, Decision(), turn)).corrected or decision.entries:
            sender = delivery.sender.model_copy(update={"action_id": None})
            upload = self._upload(sender, list(loads), "A corrected register replaces the one before.", turn)
            self._accept(
                upload,
                replace(decision, summary=upload.summary.replace("Upload", "Correct the register with", 1)),
                turn,
            )
        return turn

    def _not_voided(self, messages: Sequence[Facts]) -> list[Facts]:
        return [kept for kept in map(self._loads.without_voided, messages) if isinstance(kept, Facts)]

    def _await_approval(self, delivery: TableDelivery, turn: DecisionOutput) -> None:
        """Hold a delivery for approval. If it can be read two ways, an officer is first asked which is meant."""
        found = self.intake.compare(delivery.loads, turn.known, turn.now) if delivery.is_whole else ()
        waiting = {name: messages for name, messages in delivery.loads.items() if messages}
        for load, comparison in found:
            self._loads.note_changes(load.id, comparison.lines(replaces=True))
            if comparison.questions:
                self._ask(waiting.pop(load.id), comparison.questions)
        names = list(waiting)
        for start in range(0, len(names), MOST_FILES):
            sender = delivery.sender.model_copy(update={"action_id": None} if start else {})
            upload = self._upload(sender, names[start : start + MOST_FILES], "No reason was given.", turn)
            for name, source in upload.loads.items():
                for message in waiting[name]:
                    self._holds.hold(message, APPROVAL, f"{source}, from {upload.by}, waits for a second officer.")
            turn.answer(
                upload.model_copy(update={"needs_approval": True}), upload.summary, _WAITS.state, _WAITS.message
            )

    def _upload(self, sender: Sender, load_ids: list[str], reason: str, turn: DecisionOutput) -> Upload:
        loads = {load.id: load.source or "a message" for load in filter(None, map(self._stored_loads.get, load_ids))}
        action_id = sender.action_id or f"load-{load_ids[0][:24]}-{self._batches.after_all(turn.now)}"
        self.actions.claim(action_id)
        who = {"id": action_id, "by": sender.by, "also_by": sender.also_by, "reason": sender.reason or reason}
        upload = self._stamped(Upload.model_validate(who | {"loads": dict(list(loads.items())[:MOST_FILES])}), turn)
        assert isinstance(upload, Upload)
        return upload

    def _ask(self, messages: Sequence[Facts], questions: list[str]) -> None:
        more = f" There are {count_of(len(questions) - 3, 'more such row')}." if questions[3:] else ""
        for message in messages:
            self._holds.hold(message, UNCLEAR_REGISTER, " ".join(questions[:3]) + more)

    def _take_in(
        self, loads: dict[str, list[Facts]], decision: Decision, turn: DecisionOutput, *, replaces: bool | None = None
    ) -> Decision:
        """Let tables count, and drop the rows that they replace. `replaces` answers what is unclear."""
        loads = {name: kept for name, messages in loads.items() if (kept := self._not_voided(messages))}
        dropped: list[Fact] = []
        replaced: list[Fact] = []
        for load, comparison in self.intake.compare(loads, turn.known, turn.now):
            self._loads.note_changes(load.id, comparison.lines(replaces=replaces is not False))
            if comparison.questions and replaces is None:
                self._ask(loads.pop(load.id), comparison.questions)
                decision = replace(decision, message=f"{load.source} is now held. {comparison.questions[0]}")
            elif replaces is not False:
                origin = {"load": load.id, "source": load.source, "received_at": load.received_at, "dropped": True}
                origin |= {"live": loads[load.id][0].live}
                dropped += (type(row).model_validate(row.content | origin) for row in comparison.replaced)
                replaced += (*comparison.missing, *(old for old, _ in comparison.changed))
        turn.inputs += (message for messages in loads.values() for message in messages)
        return replace(decision, entries=dropped, corrected=replaced)


def _name_of(load: Load) -> str:
    """Name a load for an officer. The load of an officer's entry is named by what the entry did."""
    return f'"{load.contents}"' if load.action_id else load.source or f"load {load.id}"
