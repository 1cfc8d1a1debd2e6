"""Actions on call notices and defaults."""

from typing import Literal

from pydantic import Field

from prudentials.events.actions.action import Action
from prudentials.events.fields import Name, Time
from prudentials.market_time import show_time


class CallAction(Action):
    company_id: Name
    APPLIED_BY = "calls"


class NoticeAction(CallAction):
    notice_id: str = Field(max_length=200)


class IssueNotice(NoticeAction):
    """Issues a raised call notice at the figures of that moment (NER 3.3.11(a))."""

    type: Literal["issue_notice"] = "issue_notice"
    GUARDED = True

    @property
    def summary(self) -> str:
        return f"Issue {self.notice_id}"


class CancelNotice(NoticeAction):
    """Cancels a call notice (NER 3.3.11(b))."""

    type: Literal["cancel_notice"] = "cancel_notice"
    until: Time = Field(description="No notice is raised before this time, unless the breach worsens materially.")

    @property
    def summary(self) -> str:
        return f"Cancel {self.notice_id}, and raise no other before {show_time(self.until)}"


class DefaultOnNotice(NoticeAction):
    """Records that an issued call notice was not met by its deadline."""

    type: Literal["default_on_notice"] = "default_on_notice"
    MAKES_ENTRIES = True

    @property
    def summary(self) -> str:
        return f"Record a default on {self.notice_id}"


class Suspend(CallAction):
    """Records that a company in default has been suspended."""

    type: Literal["suspend"] = "suspend"
    MAKES_ENTRIES = True

    @property
    def summary(self) -> str:
        return "Record the suspension"


class CureDefault(CallAction):
    """Ends a default and any suspension, so that call notices are raised again."""

    type: Literal["cure_default"] = "cure_default"
    MAKES_ENTRIES = GUARDED = True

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
