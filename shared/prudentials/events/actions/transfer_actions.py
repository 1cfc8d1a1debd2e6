"""The action that moves a company's points, and so their meters, to other companies."""

from typing import Annotated, Literal

from pydantic import Field

from prudentials.events.actions.action import Action
from prudentials.events.fields import Name, Time
from prudentials.regions import Region
from prudentials.wording import some_of

MOST_RECEIVERS = 20


class TransferPoints(Action):
    """Shares a company's points among others from a time, as a retailer-of-last-resort event needs."""

    type: Literal["transfer_points"] = "transfer_points"
    company_id: Name
    shares: dict[Name, Annotated[float, Field(gt=0, le=100)]] = Field(
        min_length=1, max_length=MOST_RECEIVERS, description="Each receiver's per cent of the energy. They add to 100."
    )
    effective_from: Time = Field(description="The start of the first interval that is the receivers'.")
    region: Region | None = Field(None, description="Default: every region.")
    customers_only: bool = Field(False, description="Leaves the company its generating and bidirectional units.")
    GUARDED = True
    MAKES_ENTRIES = True

    @property
    def summary(self) -> str:
        receivers = some_of(f"{name} ({share:g}%)" for name, share in self.shares.items())
        return f"Transfer {f'{self.region} ' if self.region else ''}points to {receivers}"
