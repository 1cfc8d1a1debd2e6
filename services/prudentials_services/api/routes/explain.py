"""The reason for every dollar: a company's figures opened down, what has changed, and its positions as published."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, model_validator

from prudentials.events.fields import Model, Name, Time
from prudentials.explain.lines import By, Changes, Explanation, Figure, Place
from prudentials.explain.questions import Question
from prudentials.explain.standing import UnknownCompanyError
from prudentials.market_time import ALWAYS, NEVER
from prudentials.money import Dollars
from prudentials.state.ledger.history import StoredHistory
from prudentials.users.accounts import User
from prudentials_services.api.access import Member
from prudentials_services.api.context import Context, Ctx, Feature
from prudentials_services.api.listing import Listing, Page, csv_response
from prudentials_services.api.notice_views import find_notice
from prudentials_services.api.pages import render
from prudentials_services.api.routes import explain_pages as pages
from prudentials_services.app import explain as explaining

router = APIRouter(tags=["Explain"])

_COLUMNS = (
    "figure",
    "group",
    "kind",
    "label",
    "amount",
    "mwh",
    "price",
    "source",
    "marks",
    "detail",
    "clause",
    "origin",
)


class _Asked(BaseModel):
    model_config = ConfigDict(extra="forbid")

    as_known: Time | None = Field(None, description="As it was known then. Default: now.")
    format: Literal["json", "csv"] = Field(
        "json", description="CSV has the innermost lines, which add up to each figure."
    )

    @model_validator(mode="before")
    @classmethod
    def _without_empty_fields(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in given.items() if value != ""}


class Where(_Asked):
    period: date | None = Field(None, description="Any day of a billing period.")
    day: date | None = None
    interval: Time | None = Field(None, description="The end of a trading interval.")
    point: Name | None = Field(None, description="With `day` or `interval`.")
    reallocation: Name | None = Field(None, description="With `day` or `interval`.")
    by: By | None = Field(None, description="How to divide a day. Default: by point.")
    notice: str | None = Field(None, description="As this call notice was issued, or else raised. It sets `as_known`.")

    def question(self, context: Context, user: User, company_id: str) -> Question:
        place = Place(**self.model_dump(include=set(Place.model_fields)))
        if not self.notice:
            return Question(company_id=company_id, place=place, as_known=self.as_known)
        notice = find_notice(context, user, self.notice)
        time, after = (
            (notice.issue.figures.at, notice.issue.action_id)
            if notice.issue
            else (notice.raised_at, notice.raised_after)
        )
        return Question(company_id=company_id, place=place, as_known=time, assessment=after or "")


class WhereOnPage(Where):
    all: bool = False  # every point, and not only the largest


class Since(_Asked):
    since: Time | None = Field(None, description="Default: a day earlier.")


class Published(Model):
    at: Time
    outstandings: Dollars
    trading_limit: Dollars | None
    credit_support: Dollars
    sda: Dollars
    complete: bool = Field(description="False where energy, a price or an opening statement was lacking.")


def _ask(context: Context, question: Question) -> Any:
    question.check()
    context.position(question.company_id)
    try:
        return context.workers.run(explaining.explain, context.settings, question)
    except UnknownCompanyError:  # whose message names other companies
        raise HTTPException(404, f"{question.company_id} was not yet known then. Choose a later time.") from None


def _changes(context: Context, company_id: str, asked: Since) -> Changes:
    since = asked.since or pages.a_day_before(context, asked.as_known)
    found: Changes = _ask(context, Question(company_id=company_id, since=since, as_known=asked.as_known))
    return found


def _csv(name: str, *figures: Figure | None) -> Response:
    rows = (row for figure in figures if figure for row in figure.rows())
    return csv_response(name, _COLUMNS, ([row[column] for column in _COLUMNS] for row in rows))


@router.get("/api/v1/companies/{company_id}/explain", response_model=Explanation)
def explain(company_id: str, user: Member, context: Ctx, where: Annotated[Where, Query()]) -> Explanation | Response:
    """A figure and the lines that add up to it. Give a line's `opens` as the query to open it in turn."""
    found: Explanation = _ask(context, where.question(context, user, company_id))
    return _csv(f"{company_id}-explained", found.figure, found.trading_limit) if where.format == "csv" else found


@router.get("/api/v1/companies/{company_id}/changes", response_model=Changes)
def changes(company_id: str, user: Member, context: Ctx, asked: Annotated[Since, Query()]) -> Changes | Response:
    """What has moved outstandings and the trading limit since an earlier time, by cause."""
    found = _changes(context, company_id, asked)
    return _csv(f"{company_id}-changes", found.outstandings, found.trading_limit) if asked.format == "csv" else found


@router.get("/api/v1/companies/{company_id}/history", response_model=Page[Published])
def history(
    company_id: str,
    user: Member,
    context: Ctx,
    listing: Listing,
    start: Annotated[Time | None, Query(alias="from")] = None,
    end: Annotated[Time | None, Query(alias="to")] = None,
) -> Page[Published] | Response:
    """Every position of the last 65 days as it was published, oldest first. Late data never rewrites one."""
    context.position(company_id)
    kept = StoredHistory(context.state("ledger")).of(company_id, start or ALWAYS, end or NEVER)
    return listing.answer([Published.model_construct(**row) for row in kept.rows()], Published, f"{company_id}-history")


@router.get("/companies/{company_id}/explain", include_in_schema=False)
def explain_page(
    company_id: str, user: Member, request: Request, context: Ctx, where: Annotated[WhereOnPage, Query()]
) -> Response:
    found: Explanation = _ask(context, question := where.question(context, user, company_id))
    links = pages.Links(found.company_id, question.as_known, where.notice)
    return render(request, "explain/figure.html", **pages.figure_values(found, links, where.all))


@router.get("/companies/{company_id}/changes", include_in_schema=False)
def changes_page(
    company_id: str, user: Member, request: Request, context: Ctx, asked: Annotated[Since, Query()]
) -> Response:
    found = _changes(context, company_id, asked)
    return render(request, "explain/changes.html", **pages.changes_values(context, found, asked.as_known))


feature = Feature(router)
