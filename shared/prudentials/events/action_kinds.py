"""Every kind of action, and the message in which the ledger passes one on."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from prudentials.events import approvals, call_actions, limit_actions, money_actions
from prudentials.events.actions import Action
from prudentials.events.alerts import Acknowledge
from prudentials.events.control import Tick, Void
from prudentials.events.facts import Parameter
from prudentials.events.holds import ReleaseLoad
from prudentials.events.message import Message
from prudentials.events.positions import Position
from prudentials.events.uploads import Upload

_Kinds = (
    Void
    | Upload
    | ReleaseLoad
    | Acknowledge
    | approvals.Approve
    | approvals.Decline
    | money_actions.LodgeGuarantee
    | money_actions.ReturnGuarantee
    | money_actions.DrawGuarantee
    | money_actions.LodgeDeposit
    | money_actions.ReturnDeposit
    | money_actions.RecordPayment
    | money_actions.ConfirmPayment
    | money_actions.DefaultOnPayment
    | money_actions.DeregisterReallocation
    | limit_actions.DetermineLimits
    | limit_actions.ElectOffset
    | limit_actions.AcceptReview
    | limit_actions.DeclineReview
    | limit_actions.FurtherReview
    | call_actions.IssueNotice
    | call_actions.CancelNotice
    | call_actions.DefaultOnNotice
    | call_actions.Suspend
    | call_actions.CureDefault
    | call_actions.SettlePrompt
)
AnyAction = Annotated[_Kinds, Field(discriminator="type")]
ACTION_KINDS: tuple[type[Action], ...] = get_args(_Kinds)


class Referral(Message):
    """An action that the ledger has let through, for the services after it. An assessment follows."""

    type: Literal["referral"] = "referral"
    action: AnyAction
    tick: Tick = Field(description="It has no intervals, and the action's time.")
    position: Position | None = Field(None, description="Of the action's company, with the facts that it brought.")
    counterparties: dict[str, str] = Field({}, description="By each of its reallocations with intervals to come.")
    parameters: list[Parameter] = Field([], description="The overrides of rule parameters that are known.")
