"""A service's dead letters: how each is kept, sent to the dead-letter topic, retried and dismissed."""

import base64
import time
from collections.abc import Callable, Sequence
from typing import Any

from redis import Redis

from prudentials.compression import compress, decompress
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
from prudentials.runtime.commits import RECOMPUTED, joined, parted
from prudentials.runtime.dead_letters.quarantine import Quarantine
from prudentials.runtime.dead_letters.quarantine_wording import alarm_of, described, left_out_by
from prudentials.runtime.progress import Progress, is_head
from prudentials.runtime.state import State
from prudentials.runtime.transport.topics import TopicMessage

_PAYLOAD_BYTES = 256 * 1024
_REASON_CHARACTERS = 2000
_LISTED = 100
# The next assessment replaces these, so it would be wrong to retry one.
_ASSESSMENTS = Positions, Reassessed, LimitChecks


def printable(reason: str) -> str:
    return reason[:_REASON_CHARACTERS].encode(errors="replace").decode()


class Letters:
    """Holds a service's latest hundred dead letters, and every quarantine that still stands."""

    def __init__(self, state: State, service: str) -> None:
        self._service = service
        self._letters, self._payloads = state.table("dead-letters"), state.table("dead-letter-payloads")

    def add(self, number: int, record: TopicMessage, reason: str, payloads: Sequence[bytes], **more: Any) -> DeadLetter:
        """Keep the service's `number`th letter, and return it as it goes on the topic."""
        whole = b"\n".join(payloads)
        letter = DeadLetter(
            id=f"{self._service}-{number}",
            service=self._service,
            topic=record.topic,
            partition=0,
            offset=record.offset,
            reason=printable(reason),
            size=len(whole),
            payload_base64="",
            **more,
        )
        self.put(letter, payloads if letter.can_retry else [whole[:_PAYLOAD_BYTES]])
        if number > _LISTED and (oldest := self.get(f"{self._service}-{number - _LISTED}")):
            self._forget(oldest)
        return letter.model_copy(update={"payload_base64": base64.b64encode(whole[:_PAYLOAD_BYTES]).decode()})

    def _forget(self, letter: DeadLetter) -> None:
        if not letter.is_quarantine:
            self._letters.delete(_key(letter.id))
            self._payloads.delete(_key(letter.id))

    def put(self, letter: DeadLetter, payloads: Sequence[bytes] | None = None) -> None:
        """A closed letter's payloads stay only in the record."""
        self._letters.put_model(_key(letter.id), letter)
        if letter.state != "open":
            self._payloads.retire(_key(letter.id))
        elif payloads is not None:
            self._payloads.put(_key(letter.id), compress(joined(payloads)))

    def get(self, letter_id: str) -> DeadLetter | None:
        key = _key(letter_id)
        return self._read(key, value) if (value := self._letters.get(key)) else None

    def payloads(self, letter: DeadLetter) -> list[bytes]:
        return parted(decompress(value)) if (value := self._payloads.get(_key(letter.id))) else []

    def every(self) -> list[DeadLetter]:
        """List the dead letters, oldest first."""
        return [self._read(key, value) for key, value in self._letters.everything().items()]

    def _read(self, key: str, value: bytes) -> DeadLetter:
        """A stored letter may lack its id, which its key gives."""
        return DeadLetter.model_validate_json(value).model_copy(update={"id": f"{self._service}-{int(key)}"})

    def find(self, letter_id: str) -> DeadLetter:
        letter = self.get(letter_id) if self._service in CHAIN else None
        if letter is None or letter.id != letter_id:
            raise RefusedError(f"There is no dead letter {letter_id}. `prudentials dead-letters list` lists them.")
        return letter

    def to_decide(self, decision: LetterDecision) -> DeadLetter:
        """Return the letter, or refuse a decision that cannot be made."""
        letter = self.find(decision.letter)
        if letter.state != "open":
            raise RefusedError(f"The dead letter {letter.id} has already been {letter.state}. It needs nothing more.")
        if decision.decision == "retry" and not letter.can_retry:
            raise RefusedError(
                f"The dead letter {letter.id} cannot be retried. Have it sent again if it is wanted, and dismiss it."
            )
        return letter


def _key(letter_id: str) -> str:
    return letter_id.rpartition("-")[2].lstrip("0").zfill(12)


def open_letters(redis: Redis, namespace: str, service: str) -> Letters:
    return Letters(State(redis, namespace, service), service)


def read_dead_letters(redis: Redis, namespace: str) -> list[DeadLetter]:
    """List each service's dead letters, oldest first and without their payloads."""
    return [letter for name in CHAIN for letter in open_letters(redis, namespace, name).every()]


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
