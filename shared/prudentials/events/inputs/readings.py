"""Blocks of interval readings: a row for each series, a column for each interval, all within one market day."""

from enum import IntEnum
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, WrapValidator, model_validator

from prudentials.arrays import Floats, Ints
from prudentials.events.fields import MAX_MW, MAX_PRICE, Count, Name, Time
from prudentials.events.matrix import Decimals, Wholes
from prudentials.events.message import Input
from prudentials.events.series_ids import SeriesIds, validate_once
from prudentials.market_time import DAY, HOUR, MINUTE, SLOT, UTC_OFFSET, Day, Instant, day_at, day_ended
from prudentials.market_time import interval_seconds as trading_interval_seconds
from prudentials.regions import REGION_ROW

MAX_BLOCK_CELLS = 60_000
# Added to the version of a firm price, which beats any that is not firm.
FIRM = 2**40

Cells = tuple[Ints | slice, slice]  # rows and columns
EVERY_CELL: Cells = slice(None), slice(None)


class Quality(IntEnum):
    """Grades metering, best first."""

    ACTUAL = 1
    MDP_ESTIMATE = 2
    MSATS_ESTIMATE = 3
    NONE = 4


class Readings(Input):
    ids: Annotated[list[Name], Field(min_length=1), WrapValidator(validate_once)] = Field(
        description="The series that the rows belong to."
    )
    first_interval: Time = Field(description="The end of the interval in the first column.")
    minutes: int = Field(ge=5, le=1440, description="The length of each reading.")
    known_at: Time | None = Field(None, description="The block does not exist before this time.")
    part: Count = Field(0, description="Orders the blocks of one load: the later one wins.")
    versions: Wholes | None = Field(None, description="AEMO's own order of revisions: the greater one wins.")
    lines: Wholes | None = Field(None, description="The line of the source that each value came from.")

    VALUE_FIELDS: ClassVar[tuple[str, ...]]

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        cls.ROW_FIELDS = ("ids", "versions", "lines", *cls.VALUE_FIELDS)

    @classmethod
    def limit(cls, minutes: int) -> float:
        """Return the greatest size of a believable value."""
        return MAX_MW

    @property
    def stream(self) -> str:
        """Name the block's stream. Blocks of one stream give versions of the same facts."""
        raise NotImplementedError

    def per_slot(self, cells: Cells = EVERY_CELL) -> Floats:
        """Return the values as [field, row, column], each for five minutes. Field 0 is NaN where blank."""
        return self._matrices()[0][cells][np.newaxis]

    @property
    def seconds(self) -> int:
        return self.minutes * MINUTE

    @property
    def start(self) -> Instant:
        return self.first_interval - self.minutes * MINUTE

    @property
    def end(self) -> Instant:
        for name in self.VALUE_FIELDS:
            if (values := getattr(self, name)) is not None:
                return self.first_interval + self.minutes * MINUTE * int(values.shape[1] - 1)
        return self.start

    @property
    def day(self) -> Day:
        return day_at(self.first_interval - self.minutes * MINUTE)

    def _matrices(self) -> list[Floats]:
        return [values for name in self.VALUE_FIELDS if (values := getattr(self, name)) is not None]

    @model_validator(mode="after")
    def _is_one_days_grid(self) -> Self:
        matrices = self._matrices()
        if not matrices or not matrices[0].size:
            raise ValueError(f"has no values. Give {' or '.join(self.VALUE_FIELDS)}")
        shape = (len(self.ids), matrices[0].shape[1])
        if any(matrix is not None and matrix.shape != shape for matrix in (*matrices, self.versions, self.lines)):
            raise ValueError("needs a row for each id, and the same number of columns, in every matrix")
        if matrices[0].size > MAX_BLOCK_CELLS:
            raise ValueError(f"holds more than {MAX_BLOCK_CELLS:,} readings. Split it by id")
        if len(SeriesIds.of(self.ids).as_set) < len(self.ids):
            raise ValueError("names an id twice")
        if self.seconds % SLOT or DAY % self.seconds or (self.first_interval + UTC_OFFSET) % self.seconds:
            raise ValueError("needs minutes that are a multiple of 5 and divide a day, and intervals that end on them")
        if day_ended(self.end) != self.day:
            raise ValueError("runs past midnight. Split it by market day")
        if any(np.count_nonzero(np.abs(matrix) > self.limit(self.minutes)) for matrix in matrices):
            raise ValueError(f"holds a value beyond ±{self.limit(self.minutes):,.0f}. Check the unit")
        return self


class Regional(Readings):
    """Readings by region. Five-minute ones from before five-minute settlement are dispatch figures."""

    VALUE_FIELDS: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="after")
    def _is_by_region_and_interval(self) -> Self:
        if unknown := [region for region in self.ids if region not in REGION_ROW]:
            raise ValueError(f"names {unknown[0]}, which is not a region")
        if self.seconds not in (SLOT, trading_interval_seconds(self.day)):
            raise ValueError("needs minutes to be 5, or 30 before 2021-10-01")
        return self


class Prices(Regional):
    """Regional reference prices."""

    type: Literal["prices"] = "prices"
    rrp: Decimals = Field(description="$/MWh, without GST.")
    VALUE_FIELDS = ("rrp",)

    @classmethod
    def limit(cls, minutes: int) -> float:
        return MAX_PRICE

    @property
    def stream(self) -> str:
        return f"price/{self.minutes}"


class Demand(Regional):
    """Regional demand, which scales like-days."""

    type: Literal["demand"] = "demand"
    mw: Decimals
    VALUE_FIELDS = ("mw",)

    @property
    def stream(self) -> str:
        return f"demand/{self.minutes}"


class Scada(Readings):
    """The output of units, or the load at transmission nodes."""

    type: Literal["scada"] = "scada"
    mw: Decimals
    VALUE_FIELDS = ("mw",)

    @property
    def stream(self) -> str:
        return "scada"


class EnergyReadings(Readings):
    VALUE_FIELDS: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def limit(cls, minutes: int) -> float:
        return MAX_MW * minutes * MINUTE / HOUR


class Metering(EnergyReadings):
    """Whole points' metering, of one quality. A blank beside a filled value is 0."""

    type: Literal["metering"] = "metering"
    quality: Literal["actual", "mdp_estimate", "msats_estimate"] = "actual"
    settled: bool = Field(False, description="It is from a settlement run.", exclude_if=lambda value: not value)
    consumed_mwh: Decimals | None = None
    sent_out_mwh: Decimals | None = None
    ufe_mwh: Decimals | None = None
    VALUE_FIELDS = ("consumed_mwh", "sent_out_mwh", "ufe_mwh")

    @property
    def stream(self) -> str:
        return f"metering/{self.quality}"

    def per_slot(self, cells: Cells = EVERY_CELL) -> Floats:
        matrices = [getattr(self, name) for name in self.VALUE_FIELDS]
        given = {field: matrix[cells] for field, matrix in enumerate(matrices) if matrix is not None}
        fields = np.zeros((len(matrices), *next(iter(given.values())).shape))
        blank = np.ones(fields.shape[1:], np.bool_)
        for field, values in given.items():
            unknown = np.isnan(values)
            np.multiply(values, SLOT / self.seconds, out=fields[field], where=~unknown)
            if self.VALUE_FIELDS[field] != "ufe_mwh":
                blank &= unknown
        fields[0][blank] = np.nan
        return fields


class Channel(EnergyReadings):
    """One NEM12 channel of some meters. A point's E channels add up to its consumption, and its B channels to
    what it sent out."""

    type: Literal["channel"] = "channel"
    suffix: Annotated[str, Field(pattern=r"^[EB][0-9A-Z]?$")]
    mwh: Decimals
    qualities: Wholes = Field(description="1 actual, 2 the MDP's estimate, 3 MSATS's estimate, 4 null.")
    VALUE_FIELDS = ("mwh", "qualities")

    @model_validator(mode="after")
    def _has_known_qualities(self) -> Self:
        if self.qualities.min() < Quality.ACTUAL or self.qualities.max() > Quality.NONE:
            raise ValueError("needs qualities from 1 to 4")
        return self

    @property
    def stream(self) -> str:
        return f"channel/{self.suffix}"

    def per_slot(self, cells: Cells = EVERY_CELL) -> Floats:
        return np.stack([self.mwh[cells] * (SLOT / self.seconds), self.qualities[cells]])


# In place of a quality, for a point of the meters table that has no meter: since its first one, or before that.
NO_METERS, NO_METERS_YET = 0, -1
METER_TOTALS = "metering/meters"


class MeterTotals(EnergyReadings):
    """The sums of some points' meters. A later round's sums replace these, whatever their quality."""

    type: Literal["meter_totals"] = "meter_totals"
    round: Name
    consumed_mwh: Decimals
    sent_out_mwh: Decimals
    qualities: Wholes = Field(description="As in a channel, or 0 with no meter, or −1 before the point's first.")
    VALUE_FIELDS = ("consumed_mwh", "sent_out_mwh", "qualities")

    @property
    def stream(self) -> str:
        return METER_TOTALS

    def per_slot(self, cells: Cells = EVERY_CELL) -> Floats:
        mwh = (matrix[cells] * (SLOT / self.seconds) for matrix in (self.consumed_mwh, self.sent_out_mwh))
        return np.stack([*mwh, self.qualities[cells]])

    def replaces(self, other: Input) -> bool:
        if not isinstance(other, MeterTotals) or self.versions is None or other.versions is None:
            return False
        is_within = self.start <= other.start and other.end <= self.end and set(other.ids) <= set(self.ids)
        return is_within and bool(other.versions.max() < self.versions.min())
