"""The list of companies, each one's details and contacts, and what a new one still needs."""

from typing import NamedTuple

from fastapi import APIRouter, Request, Response
from pydantic import Field

from prudentials.events.actions.company_actions import AddCompany, ChangeCompany, RemoveContact, SaveContact
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import Category, ParticipantStage
from prudentials.market_time import NEVER, Instant
from prudentials.money import show
from prudentials.rules.limits.decisions import next_limits, shortfall_at
from prudentials.rules.register.companies import Company
from prudentials.state.ledger.books import Credit
from prudentials.state.ledger.totals import Totals
from prudentials.users.accounts import Users
from prudentials_services.api.console.features import Feature, Link, Panel, is_operators
from prudentials_services.api.console.filters import company_path
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Viewer
from prudentials_services.api.http.actions import add_action
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.routes.companies.letters import letter_rows
from prudentials_services.api.routes.register.limits import now_of

router = APIRouter(tags=["Companies and contacts"])
_COMPANY = "/api/v1/companies/{company_id}"


class ContactRow(Model):
    """Its columns are those of the contacts table, so a download can be corrected and loaded."""

    company_id: str
    email: str
    contact_name: str | None
    job_title: str | None
    phone: str | None
    letters: bool
    reports: bool


class DirectoryRow(Model):
    company_id: str
    name: str | None
    category: Category | None = Field(description="Null if it is not among the participants.")
    stage: ParticipantStage | None
    participant_ids: list[str]
    letters_go_to: list[str]
    still_needs: list[str] = Field(description="Of its details, a contact, limits, and credit support for its MCL.")


class OnboardingStep(NamedTuple):
    need: str
    is_done: bool
    how: str
    link: str | None = None


def _essentials(company: Company, credit: Credit, now: Instant) -> list[OnboardingStep]:
    here, coming = company_path(company.id), next_limits(company, now)
    when = now if company.limits_at(now) or not coming else coming.valid_from or NEVER
    short = shortfall_at(company, when)
    to_lodge = f"Record {show(short)} more of guarantees or cash." if short else "Record its guarantees or cash."
    return [
        OnboardingStep("details", bool(company.participant), "Give its name, category and stage."),
        OnboardingStep("a contact", bool(credit.addresses(company.id, "letters")), "Add who is to get its letters."),
        OnboardingStep("limits", bool(company.limits), "Determine and approve them.", f"{here}/limits/preview"),
        OnboardingStep("credit support", bool(company.limits) and not short, to_lodge, here),
    ]


def _directory(context: Context) -> list[DirectoryRow]:
    credit, tick = context.credit, context.views.tick
    return [
        DirectoryRow(
            company_id=company.id,
            name=company.name,
            category=company.participant and company.participant.category,
            stage=company.participant and company.participant.stage,
            participant_ids=sorted(company.participant_ids),
            letters_go_to=credit.addresses(company.id, "letters"),
            still_needs=[
                step.need for step in _essentials(company, credit, tick.at if tick else 0) if not step.is_done
            ],
        )
        for company in credit.companies.values()
    ]


def _contacts(credit: Credit, company_id: str) -> list[ContactRow]:
    rows = credit.contacts.get(company_id, ())
    return [
        ContactRow(**row.model_dump(include=set(ContactRow.model_fields)) | {"company_id": company_id}) for row in rows
    ]


@router.get("/api/v1/companies", response_model=Page[DirectoryRow])
def companies(_: Viewer, context: Ctx, listing: Listing) -> Page[DirectoryRow] | Response:
    """Lists the companies, with where their letters go and what each still needs."""
    return listing.answer(_directory(context), DirectoryRow, "companies")


@router.get("/api/v1/contacts", response_model=Page[ContactRow])
def every_contact(_: Viewer, context: Ctx, listing: Listing) -> Page[ContactRow] | Response:
    """Lists every company's contacts."""
    credit = context.credit
    return listing.answer([row for name in credit.companies for row in _contacts(credit, name)], ContactRow, "contacts")


@router.get(f"{_COMPANY}/contacts", response_model=Page[ContactRow])
def contacts(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[ContactRow] | Response:
    """Lists a company's contacts."""
    rows = _contacts(context.credit, context.position(company_id).company_id)
    return listing.answer(rows, ContactRow, f"contacts-{company_id}")


add_action(router, "/api/v1/companies", AddCompany)
add_action(router, f"{_COMPANY}/details", ChangeCompany)
add_action(router, f"{_COMPANY}/contacts", SaveContact)
add_action(router, f"{_COMPANY}/contacts/remove", RemoveContact)


@router.get("/companies", include_in_schema=False)
def companies_page(_: Viewer, request: Request, context: Ctx) -> Response:
    rows = sorted(_directory(context), key=lambda row: (row.stage != "new", -len(row.still_needs)))
    return render(request, "companies/list.html", rows=rows)


@router.get("/companies/{company_id}/contacts", include_in_schema=False)
def contacts_page(user: Member, request: Request, context: Ctx, company_id: str) -> Response:
    credit = context.credit
    company = credit.company(context.position(company_id).company_id)
    letters = letter_rows(context, company.id)
    is_told = any(row.kind == "limits" and row.stands and row.state == "delivered" for row in letters)
    steps = _onboarding(context, company, is_told) if user.is_staff else []
    values = {"company": company, "contacts": _contacts(credit, company.id), "letters": letters, "steps": steps}
    return render(request, "companies/contacts.html", **values)


def _onboarding(context: Context, company: Company, is_told: bool) -> list[OnboardingStep]:
    *first, support = _essentials(company, context.credit, now_of(context).at)
    has_traded = bool(Totals(context.views.ledger, company.ids).owners())
    accounts = Users(context.redis, context.namespace).every()
    has_user = any(company.answers_to(each.user.company_id or "") for each in accounts)
    return [
        *first,
        OnboardingStep("its letter", is_told, "Send the letter about its limits."),
        support,
        OnboardingStep("trading", has_traded, "Load any connection points. They count once in force.", "/loads"),
        OnboardingStep("a user", has_user, "An admin adds a participant user, if it wants one."),
    ]


feature = Feature(
    router,
    links=[Link("Companies", "/companies", order=70, when=is_operators)],
    panels=[Panel("companies/button.html", lambda context, *_: {"has_letters": is_operators(context)}, "buttons", 70)],
)
