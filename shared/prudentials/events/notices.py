"""Call notices, reviews, alarms, and the alerts that tell people of them."""

from typing import Annotated, Literal

from pydantic import Field

from prudentials.events.alarms import Alarm, Bulletin
from prudentials.events.fields import Model, Time
from prudentials.events.message import Message
from prudentials.market_time import Instant
from prudentials.money import Dollars


class Reopening(Model):
    """A void withdrew what had closed a call notice."""

    at: Time
    was: Literal["met", "lapsed"]
    load: str
    by: str
    reason: str


class CallNotice(Model):
    """NER 3.3.11. Its figures are frozen when it is raised."""

    kind: Literal["call_notice"] = "call_notice"
    id: str
    company_id: str
    raised_at: Time
    state: Literal["raised", "issued", "met", "lapsed", "cancelled", "defaulted"] = "raised"
    outstandings: Dollars
    trading_limit: Dollars
    typical_accrual: Dollars | None
    call_amount: Dollars
    security: Dollars = Field(description="Credit support + SDA when it was raised.")
    caveats: list[str] = Field([], description="What was missing from the position.")
    closed_at: Time | None = None
    reopenings: list[Reopening] = Field([], description="Oldest first.")

    @property
    def opened_at(self) -> Instant:
        return self.raised_at

    @property
    def is_open(self) -> bool:
        return self.state in ("raised", "issued")


class Review(Model):
    """Credit Limit Procedures 9.5. Its figures are frozen when it is triggered."""

    kind: Literal["review"] = "review"
    id: str
    company_id: str
    triggered_at: Time
    state: Literal["open", "lapsed", "accepted", "declined"] = "open"
    average_accrued_liabilities: Dollars
    credit_support: Dollars
    proposed_osl: Dollars
    proposed_mcl: Dollars
    caveats: list[str] = Field([], description="What was missing from the position.")
    closed_at: Time | None = None

    @property
    def opened_at(self) -> Instant:
        return self.triggered_at

    @property
    def is_open(self) -> bool:
        return self.state == "open"


Subject = Annotated[CallNotice | Review | Alarm | Bulletin, Field(discriminator="kind")]


class Notice(Message):
    """A call notice, review or alarm has opened or closed."""

    type: Literal["notice"] = "notice"
    subject: Subject
    history: bool = Field(False, description="True before the go-live time, when nobody is alerted.")
