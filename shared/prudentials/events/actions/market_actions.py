"""Actions that concern the whole market: changing a parameter, and signing off a day's assessment."""

from datetime import date
from typing import Literal

from pydantic import Field

from prudentials.events.actions.action import Action
from prudentials.events.fields import Name, Time
from prudentials.market_time import show_time
from prudentials.regions import Region


class ChangeParameter(Action):
    """Gives a parameter of the rules a new value from a time. A time in the past restates what followed it."""

    type: Literal["change_parameter"] = "change_parameter"
    parameter: Name
    value: float
    region: Region | None = Field(None, description="Default: every region that has no value of its own.")
    valid_from: Time
    MAKES_ENTRIES = True
    GUARDED = True

    @property
    def summary(self) -> str:
        where = f" in {self.region}" if self.region else ""
        return f"Set {self.parameter}{where} to {self.value:,.12g} from {show_time(self.valid_from)}"


class SignOffDay(Action):
    """Records that an officer has reviewed a day's assessment sheet."""

    type: Literal["sign_off_day"] = "sign_off_day"
    day: date
    sha256: str = Field(pattern="^[0-9a-f]{64}$", description="The sheet's, which shows what figures were reviewed.")
    MAKES_ENTRIES = True

    @property
    def summary(self) -> str:
        return f"Sign off the assessment of {self.day}"
