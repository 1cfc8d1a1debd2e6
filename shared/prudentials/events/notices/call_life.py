"""The parts of a call notice's life after it is raised."""

from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.money import Dollars

Stage = Literal["raised", "issued"]
RevisedInput = Literal["trading", "credit support", "limits", "deposits", "statements", "payments", "other amounts"]


class Figures(Model):
    """What a call amount was worked out from."""

    at: Time = Field(description="When security and payments were taken.")
    trading_to: Time = Field(description="The end of the latest interval counted.")
    unbilled_from: Time = Field(description="The start of the first unpaid period that had no statement.")
    mcl: Dollars | None = Field(description="OSL + PM, where the limits give no MCL.")
    credit_support: Dollars
    pm: Dollars
    trading_limit: Dollars
    a: Dollars
    b: Dollars
    sda: Dollars
    outstandings: Dollars
    daily_typical_accrual: Dollars | None
    accrual_days: float
    typical_accrual: Dollars | None
    call_amount: Dollars
    caveats: list[str] = Field([])


# The amounts in `Figures`, in the order in which they are shown.
FIGURE_NAMES = {
    "mcl": "Maximum credit limit",
    "credit_support": "Credit support",
    "pm": "Prudential margin",
    "trading_limit": "Trading limit",
    "a": "A: earlier weeks",
    "b": "B: this week",
    "sda": "Security deposit",
    "outstandings": "Outstandings",
    "typical_accrual": "Typical accrual",
    "call_amount": "Call amount",
}


class Issue(Model):
    action_id: str
    by: str
    approved_by: str | None = None
    reason: str
    received_at: Time | None = Field(None, description="The action's, which orders what happened in the same second.")
    deadline: Time
    figures: Figures
    interim_from: Time | None = Field(None, description="Trading up to here is on an earlier interim statement.")
    export_sha256: str


class Response(Model):
    """Security received since a notice was issued. Negative for some that has been taken back."""

    kind: Literal["guarantee", "deposit", "reallocation"]
    reference: str
    amount: Dollars
    at: Time = Field(description="When it first counted.")


class Cancellation(Model):
    by: str | None = Field(description="Null when the company left the ledger with no officer's action.")
    reason: str
    until: Time | None = Field(None, description="No notice is raised before this, short of a material worsening.")


class Revision(Model):
    """An input to a notice's figures has changed since they were frozen."""

    of: Stage
    input: RevisedInput
    at: Time = Field(description="When it first did.")
