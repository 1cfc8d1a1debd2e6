"""What a source of inputs tells the sequencer about the inputs that are still to come."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from prudentials.events.fields import Count, Name, Text, Time
from prudentials.events.matrix import Decimals
from prudentials.events.message import Message


class Intake(Message):
    """Ingest says that it is running, and whether it still has files from before the clock began to catch up."""

    type: Literal["intake"] = "intake"
    since: Time | None = Field(None, description="When the clock began to catch up. Null if it has not.")
    waiting: bool = Field(False, description="False once all of those files have been published.")


class Survey(Message):
    """Describes all the readings of a batch before any is sent, so that their order cannot decide which are held."""

    type: Literal["survey"] = "survey"
    batch: Name
    topic: Name
    until: Time | None = Field(None, description="In a replay, the time to run to.")
    price_days: dict[date, Count] = Field({}, max_length=10_000, description="Five minutes with a price.")
    days: dict[date, Count] = Field({}, max_length=10_000, description="Five minutes with any reading.")
    series: list[Text] | None = Field(None, description='Each is a NEM12 suffix and a point, such as "E1 P1".')
    mw: Decimals | None = Field(None, description="For each series, its usual daily peak and least value above 0.")
    ROW_FIELDS = ("series", "mw")

    @model_validator(mode="after")
    def _has_a_row_for_each_series(self) -> Self:
        if (None if self.mw is None else self.mw.shape) != (None if self.series is None else (len(self.series), 2)):
            raise ValueError("needs two values in mw for each series")
        return self
