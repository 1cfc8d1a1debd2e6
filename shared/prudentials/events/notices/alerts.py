"""What people are told, and their answer that they have seen it."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from prudentials.events.actions.action import Action
from prudentials.events.fields import Model, Time
from prudentials.events.notices.alarms import Cause, Severity
from prudentials.money import Dollars
from prudentials.wording import count_of

MOST_ACKNOWLEDGED = 1000
AlertIds = Annotated[
    list[Annotated[str, StringConstraints(min_length=1, max_length=300)]],
    Field(min_length=1, max_length=MOST_ACKNOWLEDGED),
]


class Alert(Model):
    """One step in the life of a call notice, review or alarm, or a bulletin."""

    id: str = Field(description="The subject's own id when it opens, then such as ID:met. Never changes.")
    at: Time
    cause: Cause
    severity: Severity
    title: str = Field(description="The same for every alert of its cause and step, so that they can be grouped.")
    message: str
    company_id: str | None = None
    subject_id: str
    clears: Severity | None = Field(None, description="If it ends something, how grave that was.")
    figures: dict[str, Dollars | None] = Field({}, description="Of a call notice or review.")


class Acknowledgement(Model):
    by: str
    at: Time
    reason: str


class Acknowledge(Action):
    """Says that a person has seen some alerts, which stops their escalation."""

    type: Literal["acknowledge"] = "acknowledge"
    alert_ids: AlertIds
    APPLIED_BY = "alerts"

    @property
    def summary(self) -> str:
        alerts = self.alert_ids
        return (
            f"Acknowledge the alert {alerts[0]}"
            if len(alerts) == 1
            else f"Acknowledge {count_of(len(alerts), 'alert')}"
        )
