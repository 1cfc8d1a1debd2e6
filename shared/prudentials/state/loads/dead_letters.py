"""Reading one dead letter, and deciding it, from outside the service that holds it."""

import time
from collections.abc import Callable

from redis import Redis

from prudentials.errors import RefusedError
from prudentials.events.dead_letters import DeadLetter, LetterDecision
from prudentials.runtime.dead_letters.letters import open_letters

_PATIENCE_SECONDS = 20
_LOOK_SECONDS = 0.02
PENDING = "It is stored, and will be carried out when the services catch up. Do not enter it again."


def read_letter(redis: Redis, namespace: str, letter_id: str) -> tuple[DeadLetter, list[bytes]]:
    """Return the letter with its messages, which only an open one still has."""
    letters = open_letters(redis, namespace, letter_id.partition("-")[0])
    letter = letters.find(letter_id)
    return letter, letters.payloads(letter)


def decide_letter(
    redis: Redis, namespace: str, publish: Callable[[LetterDecision], None], decision: LetterDecision
) -> DeadLetter | None:
    """Return the closed letter, or None if the services have yet to reach the decision. A failed retry is refused."""
    letters = open_letters(redis, namespace, decision.service)
    if not letters.find(decision.letter).was_decided_by(decision):
        letters.to_decide(decision)
        publish(decision)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (letter := letters.find(decision.letter)).was_decided_by(decision):
        if letter.state != "open":  # another officer was first
            letters.to_decide(decision)
        if time.monotonic() > deadline:
            return None
        time.sleep(_LOOK_SECONDS)
    if letter.state == "open":
        raise RefusedError(f"The dead letter {letter.id} was tried again, and stays open. {letter.reason}")
    return letter
