"""Alarms, which stand until their cause has gone, and bulletins, which are said once."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from prudentials.events.fields import Model, Time
from prudentials.market_time import Instant

Severity = Literal["critical", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("critical", "warning", "info")  # gravest first
Cause = Annotated[str, StringConstraints(pattern=r"^[a-z_]{1,40}$"), Field(description="A kind of alert.")]


class Alarm(Model):
    """A condition that a person should know of, such as a stale feed or a margin that is nearly gone."""

    kind: Literal["alarm"] = "alarm"
    id: str
    cause: Cause
    severity: Severity = "warning"
    about: str = Field(description="A company, feed or notice. Each has at most one open alarm of a cause.")
    company_id: str | None = None
    raised_at: Time
    state: Literal["raised", "cleared"] = "raised"
    message: str
    closed_at: Time | None = None
    outcome: str | None = Field(None, description="How it ended, where that needs saying.")

    @property
    def feed(self) -> str | None:
        return self.about if self.cause == "stale_feed" else None

    @property
    def opened_at(self) -> Instant:
        return self.raised_at

    @property
    def is_open(self) -> bool:
        return self.state == "raised"


class Bulletin(Model):
    """Something that has happened, and has nothing to clear."""

    kind: Literal["bulletin"] = "bulletin"
    id: str = Field(description="Made from what happened, never from an amount or the wall clock. A repeat is dropped.")
    cause: Cause
    severity: Severity
    company_id: str | None = None
    subject_id: str | None = Field(None, description="The call notice or review that it concerns.")
    at: Time
    message: str
