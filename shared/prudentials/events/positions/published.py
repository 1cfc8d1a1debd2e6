"""Positions as the ledger publishes them, and past assessments that it makes again."""

from collections.abc import Sequence
from typing import Literal, Self

import orjson
from pydantic import Field

from prudentials.events.control import Tick, Void
from prudentials.events.inputs.facts import Parameter
from prudentials.events.matrix import PlainWholes
from prudentials.events.message import Message
from prudentials.events.positions.position import Expiry, PeriodBalance, Position, Status
from prudentials.events.positions.table import PositionColumns, columns_json

__all__ = ["Expiry", "PeriodBalance", "Position", "Positions", "Status"]


class Positions(Message):
    """Some companies over a run of intervals in which only trading moved their outstandings."""

    type: Literal["positions"] = "positions"
    tick: Tick
    positions: PositionColumns = Field(description="As at the end of the run.")
    outstandings_cents: PlainWholes = Field(description="A row for each position, and a column for each assessment.")
    parameters: list[Parameter] = Field([], description="The overrides of rule parameters in force during the run.")
    void: Void | None = Field(None, description="The action that prompted this assessment.")
    before_void: list[Position | None] | None = Field(None, description="Each position as it was just before.")
    ROW_FIELDS = ("positions", "outstandings_cents", "before_void")

    def to_json(self) -> bytes:
        """Write the columns with orjson, which is several times as fast over arrays as pydantic."""
        rest = self.model_dump(mode="json", exclude={"positions", "outstandings_cents"})
        positions, cents = orjson.Fragment(columns_json(self.positions)), self.outstandings_cents.copy("C")
        return orjson.dumps(
            rest | {"positions": positions, "outstandings_cents": cents}, option=orjson.OPT_SERIALIZE_NUMPY
        )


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
