"""What a treasurer needs to know: the deposit to order today, and any payment or expiry that would alone breach."""

from itertools import pairwise
from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.positions.published import Position
from prudentials.market_time import HOUR, Instant, day_at
from prudentials.money import Dollars, to_cent
from prudentials.rules.billing.calendar import is_business_day, sydney_time
from prudentials.rules.forecast.company_paths import CompanyPaths
from prudentials.rules.forecast.projection import Projection, assessments_from
from prudentials.rules.parameters import Parameters


class MorningNumber(Model):
    assessment_at: Time = Field(description="AEMO's first assessment that a deposit ordered now can reach.")
    order_by: Time = Field(description="That time, less the bank's lead time.")
    deposit: Dollars = Field(description="To be within the limit at that assessment, in the middle case.")
    worst_deposit: Dollars = Field(description="The same with the forecast's confidence. This is the one to order.")
    probability: float = Field(description="That it is over the limit at that assessment, with no deposit.")
    call_amount: Dollars | None = Field(description="What would be called then without it, in the middle case.")
    following_at: Time = Field(description="AEMO's assessment after that one, or the forecast's end if sooner.")
    deposit_to_following: Dollars = Field(description="To be within the limit in every interval until then.")
    worst_deposit_to_following: Dollars = Field(description="The same with the forecast's confidence.")


class KnownEvent(Model):
    """A known event that would cause a breach even if the company traded no more."""

    cause: Literal["payment", "expiry", "limit"]
    at: Time
    shortfall: Dollars = Field(description="By how much it exceeds today's margin.")


def is_morning(time: Instant, parameters: Parameters) -> bool:
    """The morning runs from the hour of the morning number until AEMO's assessment, on a business day."""
    day = day_at(time)
    opens, closes = (sydney_time(day, parameters.at(name, time)) for name in ("morning_hour", "aemo_assessment_hour"))
    return is_business_day(day) and opens <= time < max(closes, opens + HOUR)


def morning_number(paths: CompanyPaths, confidence: float) -> MorningNumber | None:
    """Work out the deposit to order now.

    There is none without a limit, or if the forecast ends before the assessment.
    """
    middle = paths.case("middle")
    now, horizon = middle.timeline.now, middle.timeline.horizon
    lead = round(now.parameters.at("bank_lead_hours", now.at) * HOUR)
    assessments = assessments_from(now.at + max(lead, 1), now.parameters)
    assessment, following = next(assessments), min(next(assessments), horizon.end)
    column = horizon.column_at(assessment)
    if column == horizon.count or middle.position(column).trading_limit is None:
        return None
    then, at = slice(column, column + 1), int(horizon.ends[column])
    return MorningNumber(
        assessment_at=assessment,
        order_by=assessment - lead,
        deposit=middle.deposit_to_cure(then),
        worst_deposit=paths.deposit_for(confidence, until=at, since=at),
        probability=paths.breach_probability(until=at, since=at),
        call_amount=middle.call_amount(column),
        following_at=following,
        deposit_to_following=middle.deposit_to_cure(slice(horizon.column_at(following) + 1)),
        worst_deposit_to_following=paths.deposit_for(confidence, until=following),
    )


def breaching_steps(now: Position, idle: Projection) -> list[KnownEvent]:
    """Set each step of `idle`, the company's path with no more trading, against today's margin by itself.

    A payment counts against a company that is owed money: once paid out, that credit no longer offsets what it owes.
    """
    if now.trading_margin is None or now.trading_margin < 0:
        return []
    columns = [each.columns.start for each in idle.stretches]
    steps = []
    for column, (before, after) in zip(columns, pairwise([now, *map(idle.position, columns)]), strict=True):
        shortfall = to_cent((before.trading_margin or 0) - (after.trading_margin or 0) - now.trading_margin)
        if shortfall > 0:
            at = int(idle.timeline.horizon.ends[column])
            steps.append(KnownEvent(cause=_cause(before, after), at=at, shortfall=shortfall))
    return steps


def _cause(before: Position, after: Position) -> Literal["payment", "expiry", "limit"]:
    if after.credit_support < before.credit_support:
        return "expiry"
    return "limit" if after.pm > before.pm else "payment"
