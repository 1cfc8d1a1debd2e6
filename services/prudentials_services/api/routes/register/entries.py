"""The history of a company's register, and correcting or voiding one entry of it."""

from fastapi import APIRouter, HTTPException, Request, Response

from prudentials.events.actions.corrections import CorrectEntry, VoidEntry
from prudentials_services.api.console.features import Feature
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Ctx
from prudentials_services.api.http.access import Member
from prudentials_services.api.http.actions import add_action, add_preview
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.routes.register.rows import CompanyRows, EntryRow, Kind

router = APIRouter(tags=["Register"])
_ENTRIES = "/api/v1/companies/{company_id}/entries"


@router.get(_ENTRIES, response_model=Page[EntryRow])
def entries(
    user: Member, context: Ctx, listing: Listing, company_id: str, kind: Kind | None = None
) -> Page[EntryRow] | Response:
    """Lists a company's entries of guarantees, deposits, payments, statements, limits and defaults, newest first."""
    rows = [row for row in CompanyRows(context, company_id).entries(user) if kind in (None, row.kind)]
    return listing.answer(rows, EntryRow, f"entries-{company_id}")


@router.get("/companies/{company_id}/entries", include_in_schema=False)
def entries_page(
    user: Member, request: Request, context: Ctx, listing: Listing, company_id: str, kind: Kind | None = None
) -> Response:
    company_rows = CompanyRows(context, company_id)
    every = company_rows.entries(user)
    page = listing.page([row for row in every if kind in (None, row.kind)], 100)
    kinds = sorted({row.kind for row in every})
    return render(request, "company/register.html", position=company_rows.position, page=page, kind=kind, kinds=kinds)


@router.get("/companies/{company_id}/entries/{entry}", include_in_schema=False)
def entry_page(user: Member, request: Request, context: Ctx, company_id: str, entry: str) -> Response:
    company_rows = CompanyRows(context, company_id)
    every = company_rows.entries(user)
    if not (versions := sorted((row for row in every if row.id == entry), key=lambda row: not row.is_current)):
        raise HTTPException(404, f"{company_id} has no entry {entry}. Its register lists them.")
    row = versions[0]
    history = [each for each in every if (each.kind, each.of) == (row.kind, row.of)][:50]
    return render(request, "company/entry.html", position=company_rows.position, row=row, history=history)


for verb, action in (("correct", CorrectEntry), ("void", VoidEntry)):
    add_action(router, f"{_ENTRIES}/{{entry}}/{verb}", action)
    add_preview(router, f"{_ENTRIES}/{{entry}}/{verb}", action)

feature = Feature(router)
