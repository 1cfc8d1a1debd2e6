"""The entries that no file can bring. Each says what changed, and holds no other entry's figures."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from prudentials.events.fields import Amount, Name, PositiveAmount, Text, Time
from prudentials.events.inputs.fact import OfPeriod
from prudentials.events.inputs.facts import AnyFact, Fact
from prudentials.events.message import Message
from prudentials.regions import Region


class Reduction(Fact):
    """Part or all of a guarantee is returned, is drawn to pay the oldest debts, or is cash made a deposit."""

    table: Literal["reductions"] = "reductions"
    company_id: Name
    guarantee_id: Name
    kind: Literal["returned", "drawn", "converted"]
    amount: PositiveAmount | None = Field(description="Null when all that is left of it is returned.")
    at: Time
    reference: Name
    KEY = ("company_id", "reference")


class Confirmation(OfPeriod):
    """A billing period was paid in full when due, at the amount that it was known to have when it was confirmed."""

    table: Literal["confirmations"] = "confirmations"
    company_id: Name
    reference: Name
    KEY = ("company_id", "period_start", "reference")


class SubstitutedOsl(Fact):
    """A review's OSL replaces the ordinary one (Credit Limit Procedures 9.5.2)."""

    table: Literal["substitutions"] = "substitutions"
    company_id: Name
    osl: Amount
    valid_from: Time = Field(alias="from")
    review_id: str | None = Field(description="Null for a further review, which alone may lower a substituted OSL.")
    reference: Name
    KEY = ("company_id", "reference")


class DefaultStep(Fact):
    """A ground of default, a suspension or a cure."""

    table: Literal["default_steps"] = "default_steps"
    company_id: Name
    kind: Literal["missed_deadline", "missed_payment", "suspension", "cure"]
    at: Time
    reference: Name
    KEY = ("company_id", "reference")


class ReviewDeclined(Fact):
    """A review was closed with the limits left as they were."""

    table: Literal["declined_reviews"] = "declined_reviews"
    company_id: Name
    review_id: str
    at: Time
    KEY = ("company_id", "review_id")


class OpeningBalance(OfPeriod):
    """A week's share of what AEMO's position holds beyond our own figures. The ledger works it out, and books it."""

    table: Literal["opening_balances"] = "opening_balances"
    company_id: Name
    prudential_date: Time
    amount: float = Field(description="Negative when the participant owes.")
    is_whole: bool = Field(description="False if some of the week lies between that date and the ledger's opening.")
    KEY = ("company_id", "prudential_date", "period_start")


class SignOff(Fact):
    """An officer has reviewed a day's assessment sheet."""

    table: Literal["sign_offs"] = "sign_offs"
    day: date
    by: Name
    at: Time
    note: Text
    sha256: Name = Field(description="Of the figures that were reviewed.")
    KEY = ("day", "by")


class PointsReceived(Fact):
    """The points that a bulk transfer gave one receiver in one region."""

    table: Literal["transfers"] = "transfers"
    company_id: Name
    from_company_id: Name
    from_ids: tuple[Name, ...] = Field(description="The old owner's id and participant ids, in capitals.")
    valid_from: Time = Field(alias="from")
    region: Region
    share: float = Field(description="The per cent that was asked for.")
    point_ids: tuple[Name, ...] = Field(description="In capitals.")
    daily_consumed_mwh: float = Field(description="With the next, the size by which the points were shared out.")
    daily_sent_out_mwh: float
    reference: Name
    divided: tuple[tuple[Name, float], ...] = Field(
        (), description="Each point that was divided, with this part of the old owner's.", exclude_if=lambda it: not it
    )
    KEY = ("company_id", "region", "reference")

    @property
    def parts(self) -> dict[str, float]:
        return dict(self.divided)


AnyEntry = Annotated[
    AnyFact
    | Reduction
    | Confirmation
    | SubstitutedOsl
    | DefaultStep
    | ReviewDeclined
    | PointsReceived
    | SignOff
    | OpeningBalance,
    Field(discriminator="table"),
]


class Entries(Message):
    """Entries that one service had booked, and has quarantined. Retrying their dead letter books them again."""

    type: Literal["entries"] = "entries"
    entries: list[AnyEntry]
    ROW_FIELDS = ("entries",)
