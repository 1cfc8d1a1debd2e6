"""The audit trail as it is listed and searched."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any, Literal

from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.actions.action import STAMPS, reference_of
from prudentials.events.fields import Model, Time
from prudentials.market_time import day_at, day_number
from prudentials.rules.register.versions import FactBook
from prudentials.state.ledger.audit import AuditEntry

_REFERENCES = ("reference", "guarantee_id", "reallocation_id")


class AuditRow(Model):
    number: int = Field(description="From 1, in the order of the journal.")
    id: str
    at: Time | None = Field(description="When it was sent.")
    by: str
    type: str
    company_id: str | None
    summary: str
    reason: str
    state: Literal["accepted", "refused", "awaiting_approval", "declined", "pending"]
    outcome: str = Field(description="What was done, or why not.")
    approved_by: str | None
    approved_at: Time | None
    load: str | None = Field(description="The load that it brought, by which it can be voided.")
    details: dict[str, Any] = Field(description="The action's other fields.")

    @classmethod
    def of(cls, entry: AuditEntry) -> "AuditRow":
        action, outcome = entry.action, entry.outcome
        shown = {"id", "by", "type", "company_id", "reason", "approved_by"}
        return cls(
            **action.model_dump(include=shown),
            number=entry.number,
            at=action.received_at or action.at,
            approved_at=action.at if action.approved_by else None,
            summary=entry.summary,
            state=outcome.state if outcome else "pending",
            outcome=outcome.message if outcome else "",
            load=action.own_load if action.MAKES_ENTRIES and outcome and outcome.state == "accepted" else None,
            details=action.model_dump(mode="json", exclude={"v", *shown, *STAMPS}, exclude_none=True),
        )


def between(rows: Iterable[AuditRow], first: date | None, last: date | None) -> list[AuditRow]:
    """Keep the actions that were sent or approved on these market days, of which both ends count."""
    if first and last and first > last:
        raise RefusedError(f"{first} is after {last}. Give the earlier date first.")
    days = range(day_number(first or date.min), day_number(last or date.max) + 1)
    return [row for row in rows if any(day_at(time) in days for time in (row.at or 0, row.approved_at or row.at or 0))]


def matching(rows: Iterable[AuditRow], search: str, book: FactBook) -> list[AuditRow]:
    """Keep the actions that hold every word. An upload holds the references of the rows that it brought."""
    references: dict[str | None, list[str]] = defaultdict(list)
    for _, entry in book.every_version():
        references[entry.load] += filter(None, (getattr(entry, name, None) for name in _REFERENCES))

    def text(row: AuditRow) -> str:
        loads = filter(None, (row.load, row.details.get("load"), *row.details.get("loads", ())))
        brought = [word for load in loads for word in (load, reference_of(load), *references[load])]
        said = row.model_dump(exclude={"number", "at", "approved_at", "details"}).values()
        return " ".join(str(each) for each in (*said, *row.details.values(), *brought) if each).casefold()

    words = search.casefold().split()
    return [row for row in rows if all(map(text(row).__contains__, words))]
