"""Every kind of action, and the messages in which one passes down the chain once it is decided."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from prudentials.events.actions import (
    call_actions,
    company_actions,
    corrections,
    limit_actions,
    market_actions,
    money_actions,
)
from prudentials.events.actions.action import Action, Approve, Decline, Outcome
from prudentials.events.actions.load_actions import ReleaseLoad, Upload
from prudentials.events.actions.mapping_actions import RemoveMapping, SaveMapping
from prudentials.events.actions.transfer_actions import TransferPoints
from prudentials.events.control import Tick, Void
from prudentials.events.inputs.entries import AnyEntry
from prudentials.events.inputs.facts import Limits, Parameter
from prudentials.events.message import Message
from prudentials.events.notices.alerts import Acknowledge
from prudentials.events.positions.published import Position

_Kinds = (
    Void
    | Upload
    | ReleaseLoad
    | TransferPoints
    | SaveMapping
    | RemoveMapping
    | Acknowledge
    | corrections.VoidEntry
    | corrections.CorrectEntry
    | Approve
    | Decline
    | money_actions.LodgeGuarantee
    | money_actions.ReturnGuarantee
    | money_actions.DrawGuarantee
    | money_actions.LodgeDeposit
    | money_actions.ReturnDeposit
    | money_actions.LodgeCash
    | money_actions.ConvertDeposit
    | money_actions.ConvertCash
    | money_actions.RecordPayment
    | money_actions.ConfirmPayment
    | money_actions.ConfirmWeek
    | money_actions.DefaultOnPayment
    | money_actions.RegisterReallocation
    | money_actions.DeregisterReallocation
    | limit_actions.DetermineLimits
    | limit_actions.ApproveSeason
    | limit_actions.ElectOffset
    | limit_actions.AcceptReview
    | limit_actions.DeclineReview
    | limit_actions.FurtherReview
    | market_actions.ChangeParameter
    | market_actions.SignOffDay
    | call_actions.IssueNotice
    | call_actions.CancelNotice
    | call_actions.DefaultOnNotice
    | call_actions.Suspend
    | call_actions.CureDefault
    | call_actions.SettlePrompt
    | company_actions.AddCompany
    | company_actions.ChangeCompany
    | company_actions.SaveContact
    | company_actions.RemoveContact
    | company_actions.SetIssuerLimit
)
AnyAction = Annotated[_Kinds, Field(discriminator="type")]
ACTION_KINDS: tuple[type[Action], ...] = get_args(_Kinds)


class Decided(Message):
    """An action with its outcome. Only an accepted one changes anything but the audit trail."""

    type: Literal["decided"] = "decided"
    action: AnyAction
    summary: str
    outcome: Outcome
    entries: list[AnyEntry] = Field([], description="To be booked.")
    withdrawn: list[AnyEntry] = Field([], description="To be taken out, besides those that a void names.")
    undoes: Void | None = Field(None, description="Set when it withdraws or corrects entries, as a void does.")

    @property
    def is_accepted(self) -> bool:
        return self.outcome.state == "accepted"


class Referral(Message):
    """An accepted action that the ledger has booked, for the services after it to apply. An assessment follows."""

    type: Literal["referral"] = "referral"
    action: AnyAction
    message: str = Field("", description="What the officer is told.")
    tick: Tick = Field(description="It has no intervals, and the action's time.")
    position: Position | None = Field(None, description="Of the action's company, with the entries that it made.")
    limits: Limits | None = Field(None, description="Those that it set, if any.")
    counterparties: dict[str, str] = Field({}, description="By each of its reallocations with intervals to come.")
    parameters: list[Parameter] = Field([], description="The overrides of rule parameters that are in force.")
