"""The life of a service's dead letters: refused or quarantined, then retried, dismissed or voided."""

import time
from collections.abc import Callable
from typing import Any

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.actions.kinds import Decided
from prudentials.events.control import Void
from prudentials.events.dead_letters import DeadLetter, LetterDecision
from prudentials.events.inputs.entries import Entries
from prudentials.events.inputs.facts import Facts
from prudentials.events.message import Input, Message
from prudentials.events.positions.news import LimitChecks
from prudentials.events.positions.published import Positions, Reassessed
from prudentials.events.topics import CHAIN, PUBLIC_TOPICS, public_topic_for
from prudentials.rules.energy.voided_lines import without_lines
from prudentials.runtime.commits import RECOMPUTED
from prudentials.runtime.dead_letters.letters import Letters, printable
from prudentials.runtime.dead_letters.quarantine import Quarantine
from prudentials.runtime.dead_letters.quarantine_wording import alarm_of, described, left_out_by
from prudentials.runtime.progress import Progress, is_head
from prudentials.runtime.state import State
from prudentials.runtime.transport.topics import TopicMessage

# The next assessment replaces these, so it would be wrong to retry one.
_ASSESSMENTS = Positions, Reassessed, LimitChecks


class LetterLife:
    """Each step returns the alarms that the service must pass on. New letters are added to `new`, for the topic."""

    def __init__(self, service: str, state: State, progress: Progress, new: list[DeadLetter]) -> None:
        self._service, self._letters, self._progress, self._new = service, Letters(state, service), progress, new

    def _add(self, incoming: TopicMessage, reason: str, payloads: list[bytes], **more: Any) -> DeadLetter:
        self._progress.dead_letters += 1
        self._new.append(self._letters.add(self._progress.dead_letters, incoming, reason, payloads, **more))
        return self._new[-1]

    def refuse(self, incoming: TopicMessage, reason: str, message: Message | None) -> None:
        """Make a dead letter. With no `message` the payload was unreadable, and only a public one can be retried."""
        if incoming.topic in PUBLIC_TOPICS:
            payload = incoming.payload or b""
            can_retry = len(payload) <= codec.MAX_MESSAGE_BYTES and not isinstance(message, LetterDecision)
        else:
            payload = message.to_json() if message else incoming.payload or b""
            can_retry = message is not None and not isinstance(message, LetterDecision)
        self._add(incoming, reason, [payload], can_retry=can_retry)

    def quarantine(self, incoming: TopicMessage | None, quarantine: Quarantine) -> list[Message]:
        messages, reason = quarantine.left_out or quarantine.set_aside, printable(quarantine.reason)
        if isinstance(first := messages[0], LetterDecision):
            self._letters.put(self._letters.to_decide(first).model_copy(update={"decision": first, "reason": reason}))
            return []
        # A table that had been waiting must come again with its file's receipt and its sender, to be checked whole.
        is_waiting_table = isinstance(first, Facts) and bool(quarantine.set_aside)
        holds, can_retry = described(messages), not (isinstance(first, _ASSESSMENTS) or is_waiting_table)
        for letter in () if can_retry else self._letters.every():
            if letter.is_quarantine and letter.holds == holds:
                self._letters.put(letter.model_copy(update={"repeats": letter.repeats + 1, "reason": reason}))
                return []
        topic = public_topic_for(first) if is_head(self._service) else CHAIN[self._service].reads[0]
        place = (
            incoming if incoming and quarantine.left_out else TopicMessage(topic, self._progress.offsets[topic], None)
        )
        about = {"kind": "quarantined", "holds": holds, "quarantined_at": (now := int(time.time()))}
        letter = self._add(place, reason, [each.to_json() for each in messages], can_retry=can_retry, **about)
        return [alarm_of(letter, now, left_out_by(letter, messages) if self._service in RECOMPUTED else None)]

    def decide(self, decision: LetterDecision, give: Callable[[Message], None]) -> list[Message]:
        """Carry out an officer's decision, and return what was given to the service. A repeat does nothing."""
        if (earlier := self._letters.get(decision.letter)) and earlier.was_decided_by(decision):
            return []
        letter = self._letters.to_decide(decision).model_copy(update={"decision": decision})
        given: list[Message] = []
        refused: dict[bytes, str] = {}
        for payload in self._letters.payloads(letter) if decision.decision == "retry" else ():
            try:
                give(message := codec.load(letter.topic, payload))
                given.append(message)
            except RefusedError as refusal:
                refused[payload] = printable(str(refusal))
        if refused:
            self._letters.put(letter.model_copy(update={"reason": next(iter(refused.values()))}), list(refused))
            return given
        for alarm in self._close(letter, "retried" if decision.decision == "retry" else "dismissed"):
            give(alarm)
            given.append(alarm)
        return given

    def void(self, void: Void) -> list[Message]:
        """Drop from each letter what the void withdraws, so that no retry can bring it back."""
        alarms: list[Message] = []
        for letter in self._letters.every():
            if letter.state == "open" and letter.can_retry:
                held = [codec.load(letter.topic, payload) for payload in self._letters.payloads(letter)]
                left = [rest for message in held if (rest := _without(void, message))]
                if not left:
                    alarms += self._close(letter.model_copy(update={"decision": None}), "voided")
                else:
                    self._letters.put(letter, [message.to_json() for message in left])
        return alarms

    def _close(self, letter: DeadLetter, state: str) -> list[Message]:
        self._letters.put(closed := letter.model_copy(update={"state": state}))
        return [alarm_of(closed, int(time.time()))] if letter.kind == "quarantined" else []


def _without(void: Void, message: Message) -> Message | None:
    if isinstance(message, Decided):
        return None if void.covers(message.action.own_load, message.action.origin) else message
    if isinstance(message, Entries):
        kept = [entry for entry in message.entries if not void.withdraws(entry)]
        return message.model_copy(update={"entries": kept}) if kept else None
    if not (isinstance(message, Input) and void.covers(message.load, message.source)):
        return message
    return without_lines(message, set(void.lines)) if void.lines else None
