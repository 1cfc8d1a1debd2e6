"""What the forecaster has to tell people. It passes down the chain to the alerts, and changes no position."""

from typing import Literal, get_args

from pydantic import Field

from prudentials.events.control import Tick
from prudentials.events.fields import Model, Name
from prudentials.events.message import Message
from prudentials.events.notices.alarms import Bulletin

WarningCause = Literal["breach_expected", "breach_possible", "breach_without_trading"]
WARNING_CAUSES: tuple[WarningCause, ...] = get_args(WarningCause)
AdviceCause = Literal[WarningCause, "differs_from_aemo"]
ADVICE_CAUSES: tuple[AdviceCause, ...] = get_args(AdviceCause)


class EarlyWarning(Model):
    cause: AdviceCause
    company_id: Name
    state: Literal["raised", "cleared"] = "raised"
    message: str = Field(max_length=4000)


class Advice(Message):
    """One early warning raised or cleared, or one morning number."""

    type: Literal["advice"] = "advice"
    tick: Tick = Field(description="The one that the forecast started from.")
    subject: EarlyWarning | Bulletin
