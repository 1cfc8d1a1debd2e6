"""The audit trail: who did what, when and why."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from pydantic import BeforeValidator

from prudentials.state.trims import last_trim
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.app.credit.audit import AuditRow, between, matching

router = APIRouter(tags=["Audit"])


_Day = Annotated[date | None, BeforeValidator(lambda typed: typed or None)]  # a form sends an empty field too


@dataclass
class AuditFilter:
    company_id: str = ""
    search: Annotated[str, Query(description="Words, ids or references, all of which must be found.")] = ""
    first: Annotated[_Day, Query(alias="from", description="The first market day.")] = None
    last: Annotated[_Day, Query(alias="to", description="The last market day, which counts too.")] = None

    def rows(self, context: Context) -> list[AuditRow]:
        rows = between(map(AuditRow.of, context.views.audit.entries(self.company_id or None)), self.first, self.last)
        return matching(rows, self.search, context.credit.book) if self.search else rows

    @property
    def query(self) -> str:
        given = {"company_id": self.company_id, "search": self.search, "from": self.first, "to": self.last}
        return urlencode({name: value for name, value in given.items() if value})


Wanted = Annotated[AuditFilter, Depends()]


@router.get("/api/v1/audit", response_model=Page[AuditRow])
def audit(_: Viewer, context: Ctx, listing: Listing, wanted: Wanted) -> Page[AuditRow] | Response:
    """Lists every action, accepted or not, newest first."""
    return listing.answer(wanted.rows(context), AuditRow, "audit-trail")


@router.get("/api/v1/audit/{action_id}")
def audit_entry(_: Viewer, context: Ctx, action_id: str) -> AuditRow:
    """Returns one action. Ask here for the outcome of an action that was answered with 202."""
    if entry := context.views.audit.get(action_id):
        return AuditRow.of(entry)
    raise HTTPException(404, f"No action {action_id} has reached the ledger.")


@router.get("/audit", include_in_schema=False)
def audit_page(_: Viewer, request: Request, context: Ctx, listing: Listing, wanted: Wanted) -> Response:
    page, kept_from = listing.page(wanted.rows(context), 50), last_trim(context.views.ledger).closed_before
    return render(request, "audit.html", page=page, wanted=wanted, kept_from=kept_from)


feature = Feature(router, links=[Link("Audit trail", "/audit", "System", 10)])
