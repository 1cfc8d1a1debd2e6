"""The message that keeps Redis bounded."""

from typing import Literal, Self

from pydantic import Field, model_validator

from prudentials.events.fields import Time
from prudentials.events.message import Message
from prudentials.market_time import ALWAYS, Day, day_at, midnight, period_of


class Trim(Message):
    """Passes down the whole chain, and has each service let go of what is now kept in the record alone."""

    type: Literal["trim"] = "trim"
    at: Time = Field(description="The time of the positions from which it was decided.")
    restate_from: Time = Field(description="The start of a billing period. Earlier periods keep only their totals.")
    readings_from: Time = Field(description="Earlier readings are dropped. Those up to `restate_from` are like-days.")
    closed_before: Time = Field(description="What closed earlier is retired to the record.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.restate_from != midnight(period_of(self.first_day)) or self.readings_from > self.restate_from:
            raise ValueError("restate_from must be a Sunday at 00:00, and readings_from no later")
        return self

    @property
    def first_day(self) -> Day:
        return day_at(self.restate_from)

    @property
    def first_day_of_readings(self) -> Day:
        return day_at(self.readings_from)

    @property
    def first_day_of_totals(self) -> Day:
        """Before it there is one total for each billing period, and not for each day."""
        return period_of(day_at(min(self.restate_from, self.closed_before)))


NEVER_TRIMMED = Trim.model_construct(at=ALWAYS, restate_from=ALWAYS, readings_from=ALWAYS, closed_before=ALWAYS)
