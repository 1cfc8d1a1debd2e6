"""What every message has, and the parts in which a very large one is sent."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Final, Literal, Self

from pydantic import Field

from prudentials.events.fields import Model, Name, Text, Time

VERSION: Final = 1


class Message(Model):
    v: Literal[1] = Field(VERSION, description="The version of the message format.")

    # The fields with one entry for each row, by which a message that is too large can be split.
    ROW_FIELDS: ClassVar[tuple[str, ...]] = ()

    def encoded(self) -> bytes:
        """Return the message as JSON. It is written once, though several services may store it or pass it on."""
        return self._json

    @cached_property
    def _json(self) -> bytes:
        return self.to_json()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy the message without its JSON, which the update would make wrong."""
        copy = super().model_copy(update=update, deep=deep)
        vars(copy).pop("_json", None)
        return copy

    @property
    def most_cells(self) -> int:
        """Return the size of the message's largest matrix, which compression can hide."""
        return max([getattr(getattr(self, name), "size", 0) for name in self.ROW_FIELDS], default=0)

    def halves(self) -> Sequence[Self]:
        """Split the message into two that together say the same, or into none if it cannot be split."""
        rows: dict[str, Any] = {name: value for name in self.ROW_FIELDS if (value := getattr(self, name)) is not None}
        middle = len(next(iter(rows.values()), ())) // 2
        parts = (slice(None, middle), slice(middle, None)) if middle else ()
        return [self.model_copy(update={name: value[part] for name, value in rows.items()}) for part in parts]


class Input(Message):
    """A message that brings facts, and says where they came from."""

    load: Name | None = Field(None, description="Names the delivery, so that it can be voided. Default: a digest.")
    source: Text = Field("", description="The file or system that the facts came from.")
    received_at: Time | None = Field(None, description="Set on receipt by a live system.")


class Part(Message):
    """A part of one message. A message's parts come in order, and it takes effect with the last."""

    type: Literal["part"] = "part"
    whole: str = Field(description="A digest of the message.")
    number: int = Field(description="From 1.")
    count: int
    data: str = Field(description="Together, the message compressed with Zstandard, in Base64.")
