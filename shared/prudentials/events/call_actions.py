"""Actions on call notices and defaults."""

from typing import Literal

from pydantic import Field

from prudentials.events.actions import Action
from prudentials.events.facts import PeriodStart
from prudentials.events.fields import Name, Time
from prudentials.market_time import date_of, day_at, show_time


class CallAction(Action):
    company_id: Name
    DECIDER = "calls"


class IssueNotice(CallAction):
    """Issues a raised call notice at the figures of that moment (NER 3.3.11(a))."""

    type: Literal["issue_notice"] = "issue_notice"
    notice_id: str = Field(max_length=200)

    @property
    def summary(self) -> str:
        return f"Issue {self.notice_id}"

    @property
    def is_guarded(self) -> bool:
        return True


class CancelNotice(CallAction):
    """Cancels a call notice (NER 3.3.11(b))."""

    type: Literal["cancel_notice"] = "cancel_notice"
    notice_id: str = Field(max_length=200)
    until: Time = Field(description="No notice is raised before this time, unless the breach worsens materially.")

    @property
    def summary(self) -> str:
        return f"Cancel {self.notice_id}, and raise no other before {show_time(self.until)}"


class RecordDefault(CallAction):
    """Records a missed deadline or, with `period_start`, a missed payment."""

    type: Literal["record_default"] = "record_default"
    period_start: PeriodStart | None = None

    @property
    def summary(self) -> str:
        week = f"the payment for the week of {date_of(day_at(self.period_start))}" if self.period_start else None
        return f"Record a default on {week or 'a call notice'}"


class Suspend(CallAction):
    """Records that a company in default has been suspended."""

    type: Literal["suspend"] = "suspend"

    @property
    def summary(self) -> str:
        return "Record the suspension"


class CureDefault(CallAction):
    """Ends a default and any suspension, so that call notices are raised again."""

    type: Literal["cure_default"] = "cure_default"

    @property
    def summary(self) -> str:
        return "Record the default as cured"


class SettlePrompt(CallAction):
    """Marks one of a default's prompts as dealt with."""

    type: Literal["settle_prompt"] = "settle_prompt"
    prompt_id: str = Field(max_length=200)

    @property
    def summary(self) -> str:
        return f"Mark {self.prompt_id} as dealt with"
