"""What the forecaster has to tell people. It passes down the chain to the alerts, and changes no position."""

from typing import Literal, get_args

from pydantic import Field

from prudentials.events.control import Tick
from prudentials.events.fields import Model, Name, Time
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


class NotedForecast(Model):
    company_id: Name
    days: int = Field(description="How far ahead.")
    band: tuple[float, float, float] = Field(description="The 10th, 50th and 90th percentiles of outstandings then.")
    probability: float | None = Field(description="Of a breach by then. Null with no limit, or in a breach already.")
    sda: float = Field(description="The most that the forecast expected the company to hold in deposits.")
    credit_support: float = Field(description="The same, of credit support.")


class NotedForecasts(Model):
    """The day's first forecasts, which are kept for the scorecard."""

    made_at: Time
    forecasts: list[NotedForecast]


class Advice(Message):
    """One early warning raised or cleared, one morning number, or the forecasts to be scored."""

    type: Literal["advice"] = "advice"
    tick: Tick = Field(description="The one that the forecast started from.")
    subject: EarlyWarning | Bulletin | NotedForecasts
