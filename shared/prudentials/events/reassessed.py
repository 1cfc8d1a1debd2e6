"""Past assessments, made again because what they rested on has been replaced."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field

from prudentials.events.control import Tick, Void
from prudentials.events.message import Message
from prudentials.events.positions import Positions


class Reassessed(Message):
    """A past run of intervals, for the companies that real prices or a void have changed. The runs come in order."""

    type: Literal["reassessed"] = "reassessed"
    tick: Tick = Field(description="The present.")
    run: Positions
    void: Void | None = Field(None, description="Null when real prices have replaced assumed ones.")

    @property
    def most_cells(self) -> int:
        return self.run.most_cells

    def halves(self) -> Sequence[Self]:
        return [self.model_copy(update={"run": half}) for half in self.run.halves()]

    @property
    def why(self) -> str:
        if self.void:
            return f"It rested on a load that {self.void.by} voided: {self.void.reason}"
        return "It rested on assumed prices, and the real ones do not bear it out."
