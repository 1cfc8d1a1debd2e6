"""Messages that steer the chain: the clock's ticks, the bounds of a load, voids and trims."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from prudentials.events.actions.action import Action
from prudentials.events.actions.load_actions import Sender
from prudentials.events.fields import Count, Model, Name, Text, Time
from prudentials.events.inputs.facts import Fact, folded
from prudentials.events.matrix import Decimals
from prudentials.events.message import Input, Message
from prudentials.market_time import ALWAYS, Day, Instant, Span, day_at, midnight, period_of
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
    mappings: list[Name] = Field(
        [], description="The id and version of each mapping that read it.", exclude_if=lambda labels: not labels
    )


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


class LeftOut(Model):
    """Rows that the estimator or the ledger has quarantined, and that positions therefore lack."""

    letter: str
    rows: str = Field(description="What was quarantined, in words.")
    companies: list[str] | None = Field(description="The ids that the rows bear on. Null if they may bear on anyone.")
    points: list[str] = Field([], description="The points that the rows bear on, whose owners the estimator adds.")

    def bears_on(self, company_ids: Iterable[str]) -> bool:
        return self.companies is None or not set(map(folded, self.companies)).isdisjoint(map(folded, company_ids))

    @property
    def gap(self) -> str:
        return f"It leaves out {self.rows}, quarantined in the dead letter {self.letter}."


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
    left_out: list[LeftOut] = Field([], description="Set by the ledger: the quarantines that positions lack.")

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    def assessed_at(self, column: int) -> Instant:
        """Return the end of one of the tick's intervals, or the tick's own time if it has none."""
        return self.start + (column + 1) * self.span.step if self.start < self.end else self.at

    @property
    def ends_day(self) -> bool:
        """Say whether the tick's last interval is a 24:00 assessment."""
        return self.start < self.end == midnight(day_at(self.end))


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
        """Return the first day with a total of its own. Before it there is one total for each billing period."""
        return period_of(day_at(min(self.restate_from, self.closed_before)))


NEVER_TRIMMED = Trim.model_construct(at=ALWAYS, restate_from=ALWAYS, readings_from=ALWAYS, closed_before=ALWAYS)
