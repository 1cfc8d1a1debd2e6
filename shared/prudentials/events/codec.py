"""Messages to and from bytes: one JSON object each, the same on both transports."""

import base64
import hashlib
from collections.abc import Iterator
from functools import cache

import orjson
from pydantic import ValidationError

from prudentials.compression import compress
from prudentials.errors import RefusedError
from prudentials.events.fields import Model
from prudentials.events.matrix import MAX_CELLS
from prudentials.events.message import VERSION, Message, Part
from prudentials.events.topics import CARRIES

MAX_MESSAGE_BYTES = 512 * 1024
_PART_BYTES = MAX_MESSAGE_BYTES - 1024


def dump(model: Model) -> bytes:
    return model.encoded() if isinstance(model, Message) else model.to_json()


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def encode(message: Message, *, between_services: bool = False) -> Iterator[bytes]:
    """Yield a message's payload, or several when the message must be split to fit the limit."""
    return (payload for _, payload in pieces(message, between_services=between_services))


def pieces(message: Message, *, between_services: bool = False) -> Iterator[tuple[Message, bytes]]:
    """Yield each payload with the message that it holds. Between services, a message of any size can be sent."""
    payload = dump(message)
    if len(payload) <= MAX_MESSAGE_BYTES and message.most_cells <= MAX_CELLS:
        yield message, payload
    elif halves := message.halves():
        for half in halves:
            yield from pieces(half, between_services=between_services)
    elif between_services:
        yield from ((part, dump(part)) for part in _parts(payload))
    else:
        raise RefusedError(
            f"A {type(message).__name__} message is {len(payload):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}. "
            "Send less at once."
        )


def _parts(payload: bytes) -> Iterator[Part]:
    whole, data = digest(payload), base64.b64encode(compress(payload)).decode()
    starts = range(0, len(data), _PART_BYTES)
    for number, start in enumerate(starts, 1):
        yield Part(whole=whole, number=number, count=len(starts), data=data[start : start + _PART_BYTES])


@cache
def types_on(topic: str) -> dict[str, type[Message]]:
    return {kind.model_fields["type"].default: kind for kind in CARRIES[topic]}


def load(topic: str, payload: bytes) -> Message:
    """Read a message of one of the topic's types, of any size."""
    try:
        document = orjson.loads(payload)
    except orjson.JSONDecodeError as error:
        raise RefusedError(f"It is not JSON: {error}.") from None
    if isinstance(document, dict) and type(version := document.get("v")) is int and version > VERSION:
        raise RefusedError(
            f"It is version {version} of the message format, and this release reads version {VERSION}. "
            f"Upgrade this system, or send version {VERSION}."
        )
    name = document.get("type") if isinstance(document, dict) else None
    if not isinstance(name, str) or name not in types_on(topic):
        raise RefusedError(f'It must be an object whose "type" is one of {", ".join(types_on(topic))}.')
    try:
        return types_on(topic)[name].model_validate(document)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        where = ".".join(map(str, first["loc"])) or name
        raise RefusedError(f"{where[:200]}: {first['msg'].removeprefix('Value error, ')[:600]}.") from None


def decode(topic: str, payload: bytes, known: Message | None = None) -> Message:
    """Read a message from a topic. `known` is the message that the payload was made from, if this process made it."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise RefusedError(f"It is {len(payload):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}. Split it.")
    return known or load(topic, payload)
