"""Messages to and from bytes: one JSON object each, the same on both transports."""

import hashlib
import threading
from collections.abc import Iterator
from functools import cache

import orjson
from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events.fields import Model
from prudentials.events.message import VERSION, Message
from prudentials.events.topics import CARRIES, PUBLIC_TOPICS

MAX_MESSAGE_BYTES = 512 * 1024


class _Latest(threading.local):
    """The message that this thread last had from another service, which it often stores or passes on as it came."""

    message: Message | None = None
    payload = b""


_latest = _Latest()


def dump(model: Model) -> bytes:
    if model is _latest.message:
        return _latest.payload
    return model.to_json()


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def encode(message: Message) -> Iterator[bytes]:
    """One payload, or several when the message must be split to fit the limit."""
    return (payload for _, payload in pieces(message))


def pieces(message: Message) -> Iterator[tuple[Message, bytes]]:
    """The same payloads, each with the message that it holds."""
    payload = dump(message)
    if len(payload) <= MAX_MESSAGE_BYTES:
        yield message, payload
        return
    halves = message.halves()
    if not halves:
        raise ValueError(f"A {type(message).__name__} message of {len(payload):,} bytes cannot be split.")
    for half in halves:
        yield from pieces(half)


@cache
def types_on(topic: str) -> dict[str, type[Message]]:
    return {kind.model_fields["type"].default: kind for kind in CARRIES[topic]}


def load(topic: str, payload: bytes) -> Message:
    """A message of one of the topic's types, of any size."""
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
    """`known` is the message that the payload was made from, if this process made it."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise RefusedError(f"It is {len(payload):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}. Split it.")
    message = known or load(topic, payload)
    if topic not in PUBLIC_TOPICS:  # only a service's own payloads are sure to be as `dump` would write them
        _latest.message, _latest.payload = message, payload
    return message
