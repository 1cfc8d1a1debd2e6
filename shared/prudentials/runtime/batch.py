"""One batch: records applied to a service, and the numbered messages that result. Nothing here commits."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events import codec
from prudentials.events.control import Tick, Void
from prudentials.events.letters import DeadLetter, LetterAlarm, LetterDecision
from prudentials.events.message import Message
from prudentials.events.notices import Notice
from prudentials.events.topics import CARRIES, CHAIN, DEAD_LETTERS, JOURNAL, PASSED_ON, PUBLIC_TOPICS
from prudentials.market_time import Instant
from prudentials.runtime.commits import RECOMPUTED
from prudentials.runtime.letter_life import LetterLife
from prudentials.runtime.parts import assembled
from prudentials.runtime.progress import Progress, is_head
from prudentials.runtime.quarantine import Quarantine
from prudentials.runtime.service import Service, WaitingInputError
from prudentials.runtime.state import State
from prudentials.runtime.substitutions import Substitution
from prudentials.runtime.transport import Outgoing, Record


@dataclass
class Batch:
    name: str
    service: Service
    state: State
    progress: Progress
    started: float = field(default_factory=time.monotonic)
    records: int = 0
    messages: list[Outgoing] = field(default_factory=list)
    dead_letters: list[DeadLetter] = field(default_factory=list)
    substitutions: list[Substitution] = field(default_factory=list)
    ticked_at: Instant | None = None  # the time of the latest tick put in the journal

    def apply(self, record: Record) -> None:
        if message := self.open(record):
            self._take(record, message)

    def open(self, record: Record) -> Message | None:
        """Count the record as read, and return its message. A repeat, a refusal or an empty offset has none."""
        self.records += 1
        self.progress.offsets[record.topic] = record.offset + 1
        try:
            return self._decode(record)
        except RefusedError as refusal:
            self._letters.refuse(record, str(refusal), None)
            return None

    def _decode(self, record: Record) -> Message | None:
        if record.payload is None:
            return None
        if record.topic in PUBLIC_TOPICS:
            return _from_outside(record.topic, record.payload)
        if not self.progress.admit(self.name, record):
            return None
        try:
            return assembled(self.state, record.topic, codec.decode(record.topic, record.payload, record.message))
        except RefusedError as error:
            # Another service has already acted on it, so skipping it would leave wrong figures.
            raise UnavailableError(
                f"{record.topic} at offset {record.offset} cannot be read. {error} Run one release in every service."
            ) from None

    @property
    def _letters(self) -> LetterLife:
        return LetterLife(self.name, self.state, self.progress, self.dead_letters)

    def _take(self, record: Record, message: Message) -> None:
        try:
            if isinstance(message, LetterDecision) and message.service == self.name:
                self._substitute(Substitution(message, self._letters.decide(message, self._give)))
                return
            self._give(message)
        except RefusedError as refusal:
            self._letters.refuse(record, str(refusal), message)
            return
        if isinstance(message, Void) and not is_head(self.name) and (alarms := self._letters.void(message)):
            self._give(*alarms)
            self._substitute(Substitution(message, [message, *alarms]))

    def _give(self, *messages: Message) -> None:
        for message in messages:
            if isinstance(message, LetterAlarm) and CHAIN[self.name].writes is None:
                message = Notice(subject=message.alarm)
            self.emit(list(self.service.take(message)))

    def quarantine(self, record: Record | None, quarantine: Quarantine) -> None:
        """Apply the record, if there is one, and leave out what the quarantine says."""
        if not (quarantine.left_out or quarantine.set_aside):
            if record:
                self.apply(record)
            return
        message = self.open(record) if record else None
        for earlier in quarantine.set_aside:
            self.emit(list(self.service.set_aside(earlier)))
        self._give(*(alarms := self._letters.quarantine(record, quarantine)))
        if record and message:
            self._substitute(Substitution(message, [*alarms, *quarantine.kept], quarantine.set_aside))
            for kept in quarantine.kept:
                self._take(record, kept)

    def withdraw(self, blamed: WaitingInputError) -> None:
        if waiting := list(self.service.withdraw(blamed.key)):
            self._give(*self._letters.quarantine(None, Quarantine(str(blamed), set_aside=waiting)))

    def _substitute(self, substitution: Substitution) -> None:
        if self.name in RECOMPUTED:
            self.substitutions.append(substitution)

    def emit(self, results: Iterable[Message]) -> None:
        topic = CHAIN[self.name].writes
        for message in results:
            if topic is None and isinstance(message, PASSED_ON):
                continue
            if topic is None or not isinstance(message, CARRIES[topic]):
                raise TypeError(f"{self.name} may not send a {type(message).__name__}.")
            if topic == JOURNAL and isinstance(message, Tick):
                self.ticked_at = message.at
            for piece, payload in codec.pieces(message, between_services=True):
                self.messages.append(Outgoing(topic, payload, self.progress.next_stamp(self.name), piece))

    @property
    def outgoing(self) -> list[Outgoing]:
        letters = (Outgoing(DEAD_LETTERS, codec.dump(letter)) for letter in self.dead_letters)
        return [*self.messages, *letters, *(out for each in self.substitutions for out in each.for_the_record())]

    @property
    def has_effect(self) -> bool:
        return bool(self.records or self.messages or self.state.changed)


def _from_outside(topic: str, payload: bytes) -> Message:
    """Even a defect in the decoder stops only this message."""
    try:
        return codec.decode(topic, payload)
    except RefusedError:
        raise
    except Exception as error:
        raise RefusedError(f"It could not be read ({type(error).__name__}: {error}). Report this defect.") from None
