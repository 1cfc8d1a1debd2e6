"""Reviews in extreme conditions: deciding one, a further review, and the deposits that can then be released."""

from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field

from prudentials.events.actions.limit_actions import AcceptReview, DeclineReview, FurtherReview
from prudentials.events.fields import Model, Time
from prudentials.events.notices.notice import Review
from prudentials.events.positions.published import Position
from prudentials.market_time import DAY
from prudentials.money import Dollars
from prudentials.rules.limits.decisions import effective_time, substituted_limits
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.notices import reviews
from prudentials.rules.register.limits import ordinary_at
from prudentials.users.accounts import User
from prudentials_services.api.console.features import Feature, Link, Panel, Task, is_operators, is_own_copy
from prudentials_services.api.console.filters import segment, short
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Officer, check_sees
from prudentials_services.api.http.actions import ActionAnswer, ActionRequest, act
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.routes.register.limits import now_of

router = APIRouter(tags=["Reviews"])
_SUGGESTED_HOLD = 7 * DAY


class Declining(ActionRequest):
    until: Time = Field(description="No review is triggered before this time, unless liabilities worsen materially.")


class Scheduling(ActionRequest):
    effective_from: Time | None = Field(None, description="Default: after one business day's notice.")


class Accepting(Declining, Scheduling):
    pass


class Substitution(Model):
    """Where a company stands while a review's OSL is in force."""

    substituted: bool
    average_accrued_liabilities: Dollars | None
    may_ask_further_review: bool
    why_not: str | None
    recalculated_osl: Dollars | None = Field(description="What a further review would set.")
    recalculated_mcl: Dollars | None
    releasable_deposit: Dollars = Field(description="Deposits that can be applied to payments (9.5.3).")


def _substitution(context: Context, position: Position) -> Substitution:
    credit, now = context.credit, now_of(context).at
    company, parameters = credit.company(position.company_id), credit.parameters
    row = company.limits_at(now)
    osl = row.osl if row and row.substituted else None
    accrued_cents = context.views.accruals.of(company.id)
    average = reviews.average_accrued_liabilities(accrued_cents, parameters.whole("review_days", now))
    barred = reviews.why_no_further_review(
        accrued_cents, position.accrued_liabilities, osl, parameters.whole("falling_days", now)
    )
    again = None
    if osl is not None and average is not None:
        proposed, earliest = reviews.proposed_osl(average, parameters, now), effective_time(None, now, parameters)
        again = substituted_limits(company, proposed, None, parameters, earliest)
    return Substitution(
        substituted=osl is not None,
        average_accrued_liabilities=average,
        may_ask_further_review=not barred,
        why_not=barred,
        recalculated_osl=again.osl if again else None,
        recalculated_mcl=maximum_credit_limit(again.osl, again.pm, again.mcl) if again else None,
        releasable_deposit=reviews.releasable_deposit(position) if osl is not None else 0,
    )


class Proposal(Model):
    """The limits that a review sets, on the determinations that stand now."""

    osl: Dollars
    pm: Dollars
    mcl: Dollars


def _proposal(context: Context, found: Review) -> Proposal:
    """Return the limits that accepting a review would set now or, once it is accepted, those that it set."""
    credit = context.credit
    company, start = credit.company(found.company_id), found.decision and found.decision.effective_from
    earliest = effective_time(None, now_of(context).at, credit.parameters)
    row = company.limits_at(start) if start else None
    row = row or substituted_limits(company, found.proposed_osl, found.id, credit.parameters, earliest)
    return Proposal(osl=row.osl, pm=row.pm, mcl=maximum_credit_limit(row.osl, row.pm, row.mcl))


def _visible(context: Context, user: User) -> list[Review]:
    return [each for each in reversed(context.views.reviews.every()) if user.sees(each.company_id)]


@router.get("/api/v1/reviews", response_model=Page[Review])
def every_review(
    user: Member, context: Ctx, listing: Listing, company_id: str | None = None
) -> Page[Review] | Response:
    """Lists reviews, newest first."""
    found = [each for each in _visible(context, user) if company_id in (None, each.company_id)]
    return listing.answer(found, Review, "reviews")


@router.get("/api/v1/reviews/{review_id}")
def review(user: Member, context: Ctx, review_id: str) -> Review:
    """Returns one review, with its decision."""
    if not (found := context.views.reviews.get(review_id)):
        raise HTTPException(404, f"There is no review {review_id}. The reviews page lists them.")
    check_sees(user, found.company_id)
    return found


@router.get("/api/v1/reviews/{review_id}/proposal")
def proposal(user: Member, context: Ctx, review_id: str) -> Proposal:
    """Returns the limits that accepting the review would set now. The review keeps its figures as triggered."""
    return _proposal(context, review(user, context, review_id))


@router.post("/api/v1/reviews/{review_id}/accept")
def accept_review(user: Officer, context: Ctx, review_id: str, body: Accepting) -> ActionAnswer:
    """Substitutes the review's average for the OSL, but never below the limits of clauses 5 and 6."""
    company_id = review(user, context, review_id).company_id
    return act(context, AcceptReview(**dict(body), by=user.name, company_id=company_id, review_id=review_id))


@router.post("/api/v1/reviews/{review_id}/decline")
def decline_review(user: Officer, context: Ctx, review_id: str, body: Declining) -> ActionAnswer:
    """Closes the review, and leaves the limits as they are."""
    company_id = review(user, context, review_id).company_id
    return act(context, DeclineReview(**dict(body), by=user.name, company_id=company_id, review_id=review_id))


@router.get("/api/v1/companies/{company_id}/substitution")
def substitution(_: Member, context: Ctx, company_id: str) -> Substitution:
    """Says whether the company may ask for a further review, and what deposits can be released."""
    return _substitution(context, context.position(company_id))


@router.post("/api/v1/companies/{company_id}/further-review")
def further_review(user: Officer, context: Ctx, company_id: str, body: Scheduling) -> ActionAnswer:
    """Recalculates a substituted OSL from the latest average, if the company is eligible."""
    context.position(company_id)
    return act(context, FurtherReview(**dict(body), by=user.name, company_id=company_id))


@router.get("/reviews", include_in_schema=False)
def reviews_page(user: Member, request: Request, context: Ctx, listing: Listing) -> Response:
    found = sorted(_visible(context, user), key=lambda each: not each.is_open)
    return render(request, "limits/reviews.html", page=listing.page(found))


@router.get("/reviews/{review_id}", include_in_schema=False)
def review_page(user: Member, request: Request, context: Ctx, review_id: str) -> Response:
    found, credit, now = review(user, context, review_id), context.credit, now_of(context).at
    position = next((each for each in context.snapshot.positions if each.company_id == found.company_id), None)
    earliest = effective_time(None, now, credit.parameters)
    return render(
        request,
        "limits/review.html",
        review=found,
        position=position,
        standing=_substitution(context, position) if position else None,
        ordinary=ordinary_at(credit.company(found.company_id).determinations, earliest),
        proposal=_proposal(context, found),
        days=credit.parameters.whole("review_days", now),
        earliest=earliest,
        until=earliest + _SUGGESTED_HOLD,
    )


def _panel(context: Context, _: User, position: Position) -> dict[str, Any] | None:
    found = context.views.reviews.open.get(position.company_id)
    standing = _substitution(context, position)
    values = {"review": found, "proposal": found and _proposal(context, found), "standing": standing}
    return values if found or standing.substituted else None


def _tasks(context: Context) -> Iterator[Task]:
    is_own = is_own_copy(context)
    for found in context.views.reviews.open.values():
        mcl = _proposal(context, found).mcl
        yield Task(
            id=found.id,
            kind="Review",
            severity="warning",
            title=f"{'AEMO may set' if is_own else 'Accept or decline'} an MCL of {short(mcl)}",
            detail=f"Average accrued liabilities of {short(found.average_accrued_liabilities)} exceeded credit support "
            f"of {short(found.credit_support)}.",
            company_id=found.company_id,
            amount=mcl,
            since=found.triggered_at,
            link=f"/reviews/{segment(found.id)}",
            verb="Open" if is_own else "Decide",
        )


feature = Feature(
    router,
    links=[Link("Reviews in extreme conditions", "/reviews", under="/limits", when=is_operators)],
    panels=[Panel("limits/panel.html", _panel, place="top", order=60)],
    tasks=_tasks,
)
