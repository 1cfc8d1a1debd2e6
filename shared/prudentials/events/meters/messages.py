"""What the sequencer hears of single meters, and the rounds in which it has them added up."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from prudentials.events.fields import Count, Model, Name, Text, Time
from prudentials.events.message import Input, Message
from prudentials.events.meters.blocks import Ids
from prudentials.market_time import LATEST, Day, day_at

# Stored blocks are filed by partition, so neither number can change in a system that has meters.
METER_PARTITIONS, POINT_PARTITIONS = 16, 8
WEEKS_BACK = 8  # how far an absent meter looks for a reading on the same weekday
MOST_EXAMPLES = 5
STANDING: Day = 0  # stands for the day of a block that has none, such as rows of the meters table
# A day's totals are one load, whose id is this and the date.
TOTALS_LOAD = "meter-totals-"

DayNumber = Annotated[Day, Field(ge=STANDING, le=day_at(LATEST))]
ByPartition = Annotated[list[Count], Field(min_length=METER_PARTITIONS, max_length=METER_PARTITIONS)]


class MeterDelivery(Input):
    """Says that one file's meters or readings have reached their partitions. They count from here on."""

    type: Literal["meter_delivery"] = "meter_delivery"
    file: Name = Field(description="The digest of the loaded file, by which its blocks are named.")
    member: Count = Field(0, description="Its place among the files or sheets inside that file.")
    provider: Text = Field("", description="Who sent it, by its NEM12 header.")
    known_at: Time | None = Field(None, description="It brings only the rows of the meters table with this time.")
    blocks: dict[DayNumber, ByPartition] = Field(description="How many each partition has, by day since 1970.")
    rows: Count = 0
    last_line: Count = 0

    @property
    def prefix(self) -> str:
        """Give the start of its blocks' keys."""
        return f"{self.file}/{self.member}"


class Round(Model):
    """One adding up of the meters. Every partition works from the same changes, so no total is half made."""

    id: str
    number: int
    after: int = Field(description="The last change that earlier rounds took in.")
    upto: int = Field(description="The last change that this round takes in.")
    first_day: Day = Field(description="Earlier readings are no longer kept.")
    days: dict[Day, str] = Field(description="Each with the round that last summed it, or empty to sum it afresh.")


class ProviderCount(Model):
    """Counts the meters of one metering data provider on one day."""

    provider: Text = Field(description="From the meters table, or else the NEM12 header. Empty if neither says.")
    expected: Count = Field(description="The meters that belonged to a point at any time of the day.")
    received: Count = Field(description="Those with a reading for all of that time.")


class PointCount(Model):
    """Says how much of one point's day its meters have reported."""

    point_id: Name
    providers: list[ProviderCount]
    mwh: float = Field(description="Consumed plus sent out, after each meter's loss factor.")
    estimated_mwh: float = Field(description="The part of `mwh` that stands in for absent meters.")

    @property
    def expected(self) -> int:
        return sum(each.expected for each in self.providers)

    @property
    def received(self) -> int:
        return sum(each.received for each in self.providers)

    @property
    def estimated_share(self) -> float:
        """Return the share of the point's energy that no meter reported. With no energy, it is the share of meters."""
        if self.mwh:
            return self.estimated_mwh / self.mwh
        return 1 - self.received / self.expected if self.expected else 0


class MeterCounts(Message):
    """Gives some points' counts for one day. Its `parts` replace all that its partition had given for that day."""

    type: Literal["meter_counts"] = "meter_counts"
    round: Name
    day: DayNumber
    partition: Count
    part: Count = 0
    parts: Count = 1
    points: list[PointCount]


RemarkKind = Literal["unclaimed_meters", "meter_conflict", "absent_meters", "unknown_point", "meter_totals"]


class Remark(Model):
    """Counts the meters or points of one day that a person should look at, and names a few."""

    kind: RemarkKind
    count: Count
    examples: list[Text] = Field(max_length=MOST_EXAMPLES)


def remark(kind: RemarkKind, ids: Ids) -> list[Remark]:
    """Remark on some meters or points, if there are any."""
    distinct = np.unique(ids)
    examples = [name.decode() for name in distinct[:MOST_EXAMPLES]]
    return [Remark(kind=kind, count=len(distinct), examples=examples)] if examples else []


class SubtotalsSent(Model):
    """Ends what one partition of the meters sends to one of the aggregator in a round."""

    blocks: dict[Day, int] = Field(description="How many it has sent for each day.")
    remarks: dict[Day, list[Remark]]


class MeterRemarks(Message):
    """Replaces what some partitions had remarked on for one day."""

    type: Literal["meter_remarks"] = "meter_remarks"
    round: Name
    day: DayNumber
    remarks: dict[Name, list[Remark]] = Field(description='By author, such as "meters/3".')


class RoundEnded(Message):
    """Says that one partition of the aggregator has sent all its totals for a round."""

    type: Literal["round_ended"] = "round_ended"
    round: Name
    partition: Annotated[int, Field(ge=0, lt=POINT_PARTITIONS)]
    lacking: list[DayNumber] = Field([], description="It no longer holds these days, which must be summed afresh.")
