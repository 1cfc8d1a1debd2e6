"""Actions that put one entry right, or withdraw it."""

from typing import Literal

from pydantic import Field

from prudentials.events.actions.action import Action
from prudentials.events.fields import Amount, Name, PositiveAmount, Time


class EntryAction(Action):
    company_id: Name
    entry: Name = Field(description="Its id, from the company's entries.")
    GUARDED = True


class VoidEntry(EntryAction):
    """Withdraws an entry as if it had never been made, from every load that holds it."""

    type: Literal["void_entry"] = "void_entry"

    @property
    def summary(self) -> str:
        return f"Void entry {self.entry}"


class CorrectEntry(EntryAction):
    """Puts an entry's figures right, as if it had always had them. A field that is left out stays as it is."""

    type: Literal["correct_entry"] = "correct_entry"
    amount: Amount | None = Field(None, description="Signed as the entry is.")
    dated: Time | None = Field(None, description="When the money moved, or the guarantee or limits start.")
    valid_to: Time | None = Field(None, description="When a guarantee expires.")
    never_expires: bool = Field(False, description="Removes a guarantee's expiry.")
    reference: Name | None = None
    deposit_applied: PositiveAmount | None = Field(None, description="Of a statement.")
    checked: bool = Field(False, description="Uses a statement that is held.")
    osl: Amount | None = None
    pm: PositiveAmount | None = None
    mcl: PositiveAmount | None = None
    MAKES_ENTRIES = True

    @property
    def summary(self) -> str:
        return f"Correct entry {self.entry}"
