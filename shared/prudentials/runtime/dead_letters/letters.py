"""A service's dead letters. Each goes to the dead-letter topic, and stays in the service's state to be decided."""

import base64
from collections.abc import Sequence
from typing import Any

from redis import Redis

from prudentials.compression import compress, decompress
from prudentials.errors import RefusedError
from prudentials.events.dead_letters import DeadLetter, LetterDecision
from prudentials.events.topics import CHAIN
from prudentials.runtime.commits import joined, parted
from prudentials.runtime.state import State
from prudentials.runtime.transport.topics import TopicMessage

_PAYLOAD_BYTES = 256 * 1024
_REASON_CHARACTERS = 2000
_LISTED = 100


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
            raise RefusedError(f"There is no dead letter {letter_id}. `prudentials letters list` lists them.")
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
