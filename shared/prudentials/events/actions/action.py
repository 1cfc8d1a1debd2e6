"""What every officer's action has, its outcome, and a second officer's answer to it."""

import hashlib
from typing import Annotated, ClassVar, Literal

from pydantic import Field, StringConstraints

from prudentials.events.fields import Model, Name, Time
from prudentials.events.message import Message

Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
Applier = Literal["ledger", "calls", "reviews", "alerts"]

# The fields that the chain fills in. A sender's values are replaced, and a form need not ask for them.
STAMPS = frozenset({"at", "also_by", "received_at", "needs_approval", "approved_by", "software", "loaded_at"})


def load_of(action_id: str) -> str:
    """Name the load that holds the entries of an action."""
    return hashlib.sha256(f"action/{action_id}".encode()).hexdigest()[:24]


def reference_of(load: str) -> str:
    """Make the reference that tells an officer's entry from an equal one, when the officer gives none."""
    return f"entry {load[:8]}"


class Action(Message):
    """Something that a person decided. It says who and why, acts once, and is followed by an assessment."""

    type: str
    id: Name = Field(description="Chosen by the sender. A repeat acts once.")
    by: Name
    also_by: list[Name] = Field(
        [], description="Set by the API: the other people who could have used the sender's password or token."
    )
    reason: Reason
    company_id: Name | None = None
    at: Time | None = Field(None, description="Set by the sequencer: when it takes effect, on the ledger's clock.")
    received_at: Time | None = Field(None, description="Set by the sequencer: no two actions share one.")
    needs_approval: bool = Field(False, description="Set by the sequencer.")
    approved_by: Name | None = Field(None, description="Set by the sequencer.")
    software: Name | None = Field(None, description="Set by the sequencer: the release that took it.")

    # The last service that it changes. The audit trail shows its outcome once that service has applied it.
    APPLIED_BY: ClassVar[Applier] = "ledger"
    # Whether it makes entries, which then form a load that can be voided.
    MAKES_ENTRIES: ClassVar[bool] = False
    # Whether it can improve a position or release security, and so waits where a second officer is required.
    GUARDED: ClassVar[bool] = False

    @property
    def summary(self) -> str:
        """Describe the action in one line, for the audit trail."""
        return self.type.replace("_", " ").capitalize()

    def concerns(self, company_id: str) -> bool:
        return company_id == self.company_id

    @property
    def own_load(self) -> str:
        return load_of(self.id)

    @property
    def origin(self) -> str:
        """Name the action as the source of its facts."""
        return f"entered by {self.by}"

    @property
    def own_reference(self) -> str:
        return reference_of(self.own_load)

    @property
    def people(self) -> set[str]:
        """Name everyone who could have sent the action."""
        return {name.strip().casefold() for name in (self.by, *self.also_by)}


class Outcome(Model):
    state: Literal["accepted", "refused", "awaiting_approval", "declined"]
    message: str = Field("", description="What was done, or why not and what to do instead.")


class Approve(Action):
    """Lets a waiting action take effect now. Its sender cannot approve it."""

    type: Literal["approve"] = "approve"
    action_id: Name

    @property
    def summary(self) -> str:
        return f"Approve action {self.action_id}"


class Decline(Action):
    """Discards a waiting action. Its sender may."""

    type: Literal["decline"] = "decline"
    action_id: Name

    @property
    def summary(self) -> str:
        return f"Decline action {self.action_id}"
