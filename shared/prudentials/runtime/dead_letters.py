"""Refused messages: each goes whole to the dead-letter topic, and the latest are listed for people to see."""

import base64

from redis import Redis

from prudentials.events.control import DeadLetter
from prudentials.events.topics import CHAIN
from prudentials.runtime.state import State
from prudentials.runtime.transport import Record

_PAYLOAD_BYTES = 256 * 1024
_REASON_CHARACTERS = 2000
_LISTED = 100
_TABLE = "dead-letters"


def bury(state: State, service: str, record: Record, reason: str, number: int) -> DeadLetter:
    """The service's `number`th dead letter."""
    payload = record.payload or b""
    letter = DeadLetter(
        service=service,
        topic=record.topic,
        partition=0,
        offset=record.offset,
        reason=reason[:_REASON_CHARACTERS].encode(errors="replace").decode(),
        size=len(payload),
        payload_base64=base64.b64encode(payload[:_PAYLOAD_BYTES]).decode(),
    )
    table = state.table(_TABLE)
    table.put_model(f"{number:012}", letter.model_copy(update={"payload_base64": ""}))
    if number > _LISTED:
        table.delete(f"{number - _LISTED:012}")
    return letter


def read_dead_letters(redis: Redis, namespace: str) -> list[DeadLetter]:
    """Each service's latest hundred, oldest first and without their payloads."""
    return [letter for name in CHAIN for letter in State(redis, namespace, name).table(_TABLE).models(DeadLetter)]
