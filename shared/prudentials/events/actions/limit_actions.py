"""Actions that set a company's limits, and that decide a review."""

from typing import Literal

from pydantic import Field

from prudentials.events.actions.action import Action
from prudentials.events.fields import Amount, Name, Time
from prudentials.events.inputs.facts import Offset
from prudentials.events.notices.determinations import Determination, DeterminedLimits
from prudentials.market_time import show_time
from prudentials.money import show
from prudentials.wording import count_of

_UNTIL = "No review is triggered before this time, unless the liabilities worsen materially."


class LimitAction(Action):
    """An action on a company's limits takes effect only after notice."""

    company_id: Name
    effective_from: Time | None = Field(None, description="Default: the earliest that the notice allows.")
    APPLIED_BY = "reviews"
    MAKES_ENTRIES = True


class DetermineLimits(LimitAction):
    """Approves a determination, which applies after a business day's notice (Credit Limit Procedures 11.2)."""

    type: Literal["determine_limits"] = "determine_limits"
    determination: Determination
    GUARDED = True

    @property
    def summary(self) -> str:
        found = self.determination
        osl, pm, mcl = (show(figure, cents=False) for figure in (found.osl, found.pm, found.mcl))
        return f"Determine limits for {found.season}: OSL {osl}, PM {pm}, MCL {mcl}"


class ApproveSeason(Action):
    """Approves the limits of many companies together. Either all of them take effect, or none does."""

    type: Literal["approve_season"] = "approve_season"
    review_id: Name = Field(description="Of the seasonal review that holds their working.")
    effective_from: Time = Field(description="They start then, or as soon after as notice allows.")
    limits: list[DeterminedLimits] = Field(min_length=1)
    APPLIED_BY = "reviews"
    MAKES_ENTRIES = GUARDED = True

    @property
    def summary(self) -> str:
        return f"Determine the limits of {count_of(len(self.limits), 'company')} in the review {self.review_id}"

    def concerns(self, company_id: str) -> bool:
        return any(each.company_id == company_id for each in self.limits)


class ElectOffset(LimitAction):
    """Records a choice of full or limited offset, which takes 10 business days (Credit Limit Procedures 4.3.5)."""

    type: Literal["elect_offset"] = "elect_offset"
    offset: Offset

    @property
    def summary(self) -> str:
        return f"Record an election of {self.offset} offset"


class AcceptReview(LimitAction):
    """Substitutes a review's average for the OSL (Credit Limit Procedures 9.5.2(a))."""

    type: Literal["accept_review"] = "accept_review"
    review_id: str = Field(max_length=200)
    osl: Amount | None = Field(None, description="The review's proposed OSL. Any other figure is refused.")
    until: Time = Field(description=_UNTIL)

    @property
    def summary(self) -> str:
        return f"Accept {self.review_id}"


class FurtherReview(LimitAction):
    """Recalculates a substituted OSL once liabilities are falling (Credit Limit Procedures 9.5.2(c))."""

    type: Literal["further_review"] = "further_review"
    osl: Amount | None = Field(None, description="The latest average, rounded up. Any other figure is refused.")
    GUARDED = True

    @property
    def summary(self) -> str:
        return "Review the substituted OSL again"


class DeclineReview(Action):
    """Closes a review and leaves the limits as they are."""

    type: Literal["decline_review"] = "decline_review"
    company_id: Name
    review_id: str = Field(max_length=200)
    until: Time = Field(description=_UNTIL)
    APPLIED_BY = "reviews"
    MAKES_ENTRIES = True

    @property
    def summary(self) -> str:
        return f"Decline {self.review_id}, and trigger no other before {show_time(self.until)}"
