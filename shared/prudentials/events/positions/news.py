"""What the ledger tells the calls and reviews services, besides positions."""

from typing import Literal

from pydantic import Field

from prudentials.events.control import Tick, Void
from prudentials.events.fields import Model, Time
from prudentials.events.message import Message
from prudentials.events.notices.notice import Response, RevisedInput
from prudentials.money import Dollars


class Held(Message):
    """An action has begun to wait for a second officer, or has stopped waiting."""

    type: Literal["held"] = "held"
    tick: Tick
    action_id: str
    company_id: str | None
    by: str
    summary: str
    ended: str | None = Field(None, description="How its wait ended, once it has.")


class Evidence(Message):
    """The inputs to a notice that is being issued. They come just before the referral."""

    type: Literal["evidence"] = "evidence"
    action_id: str
    data: str = Field(description="JSON compressed with Zstandard, in Base64.")


class Responses(Message):
    """All the security received since a notice was issued. It is sent whenever it changes."""

    type: Literal["responses"] = "responses"
    tick: Tick
    notice_id: str
    action_id: str = Field(description="The action that issued it.")
    responses: list[Response]
    earlier: list[Response] = Field([], description="What they were before this change.")
    void: Void | None = Field(None, description="The action that caused the change, if a void did.")


class Restatement(Model):
    input: RevisedInput
    start: Time | None = Field(description="Null when it has always been different.")
    end: Time | None = None
    companies: list[str]


class Restated(Message):
    """Inputs have changed for times that had already been assessed."""

    type: Literal["restated"] = "restated"
    tick: Tick
    restatements: list[Restatement]
    ROW_FIELDS = ("restatements",)


class Departed(Message):
    """Companies that no longer have a position: voided, or now participant ids of another."""

    type: Literal["departed"] = "departed"
    tick: Tick
    companies: list[str]
    void: Void | None = None
    ROW_FIELDS = ("companies",)


NEWS_FOR_CALLS = (Held, Evidence, Responses, Restated, Departed)


Concern = Literal[
    "annual_review_due",
    "season_limits_due",
    "season_change_breach",
    "credit_not_kept_ahead",
    "volumes_beyond_assumed",
    "offset_changed",
    "points_transferred",
]


class LimitCheck(Model):
    company_id: str
    concerns: dict[Concern, str] = Field({}, description="What to tell an officer, by cause.")
    ordinary: tuple[Dollars, Dollars] | None = Field(
        None, description="While a review's OSL is substituted: the OSL and PM that no review set."
    )


class LimitChecks(Message):
    """Checks of limits come before the positions at each 24:00, and before those that follow an action."""

    type: Literal["limit_checks"] = "limit_checks"
    tick: Tick
    checks: list[LimitCheck]
    ROW_FIELDS = ("checks",)
