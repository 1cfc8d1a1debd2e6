"""The base data kept apart from the settlement systems (5.2.1(d)), and the dispatch of the weeks to estimate."""

from collections.abc import Hashable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from prudentials.events.fields import MAX_MW, Amount, Name, SeriesId, Text, Time
from prudentials.events.inputs.facts import PeriodStart
from prudentials.market_time import DAY, MINUTE, SLOT, UTC_OFFSET, Day, day_ended, interval_seconds, period_of
from prudentials.regions import Region
from prudentials.rules.command_rows import CommandRow


class OfInterval(CommandRow):
    company_id: Name
    interval_end: Time
    minutes: Annotated[int, Field(ge=5, le=1440)] | None = None

    @property
    def seconds(self) -> int:
        return self.minutes * MINUTE if self.minutes else interval_seconds(day_ended(self.interval_end))

    @property
    def week(self) -> Day:
        return period_of(day_ended(self.interval_end))

    @property
    def series(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def key(self) -> tuple[Hashable, ...]:
        return *self.series, self.interval_end

    @model_validator(mode="after")
    def _is_on_the_grid(self) -> Self:
        seconds = self.seconds
        if seconds % SLOT or DAY % seconds:
            raise ValueError('"minutes" must be a multiple of 5 that divides a day, such as 5, 30 or 360. Correct it')
        if (self.interval_end + UTC_OFFSET) % seconds:
            raise ValueError(f'"interval_end" does not end a {seconds // MINUTE}-minute interval. Correct it')
        return self


class BaseAmount(OfInterval):
    """A row gives CABp, GABp or RABp. A longer row is spread evenly over its trading intervals."""

    kind: Literal["customer", "generator", "residue"]
    trading_amount: Amount

    @property
    def series(self) -> tuple[str, ...]:
        return self.company_id, self.kind


class Dispatch(OfInterval):
    """A row gives GDBp or GDEp, with the reference region r. A company's units add up."""

    region: Region
    dispatch_mw: Annotated[float, Field(ge=-MAX_MW, le=MAX_MW)]
    unit_id: SeriesId | None = None

    @property
    def series(self) -> tuple[str, ...]:
        return self.company_id, self.region, self.unit_id or ""


class WeeklyAmount(CommandRow):
    """A row gives MTBp, or a residue that is known only for the whole week."""

    company_id: Name
    period_start: PeriodStart
    kind: Literal["transfer", "residue"] = "transfer"
    description: Text = ""
    weekly_amount: Amount
    KEY = ("company_id", "period_start", "kind", "description")


TABLES: dict[str, type[CommandRow]] = {
    "base_amounts": BaseAmount,
    "base_weekly_amounts": WeeklyAmount,
    "dispatch": Dispatch,
}
