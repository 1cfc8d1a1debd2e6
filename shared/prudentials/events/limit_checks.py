"""What the ledger tells the reviews service of each company's limits."""

from typing import Literal

from pydantic import Field

from prudentials.events.control import Tick
from prudentials.events.fields import Model
from prudentials.events.message import Message
from prudentials.money import Dollars

Concern = Literal[
    "annual_review_due",
    "season_limits_due",
    "season_change_breach",
    "credit_not_kept_ahead",
    "volumes_beyond_assumed",
    "offset_changed",
]


class LimitCheck(Model):
    company_id: str
    concerns: dict[Concern, str] = Field({}, description="What to tell an officer, by cause.")
    ordinary: tuple[Dollars, Dollars] | None = Field(
        None, description="While a review's OSL is substituted: the OSL and PM that no review set."
    )


class LimitChecks(Message):
    """It comes before the positions at each 24:00, and before those that follow an action."""

    type: Literal["limit_checks"] = "limit_checks"
    tick: Tick
    checks: list[LimitCheck]
    ROW_FIELDS = ("checks",)
