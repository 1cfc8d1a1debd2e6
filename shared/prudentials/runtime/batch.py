"""One batch: records applied to a service, and the numbered messages that result. Nothing here commits."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events import codec
from prudentials.events.control import DeadLetter, Tick
from prudentials.events.message import Message
from prudentials.events.topics import CARRIES, CHAIN, DEAD_LETTERS, JOURNAL, PUBLIC_TOPICS
from prudentials.events.trim import Trim
from prudentials.market_time import Instant
from prudentials.runtime.dead_letters import bury
from prudentials.runtime.progress import Progress
from prudentials.runtime.service import Service
from prudentials.runtime.state import State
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
    ticked_at: Instant | None = None  # the time of the latest tick put in the journal

    def apply(self, record: Record) -> None:
        self.records += 1
        self.progress.offsets[record.topic] = record.offset + 1
        try:
            message = self._open(record)
            results = [] if message is None else list(self.service.take(message))
        except RefusedError as refusal:
            self.progress.dead_letters += 1
            self.dead_letters.append(bury(self.state, self.name, record, str(refusal), self.progress.dead_letters))
        else:
            self.emit(results)

    def _open(self, record: Record) -> Message | None:
        """None for a repeat, or an offset that holds no message."""
        if record.payload is None:
            return None
        if record.topic in PUBLIC_TOPICS:
            return codec.decode(record.topic, record.payload)
        if not self.progress.admit(self.name, record):
            return None
        try:
            return codec.decode(record.topic, record.payload, record.message)
        except RefusedError as error:
            # Another service has already acted on it, so skipping it would leave wrong figures.
            raise UnavailableError(
                f"{record.topic} at offset {record.offset} cannot be read. {error} Run one release in every service."
            ) from None

    def emit(self, results: Iterable[Message]) -> None:
        topic = CHAIN[self.name].writes
        for message in results:
            if topic is None and isinstance(message, Trim):
                continue
            if topic is None or not isinstance(message, CARRIES[topic]):
                raise TypeError(f"{self.name} may not send a {type(message).__name__}.")
            if topic == JOURNAL and isinstance(message, Tick):
                self.ticked_at = message.at
            for piece, payload in codec.pieces(message):
                self.messages.append(Outgoing(topic, payload, self.progress.next_stamp(self.name), piece))

    @property
    def outgoing(self) -> list[Outgoing]:
        return [*self.messages, *(Outgoing(DEAD_LETTERS, codec.dump(letter)) for letter in self.dead_letters)]

    @property
    def has_effect(self) -> bool:
        return bool(self.records or self.messages or self.state.changed)
