"""Actions that keep the list of companies, their contacts, and the limits on guarantors."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StringConstraints

from prudentials.events.actions.action import Action
from prudentials.events.fields import MAX_MW, Email, Name, PositiveAmount
from prudentials.events.inputs.facts import Category, ParticipantStage
from prudentials.money import show

Typed = Annotated[Name, BeforeValidator(lambda text: text.strip() if isinstance(text, str) else text)]
Ids = Annotated[
    list[Typed],
    BeforeValidator(lambda ids: re.findall(r"[^,;\s]+", ids) if isinstance(ids, str) else ids),
    Field(max_length=100),
]


class CompanyDetails(Action):
    """The category decides how limits are determined, and a participant id can bring reallocations with it."""

    company_id: Typed
    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
    category: Category
    stage: ParticipantStage
    capacity_mw: Annotated[float, Field(ge=0, le=MAX_MW)] | None = None
    participant_ids: Ids = Field([], description="Further ids under which it trades. Those that it has are kept.")
    MAKES_ENTRIES = GUARDED = True


class AddCompany(CompanyDetails):
    """Adds a company to the participants. It is unassessed until it has limits or credit support."""

    type: Literal["add_company"] = "add_company"
    stage: ParticipantStage = "new"

    @property
    def summary(self) -> str:
        return f"Add the company {self.name}, as {self.stage} {self.category}"


class ChangeCompany(CompanyDetails):
    """Replaces a company's name, category, stage and capacity. Its limits stay until they are next determined."""

    type: Literal["change_company"] = "change_company"

    @property
    def summary(self) -> str:
        return f"Set the company's details to {self.name}, {self.stage} {self.category}"


class ContactAction(Action):
    company_id: Name
    email: Email
    MAKES_ENTRIES = True


class SaveContact(ContactAction):
    """Adds a contact, or replaces the one that has this address."""

    type: Literal["save_contact"] = "save_contact"
    contact_name: Typed | None = None
    job_title: Typed | None = None
    phone: Typed | None = None
    letters: bool = True
    reports: bool = True
    instead_of: Email | None = Field(None, description="The contact's earlier address, which is removed.")

    @property
    def summary(self) -> str:
        return f"Save the contact {self.email}"


class RemoveContact(ContactAction):
    """Removes a contact, who then gets no more letters or reports."""

    type: Literal["remove_contact"] = "remove_contact"

    @property
    def summary(self) -> str:
        return f"Remove the contact {self.email}"


class SetIssuerLimit(Action):
    """Sets the most credit support to hold from one guarantor. It warns, and never makes a guarantee count for less."""

    type: Literal["set_issuer_limit"] = "set_issuer_limit"
    issuer: Typed
    amount: PositiveAmount | None = Field(None, description="Left out, the parameter `issuer_share` applies again.")
    MAKES_ENTRIES = True

    @property
    def summary(self) -> str:
        if self.amount is None:
            return f"Remove the limit on guarantees from {self.issuer}"
        return f"Limit guarantees from {self.issuer} to {show(self.amount, cents=False)}"
