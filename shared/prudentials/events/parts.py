"""The parts in which a service sends a message that is too large for a topic, and has no rows to be split by."""

from typing import Literal

from pydantic import Field

from prudentials.events.message import Message


class Part(Message):
    """A part of one message. A message's parts come in order, and it takes effect with the last."""

    type: Literal["part"] = "part"
    whole: str = Field(description="A digest of the message.")
    number: int = Field(description="From 1.")
    count: int
    data: str = Field(description="Together, the message compressed with Zstandard, in Base64.")
