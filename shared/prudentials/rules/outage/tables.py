"""The base data and dispatch that an outage is estimated from (5.2.1(d)): their tables, and a week as matrices."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from prudentials.arrays import Flags, Floats
from prudentials.errors import RefusedError
from prudentials.events.fields import MAX_MW, Amount, Name, SeriesId, Text, Time
from prudentials.events.inputs.facts import PeriodStart
from prudentials.market_time import (
    DAY,
    MINUTE,
    SLOT,
    UTC_OFFSET,
    Day,
    Span,
    date_of,
    day_ended,
    interval_seconds,
    midnight,
    period_of,
    show_time,
)
from prudentials.regions import REGION_ROW, Region
from prudentials.rules.command_rows import CommandRow
from prudentials.rules.energy import series
from prudentials.wording import some_of

WEEK_SLOTS = 7 * DAY // SLOT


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


@dataclass(frozen=True)
class Week:
    start: Day
    step: int  # seconds in a column

    def amounts(self, rows: Iterable[BaseAmount]) -> dict[tuple[str, ...], Floats]:
        """Give the week's dollars, by company and kind."""
        slots = self._slots((row, row.trading_amount * SLOT / row.seconds) for row in rows)
        self._refuse_gaps(slots, "base_amounts")
        return {name: self._columns(values).sum(axis=1) for name, values in slots.items()}

    def dispatch(self, rows: Iterable[Dispatch]) -> dict[tuple[str, str], Floats]:
        """Give the week's dispatch in MW, by company and region."""
        slots = self._slots((row, row.dispatch_mw) for row in rows)
        self._refuse_gaps(slots, "dispatch")
        totals: dict[tuple[str, str], Floats] = {}
        for (company, region, _), values in slots.items():
            totals[company, region] = totals.get((company, region), 0) + self._columns(values).mean(axis=1)
        return totals

    def prices(self, blocks: series.Blocks, regions: Iterable[str]) -> dict[str, Floats]:
        days = [Span.of_day(day) for day in range(self.start, self.start + 7)]
        slots = np.hstack([np.repeat(series.prices(blocks, span), span.step // SLOT, axis=1) for span in days])
        for region in regions:
            if (missing := np.isnan(slots[REGION_ROW[region]])).any():
                raise RefusedError(f"{region} has no price {self._when(missing)}. Add a price file that covers them.")
        return {region: self._columns(slots[REGION_ROW[region]]).mean(axis=1) for region in regions}

    def _columns(self, slots: Floats) -> Floats:
        return slots.reshape(-1, self.step // SLOT)

    def _slots(self, rows: Iterable[tuple[OfInterval, float]]) -> dict[tuple[str, ...], Floats]:
        """Spread rows over the week's slots, by series, in the order of the series' names."""
        slots: dict[tuple[str, ...], Floats] = {}
        for row, value in rows:
            if row.series not in slots:
                slots[row.series] = np.full(WEEK_SLOTS, np.nan)
            last = (row.interval_end - midnight(self.start)) // SLOT
            covered = slots[row.series][last - row.seconds // SLOT : last]
            if not np.isnan(covered).all():
                raise row.refusal(f"it overlaps another row of {_named(row.series)}. Check their minutes")
            covered[:] = value
        return dict(sorted(slots.items()))

    def _refuse_gaps(self, slots: Mapping[tuple[str, ...], Floats], table: str) -> None:
        for name, values in slots.items():
            if (missing := np.isnan(values)).any():
                raise RefusedError(
                    f"{_named(name)} has no row in {table} {self._when(missing)}. Add them, with 0 for none."
                )

    def _when(self, missing: Flags) -> str:
        starts = np.flatnonzero(missing) * SLOT
        dates = some_of({str(date_of(self.start + start // DAY)) for start in starts.tolist()}, 7)
        return f"for some intervals on {dates}, starting at {show_time(midnight(self.start) + int(starts[0]))}"


def _named(series_name: tuple[str, ...]) -> str:
    return f"{series_name[0]} ({', '.join(filter(None, series_name[1:]))})"
