"""Positions, as the ledger publishes them."""

from typing import Literal

from pydantic import Field

from prudentials.events.control import Tick, Void
from prudentials.events.facts import Parameter
from prudentials.events.matrix import Wholes
from prudentials.events.message import Message
from prudentials.events.position import Expiry, PeriodBalance, Position, Status
from prudentials.events.position_table import PackedPositions

__all__ = ["Expiry", "PeriodBalance", "Position", "Positions", "Status"]


class Positions(Message):
    """Some companies over a run of intervals in which only trading moved their outstandings."""

    type: Literal["positions"] = "positions"
    tick: Tick
    positions: PackedPositions = Field(description="As at the end of the run.")
    outstandings_cents: Wholes = Field(description="A row for each position, and a column for each assessment.")
    parameters: list[Parameter] = Field([], description="The overrides of rule parameters in force during the run.")
    void: Void | None = Field(None, description="The action that prompted this assessment.")
    before_void: list[Position | None] | None = Field(None, description="Each position as it was just before.")
    ROW_FIELDS = ("positions", "outstandings_cents", "before_void")
