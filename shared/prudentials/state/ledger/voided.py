"""The entries that have been voided, which the ledger keeps so that each thing's history is whole."""

from collections.abc import Mapping

from pydantic import Field

from prudentials.events.actions.action import Action
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.entries import AnyEntry
from prudentials.events.inputs.facts import Fact, folded
from prudentials.rules.register.companies import REGISTER, Company
from prudentials.runtime.state import State


class VoidedEntry(Model):
    entry: AnyEntry
    by: str
    reason: str
    at: Time | None
    alone: bool = Field(description="False when it went with the whole of its file.")


class VoidedEntries:
    def __init__(self, ledger: State) -> None:
        self._table = ledger.table("voided")

    def add(self, entries: Mapping[str, Fact], void: Action, *, alone: bool) -> None:
        who = {"by": void.by, "reason": void.reason, "at": void.received_at or void.at, "alone": alone}
        for name, entry in entries.items():
            if isinstance(entry, REGISTER) and not entry.dropped:
                key = f"{folded(entry.company_id)}\n{name}"
                self._table.put_model(key, VoidedEntry.model_validate({"entry": entry, **who}))

    def every(self) -> list[VoidedEntry]:
        return self._table.models(VoidedEntry)

    def of(self, company: Company) -> list[VoidedEntry]:
        ids = set(map(folded, company.ids))
        stored = self._table.get_many(key for key in self._table.fields() if key.partition("\n")[0] in ids)
        return [VoidedEntry.model_validate_json(each) for each in stored if each]
