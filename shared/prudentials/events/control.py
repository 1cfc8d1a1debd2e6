"""Messages that steer the chain: the clock's ticks, the bounds of a load, and voids."""

from typing import Literal

from pydantic import Field

from prudentials.events.actions import Action
from prudentials.events.facts import Fact
from prudentials.events.fields import Count, Model, Name, Text, Time
from prudentials.events.message import Input, Message
from prudentials.events.uploads import Sender
from prudentials.market_time import Span, day_at, midnight
from prudentials.regions import Region


class Problem(Model):
    """Something in the inputs that a person should look at."""

    kind: Name
    message: str


class Receipt(Input):
    """Describes a file that was loaded."""

    type: Literal["receipt"] = "receipt"
    load: Name
    contents: Text = ""
    problems: list[Problem] = Field([], max_length=200)


class Barrier(Message):
    """Sent on every market topic before and after a set of files, so that the clock waits for all of them."""

    type: Literal["barrier"] = "barrier"
    batch: Name
    topic: Name
    edge: Literal["begin", "end"]
    until: Time | None = Field(None, description="In a replay, the time to run to.")
    sender: Sender | None = Field(None, description="Who or what is sending the files.")


class Void(Action):
    """Withdraws a load, or some of its rows. The journal keeps both the mistake and its correction."""

    type: Literal["void"] = "void"
    load: Name
    source: Text | None = Field(None, description="Limits it to one file of a zip, or one sheet of a workbook.")
    lines: list[Count] = Field([], max_length=10_000, description="Empty for every line.")
    loaded_at: Time | None = Field(None, description="Set by the sequencer, unless the load was part of the history.")
    GUARDED = True

    @property
    def summary(self) -> str:
        part = f"{len(self.lines):,} of the lines of " if self.lines else ""
        return f"Void {part}{f'{self.source} in ' if self.source else ''}load {self.load}"

    def covers(self, load: str | None, source: str) -> bool:
        return load == self.load and self.source in (None, source)

    def withdraws(self, fact: Fact) -> bool:
        return self.covers(fact.load, fact.source) and (not self.lines or fact.line in self.lines)


class Repriced(Model):
    """Real prices have come for intervals that were assessed on assumed ones."""

    regions: list[Region]
    start: Time = Field(description="Of the first such interval.")
    end: Time = Field(description="Of the last.")


class Tick(Message):
    """Closes the intervals that end after `start`, up to `end`. With none, it asks for fresh positions as of `at`."""

    type: Literal["tick"] = "tick"
    opened: Time = Field(description="When the ledger opened.")
    start: Time
    end: Time
    at: Time = Field(description="The time at which security and payments are taken. Never before `end`.")
    assess: bool = Field(True, description="False when positions are only restated, so that no notice can change.")
    history: bool = Field(False, description="True before the go-live time, when nobody is alerted.")
    missing_feeds: list[Name] = Field([], description="The feeds that had not arrived when the clock moved on.")
    confirm_after: Time | None = Field(None, description="A debt due after this stays until its payment is confirmed.")
    action_id: Name | None = Field(None, description="The action that prompted this assessment, if one did.")
    held: dict[Name, str] = Field({}, description="Why each load is held for an officer; the oldest 20.")
    repriced: Repriced | None = Field(None, description="Those assessments are made again before this one.")

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    @property
    def ends_day(self) -> bool:
        """Whether its last interval is a 24:00 assessment."""
        return self.start < self.end == midnight(day_at(self.end))
