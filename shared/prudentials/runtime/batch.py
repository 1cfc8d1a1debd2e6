"""One batch: messages applied to a service, and the numbered messages that result. Nothing here commits."""

import base64
import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from prudentials.compression import decompress
from prudentials.errors import RefusedError, UnavailableError
from prudentials.events import codec
from prudentials.events.control import Tick, Void
from prudentials.events.dead_letters import DeadLetter, LetterAlarm, LetterDecision
from prudentials.events.message import Message, Part
from prudentials.events.notices.notice import Notice
from prudentials.events.topics import CARRIES, CHAIN, DEAD_LETTERS, JOURNAL, PASSED_ON, PUBLIC_TOPICS
from prudentials.market_time import Instant
from prudentials.runtime.commits import RECOMPUTED
from prudentials.runtime.dead_letters.letters import LetterLife
from prudentials.runtime.dead_letters.quarantine import Quarantine
from prudentials.runtime.dead_letters.substitutions import ReplacedMessage
from prudentials.runtime.progress import Progress, is_head
from prudentials.runtime.service import Service, WaitingInputError
from prudentials.runtime.state import State
from prudentials.runtime.transport.topics import Outgoing, TopicMessage


@dataclass
class ServiceBatch:
    name: str
    service: Service
    state: State
    progress: Progress
    started: float = field(default_factory=time.monotonic)
    messages_read: int = 0
    messages: list[Outgoing] = field(default_factory=list)
    dead_letters: list[DeadLetter] = field(default_factory=list)
    substitutions: list[ReplacedMessage] = field(default_factory=list)
    ticked_at: Instant | None = None  # the time of the latest tick put in the journal

    def apply(self, incoming: TopicMessage) -> None:
        if message := self.open(incoming):
            self._take(incoming, message)

    def open(self, incoming: TopicMessage) -> Message | None:
        """Count an incoming message as read, and decode it. Return None for a repeat, a refusal or an empty offset."""
        self.messages_read += 1
        self.progress.offsets[incoming.topic] = incoming.offset + 1
        try:
            return self._decode(incoming)
        except RefusedError as refusal:
            self._letters.refuse(incoming, str(refusal), None)
            return None

    def _decode(self, incoming: TopicMessage) -> Message | None:
        if incoming.payload is None:
            return None
        if incoming.topic in PUBLIC_TOPICS:
            return _from_outside(incoming.topic, incoming.payload)
        if not self.progress.admit(self.name, incoming):
            return None
        try:
            return assembled(
                self.state, incoming.topic, codec.decode(incoming.topic, incoming.payload, incoming.message)
            )
        except RefusedError as error:
            # Another service has already acted on it, so skipping it would leave wrong figures.
            raise UnavailableError(
                f"{incoming.topic} at offset {incoming.offset} cannot be read. {error} "
                "Run one release in every service."
            ) from None

    @property
    def _letters(self) -> LetterLife:
        return LetterLife(self.name, self.state, self.progress, self.dead_letters)

    def _take(self, incoming: TopicMessage, message: Message) -> None:
        try:
            if isinstance(message, LetterDecision) and message.service == self.name:
                self._substitute(ReplacedMessage(message, self._letters.decide(message, self._give)))
                return
            self._give(message)
        except RefusedError as refusal:
            self._letters.refuse(incoming, str(refusal), message)
            return
        if isinstance(message, Void) and not is_head(self.name) and (alarms := self._letters.void(message)):
            self._give(*alarms)
            self._substitute(ReplacedMessage(message, [message, *alarms]))

    def _give(self, *messages: Message) -> None:
        for message in messages:
            if isinstance(message, LetterAlarm) and CHAIN[self.name].writes is None:
                message = Notice(subject=message.alarm)
            self.emit(list(self.service.take(message)))

    def quarantine(self, incoming: TopicMessage | None, quarantine: Quarantine) -> None:
        """Apply the incoming message, if there is one, and leave out what the quarantine says."""
        if not (quarantine.left_out or quarantine.set_aside):
            if incoming:
                self.apply(incoming)
            return
        message = self.open(incoming) if incoming else None
        for earlier in quarantine.set_aside:
            self.emit(list(self.service.set_aside(earlier)))
        self._give(*(alarms := self._letters.quarantine(incoming, quarantine)))
        if incoming and message:
            self._substitute(ReplacedMessage(message, [*alarms, *quarantine.kept], quarantine.set_aside))
            for kept in quarantine.kept:
                self._take(incoming, kept)

    def withdraw(self, blamed: WaitingInputError) -> None:
        if waiting := list(self.service.withdraw(blamed.key)):
            self._give(*self._letters.quarantine(None, Quarantine(str(blamed), set_aside=waiting)))

    def _substitute(self, substitution: ReplacedMessage) -> None:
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
        return bool(self.messages_read or self.messages or self.state.changed)


def _from_outside(topic: str, payload: bytes) -> Message:
    """Decode a message from a public topic. Even a defect in the decoder stops only that message."""
    try:
        return codec.decode(topic, payload)
    except RefusedError:
        raise
    except Exception as error:
        raise RefusedError(f"It could not be read ({type(error).__name__}: {error}). Report this defect.") from None


def assembled(state: State, topic: str, message: Message) -> Message | None:
    """Return the whole message, or None while more of its parts are to come. The reader's state keeps them."""
    if not isinstance(message, Part):
        return message
    table = state.table("parts")
    if message.number < message.count:
        table.put(f"{message.whole}/{message.number}", message.data.encode())
        return None
    keys = [f"{message.whole}/{number}" for number in range(1, message.count)]
    data = b"".join(filter(None, table.get_many(keys))) + message.data.encode()
    for key in keys:
        table.delete(key)
    return codec.load(topic, decompress(base64.b64decode(data)))
