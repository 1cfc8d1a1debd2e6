"""One finished billing week, as a CFO asks about it: what it cost, and how near it came to the limit."""

from datetime import date

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.money import Dollars


class TradingDay(Model):
    day: date
    energy: Dollars = Field(description="Like the next two, positive when it is a cost.")
    reallocations: Dollars
    other: Dollars = Field(description="Fees, ancillary services, revisions and other amounts.")
    outstandings: Dollars | None = Field(description="At 24:00, as then published.")
    trading_margin: Dollars | None


class WeekInReview(Model):
    period_start: date
    cost: Dollars = Field(description="Energy, reallocations and other amounts, by our own figures.")
    cost_week_before: Dollars | None
    least_margin: Dollars | None
    least_margin_at: Time | None
    call_notices: int = Field(description="How many were raised.")
    days: list[TradingDay]
