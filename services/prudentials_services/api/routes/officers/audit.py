"""The audit trail: who did what, when and why."""

from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field

from prudentials.events.actions.action import STAMPS
from prudentials.events.fields import Model, Time
from prudentials.state.ledger.audit import AuditEntry
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Audit"])


class AuditRow(Model):
    number: int = Field(description="From 1, in the order of the journal.")
    id: str
    at: Time | None
    by: str
    type: str
    company_id: str | None
    summary: str
    reason: str
    state: Literal["accepted", "refused", "awaiting_approval", "declined", "pending"]
    outcome: str = Field(description="What was done, or why not.")
    approved_by: str | None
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
            summary=entry.summary,
            state=outcome.state if outcome else "pending",
            outcome=outcome.message if outcome else "",
            load=action.own_load if action.MAKES_ENTRIES and outcome and outcome.state == "accepted" else None,
            details=action.model_dump(mode="json", exclude={"v", *shown, *STAMPS}, exclude_none=True),
        )


def _rows(context: Context, company_id: str, search: str) -> list[AuditRow]:
    rows = map(AuditRow.of, context.views.audit.entries(company_id or None))
    words = search.casefold().split()
    return [row for row in rows if all(word in _text(row) for word in words)]


def _text(row: AuditRow) -> str:
    return f"{row.by} {row.company_id or ''} {row.summary} {row.reason} {row.state} {row.outcome}".casefold()


@router.get("/api/v1/audit", response_model=Page[AuditRow])
def audit(
    _: Viewer, context: Ctx, listing: Listing, company_id: str = "", search: str = ""
) -> Page[AuditRow] | Response:
    """Lists every action, accepted or not, newest first."""
    return listing.answer(_rows(context, company_id, search), AuditRow, "audit-trail")


@router.get("/api/v1/audit/{action_id}")
def audit_entry(_: Viewer, context: Ctx, action_id: str) -> AuditRow:
    """Returns one action. Ask here for the outcome of an action that was answered with 202."""
    if entry := context.views.audit.get(action_id):
        return AuditRow.of(entry)
    raise HTTPException(404, f"No action {action_id} has reached the ledger.")


@router.get("/audit", include_in_schema=False)
def audit_page(
    _: Viewer, request: Request, context: Ctx, listing: Listing, company_id: str = "", search: str = ""
) -> Response:
    page = listing.page(_rows(context, company_id, search), 50)
    return render(request, "audit.html", page=page, company_id=company_id, search=search)


feature = Feature(router, links=[Link("Audit trail", "/audit", "System", 10)])
