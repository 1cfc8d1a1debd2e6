"""What every fact has: where it came from, when it was known, and which thing it is about."""

from collections.abc import Hashable
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from prudentials.events.fields import Count, Model, Name, Text, Time
from prudentials.market_time import ALWAYS, Day, Instant, date_of, day_at, midnight, period_of


def _starts_a_period(time: Instant) -> Instant:
    sunday = period_of(day_at(time))
    if time != midnight(sunday):
        raise ValueError(f"is not the start of a billing period. Give its Sunday, such as {date_of(sunday)}")
    return time


PeriodStart = Annotated[Time, AfterValidator(_starts_a_period)]
LossFactor = Annotated[float, Field(gt=0, le=5)]


def folded(name: str) -> str:
    """Return the form in which ids and references are compared, since they match whatever their letter case."""
    return name.strip().upper()


def _compared(field: str, value: Any) -> Any:
    return folded(value) if value and field.endswith(("_id", "reference", "email")) else value


def set_by_services(description: str, default: bool | None = None) -> Any:
    """Declare a field that the services set. A sender's value is dropped."""
    return Field(default, description=description, exclude_if=lambda value: value == default)


class Fact(Model):
    known_at: Time | None = Field(None, description="The row does not exist before this time.")
    revised_at: Time | None = Field(None, description="AEMO's LASTCHANGED, on a row from one of its reports.")
    line: Count | None = Field(None, description="The line of the source that the row came from.")
    load: Name | None = Field(None, description="Copied from the message.")
    source: Text = Field("", description="Copied from the message.")
    received_at: Time | None = Field(None, description="Copied from the message.")
    live: bool = set_by_services("Whether it was received once the system was live.", False)
    action_id: Name | None = set_by_services("The action that made it, if an officer entered it.")
    corrects: Name | None = set_by_services("The id of the entry that it corrects.")
    first_known: Count | None = set_by_services("When the entry that it corrects became known, in Unix seconds.")
    dropped: bool = set_by_services("Marks the fact as withdrawn, by a correction or a later register.", False)

    # The fields that say which fact a row is about. Rows that agree on them are versions of one fact.
    KEY: ClassVar[tuple[str, ...]]

    @property
    def key(self) -> tuple[Hashable, ...]:
        return tuple(_compared(name, getattr(self, name)) for name in self.KEY)

    @property
    def known(self) -> Instant:
        return self.known_at or self.received_at or ALWAYS

    @property
    def late_since(self) -> Instant:
        """Return when the row became known, by `known_at` or by live receipt. History has always been known."""
        return self.known_at or (self.place_in_history if self.live else None) or ALWAYS

    @property
    def place_in_history(self) -> Instant:
        """A correction takes the place of the entry that it corrects."""
        return self.known if self.first_known is None else self.first_known

    @property
    def is_entered(self) -> bool:
        """Say whether an officer entered the row, so that it did not come in a file or a message."""
        return self.action_id is not None

    @property
    def is_aemos(self) -> bool:
        """Say whether the row is from one of AEMO's reports that dates it, or is worked out from its reports."""
        return self.revised_at is not None

    @property
    def credit(self) -> float:
        """Return by how much the row improves the company's position, where it is money."""
        return 0

    @property
    def provenance(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name in _PROVENANCE}

    @property
    def says(self) -> dict[str, Any]:
        """Return the row's content in the form in which two rows are compared."""
        return {name: _compared(name, value) for name, value in self.content.items()} | {"dropped": self.dropped}

    @property
    def content(self) -> dict[str, Any]:
        """Return what the row says, without where it came from."""
        return {name: value for name, value in self.__dict__.items() if name not in _PROVENANCE}

    @property
    def place(self) -> str:
        return f"{self.source or 'a message'}{f' line {self.line}' if self.line else ''}"


_PROVENANCE = frozenset(Fact.model_fields)


class OfPeriod(Fact):
    period_start: PeriodStart

    @property
    def period(self) -> Day:
        return day_at(self.period_start)
