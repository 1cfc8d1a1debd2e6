"""A company's default, and what is done about it."""

from datetime import date
from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.money import Dollars, show, to_cent


class Step(Model):
    """One thing that an officer recorded."""

    kind: Literal["missed_deadline", "missed_payment", "drawing", "suspension", "cure"]
    at: Time
    by: str
    reason: str
    load: str = Field(description="By which the facts that it brought can be voided.")
    notice_id: str | None = None
    period_start: date | None = None
    guarantee_id: str | None = None
    drawn: Dollars | None = None
    voided: bool = False

    @property
    def happened(self) -> str:
        return {
            "missed_deadline": f"Missed the deadline of {self.notice_id}.",
            "missed_payment": f"Missed the payment for the week of {self.period_start}.",
            "drawing": f"{show(self.drawn)} was drawn on guarantee {self.guarantee_id}.",
            "suspension": "Suspended from the market.",
            "cure": "The default is cured.",
        }[self.kind]


class Prompt(Model):
    """Something to consider because of a default (NER 3.15.11)."""

    id: str
    kind: Literal["deregister", "review_limits"]
    about: str = Field(description="A reallocation, or a company.")
    counterparty: str | None = None
    message: str
    settled_by: str | None = None
    settled_note: str | None = None
    load: str | None = Field(None, description="Of the action that settled it.")


class Default(Model):
    """While it lasts, no call notice is raised for the company."""

    id: str
    company_id: str
    recorded_at: Time
    state: Literal["in_default", "suspended", "cured", "voided"] = "in_default"
    steps: list[Step] = Field([], description="Oldest first.")
    prompts: list[Prompt] = Field([])

    @property
    def is_open(self) -> bool:
        return self.state in ("in_default", "suspended")

    @property
    def drawn(self) -> Dollars:
        return to_cent(sum(step.drawn or 0 for step in self.steps if not step.voided))

    @property
    def missed_weeks(self) -> set[date]:
        """The billing periods on whose payment this default has been recorded."""
        return {step.period_start for step in self.steps if step.period_start and not step.voided}

    @property
    def open_prompts(self) -> list[Prompt]:
        return [prompt for prompt in self.prompts if not prompt.settled_by]
