"""What every officer's action has, and what became of one."""

import hashlib
from typing import Annotated, ClassVar, Literal

from pydantic import Field, StringConstraints

from prudentials.events.facts import Fact
from prudentials.events.fields import Model, Name, Time
from prudentials.events.message import Message

Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
Decider = Literal["ledger", "calls", "reviews", "alerts"]

# The fields that the chain fills in. A sender's values are replaced, and a form need not ask for them.
STAMPS = frozenset({"at", "also_by", "received_at", "needs_approval", "approved_by", "software", "loaded_at"})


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
    approved_by: Name | None = Field(None, description="Set by the ledger.")
    software: Name | None = Field(None, description="Set by the sequencer: the release that took it.")

    # The service that accepts or refuses it. Facts are taken by the ledger, before any later service sees them.
    DECIDER: ClassVar[Decider] = "ledger"
    # Whether it can bring facts, which then form a load that can be voided.
    BRINGS_FACTS: ClassVar[bool] = False

    @property
    def summary(self) -> str:
        """One line for the audit trail."""
        return self.type.replace("_", " ").capitalize()

    @property
    def is_guarded(self) -> bool:
        """Whether a second officer must approve it, where the deployment asks for that."""
        return False

    @property
    def own_load(self) -> str:
        return hashlib.sha256(f"action/{self.id}".encode()).hexdigest()[:24]

    @property
    def origin(self) -> str:
        """The source of its facts."""
        return f"entered by {self.by}"

    def facts(self) -> list[Fact]:
        """Rows for the ledger, once `at` is set. Never points, parameters or billing dates, which estimates need."""
        return []


class Outcome(Model):
    state: Literal["accepted", "refused", "awaiting_approval", "declined"]
    message: str = Field("", description="What was done, or why not and what to do instead.")
