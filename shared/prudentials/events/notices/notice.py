"""Call notices with the parts of their lives, reviews, and the message that carries each change."""

from typing import Annotated, Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.message import Message
from prudentials.events.notices.alarms import Alarm, Bulletin
from prudentials.market_time import Instant
from prudentials.money import Dollars, to_cent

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


class Reopening(Model):
    """A void or a correction withdrew what had closed a call notice."""

    at: Time
    was: Literal["met", "lapsed", "defaulted"]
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
    raised_after: str | None = Field(None, description="The action whose assessment raised it, if one did.")
    figures: Figures | None = Field(None, description="In full, as raised.")
    export_sha256: str | None = Field(None, description="Of its export as raised.")
    issue: Issue | None = None
    responses: list[Response] = Field([], description="Since it was issued.")
    cancellation: Cancellation | None = None
    default_id: str | None = None
    revisions: list[Revision] = Field([], description="Empty while its inputs stand.")

    @property
    def stage(self) -> Stage:
        """Say which of the notice's figures count: those as raised, or those as issued."""
        return "issued" if self.issue else "raised"

    @property
    def revised_inputs(self) -> list[RevisedInput]:
        return [revision.input for revision in self.revisions if revision.of == self.stage]

    @property
    def deadline(self) -> Instant | None:
        return self.issue.deadline if self.issue else None

    @property
    def amount(self) -> Dollars:
        """Return the call amount as issued, or else as raised."""
        return self.issue.figures.call_amount if self.issue else self.call_amount

    @property
    def received(self) -> Dollars:
        return to_cent(sum(response.amount for response in self.responses))

    @property
    def amount_due(self) -> Dollars:
        return max(0, to_cent(self.amount - self.received))

    @property
    def opened_at(self) -> Instant:
        return self.raised_at

    @property
    def is_open(self) -> bool:
        return self.state in ("raised", "issued")


class ReviewDecision(Model):
    by: str
    reason: str
    until: Time = Field(description="No review is triggered before this, unless the excess grows materially.")
    excess: Dollars = Field(description="The average less credit support, when it was decided.")
    load: str | None = Field(None, description="Void this to undo it.")
    effective_from: Time | None = None
    osl: Dollars | None = None
    mcl: Dollars | None = None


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
    decision: ReviewDecision | None = None
    withdrawn: str | None = Field(None, description="Why it should never have been triggered. It is then lapsed.")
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
