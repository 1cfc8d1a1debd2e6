"""Putting together a message that came in parts."""

import base64

from prudentials.compression import decompress
from prudentials.events import codec
from prudentials.events.message import Message
from prudentials.events.parts import Part
from prudentials.runtime.state import State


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
