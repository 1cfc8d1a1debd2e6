"""The reason for every dollar: a company's figures opened down, what has changed, and its positions as published."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Query, Request, Response
from markupsafe import Markup
from pydantic import BaseModel, ConfigDict, Field, model_validator

from prudentials.events.fields import Model, Name, Time
from prudentials.explain.company_books import UnknownCompanyError
from prudentials.explain.lines import MARKS, By, Changes, Explanation, Figure, Place
from prudentials.explain.meters import BASES
from prudentials.explain.questions import Question
from prudentials.market_time import ALWAYS, DAY, HOUR, NEVER, Instant, day_ended, iso, midnight
from prudentials.money import Dollars
from prudentials.state.ledger.history import StoredHistory
from prudentials.state.ledger.positions import StoredPositions
from prudentials.users.accounts import User
from prudentials_services.api.console.charts import ChartSeries, line_chart
from prudentials_services.api.console.features import Feature
from prudentials_services.api.console.filters import company_path
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member
from prudentials_services.api.http.listing import Format, Listing, Page, download
from prudentials_services.api.routes.notices.call_notices import find_notice
from prudentials_services.app.positions import explain as explaining

_MOST_POINTS = 100
_TONES = {"estimated": "quiet", "missing": "critical", "polr_debt": "violet", "polr_rebate": "violet"}
_TAGS = {mark: (words, _TONES.get(mark, "warning")) for mark, words in MARKS.items()}
router = APIRouter(tags=["Explain"])


@dataclass(frozen=True)
class ExplainLinks:
    """Builds the links between explanations. Each link keeps the time as at which things were known."""

    company_id: str
    as_known: Instant | None
    notice: str | None = None

    def _to(self, page: str, query: dict[str, str]) -> str:
        if self.notice and page == "explain":
            query = query | {"notice": self.notice}
        elif self.as_known:
            query = query | {"as_known": iso(self.as_known)}
        return f"{company_path(self.company_id)}/{page}{'?' * bool(query)}{urlencode(query)}"

    def explain(self, place: Place | None = None, **more: str) -> str:
        return self._to("explain", (place.query() if place else {}) | more)

    def changes(self, since: Instant | None = None) -> str:
        return self._to("changes", {"since": iso(since)} if since else {})


def _a_day_before(context: Context, time: Instant | None) -> Instant | None:
    """Return the time a day earlier, or the ledger's opening if that is later."""
    tick = context.views.tick
    return max(tick.opened, (time or tick.end) - DAY) if tick else None


def _figure_values(found: Explanation, links: ExplainLinks, every_line: bool) -> dict[str, Any]:
    place, figure = found.place, found.figure
    of_points = any(line.kind == "point" for line in figure.lines)
    shown = figure.largest(_MOST_POINTS) if of_points and not every_line else figure
    divisions = ("point", "interval", "source") if place.day else ("point", "source") if place.interval else ()
    tabs = [
        (f"By {by}", links.explain(place.model_copy(update={"by": by})), by == (place.by or "point"))
        for by in divisions
        if not (place.point or place.reallocation)
    ]
    return {
        "found": found,
        "figure": shown,
        "folded": len(shown.lines) < len(figure.lines),
        "links": links,
        "latest": ExplainLinks(found.company_id, None).explain(place),
        "tabs": tabs,
        "tags": _TAGS,
        "bases": BASES,
        "chart": _interval_chart(figure),
    }


def _interval_chart(figure: Figure) -> Markup | None:
    amounts = {line.opens.interval: line.amount for line in figure.lines if line.kind == "interval" and line.opens}
    if len(amounts) < 2:
        return None
    series = ChartSeries("Owed for the interval", [end or 0 for end in amounts], list(amounts.values()), fill=True)
    return line_chart("The amount of each interval", [series], height=170)


def _changes_values(context: Context, found: Changes, as_known: Instant | None) -> dict[str, Any]:
    links, ledger, now = ExplainLinks(found.company_id, as_known), context.views.ledger, found.as_at
    tick, kept = StoredPositions(ledger).tick(), StoredHistory(ledger).of(found.company_id, found.since, now)
    times = {"An hour": now - HOUR, "Today": midnight(day_ended(now)), "24 hours": now - DAY, "7 days": now - 7 * DAY}
    series = [
        ChartSeries("Outstandings, as published", kept.times, kept.outstandings, fill=True),
        ChartSeries("Trading limit", kept.times, kept.trading_limit, "critical", step=True),
    ]
    return {
        "found": found,
        "links": links,
        "then": ExplainLinks(found.company_id, found.since),
        "latest": ExplainLinks(found.company_id, None).changes(found.since),
        "tabs": [
            (label, links.changes(time), abs(time - found.since) < 600)
            for label, time in times.items()
            if tick and time >= tick.opened
        ],
        "tags": _TAGS,
        "chart": line_chart("Between the two times", series, height=200, from_zero=False)
        if len(kept.times) > 1
        else None,
    }


class _Asked(BaseModel):
    model_config = ConfigDict(extra="forbid")

    as_known: Time | None = Field(None, description="As it was known then. Default: now.")
    format: Format = Field("json", description="A file has the innermost lines, which add up to each figure.")

    @model_validator(mode="before")
    @classmethod
    def _without_empty_fields(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in given.items() if value != ""}


class Where(_Asked):
    period: date | None = Field(None, description="Any day of a billing period.")
    day: date | None = None
    interval: Time | None = Field(None, description="The end of a trading interval.")
    point: Name | None = Field(None, description="With `day` or `interval`.")
    meter: Name | None = Field(None, description="With `point`: the versions of one of its meters.")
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
    since = asked.since or _a_day_before(context, asked.as_known)
    found: Changes = _ask(context, Question(company_id=company_id, since=since, as_known=asked.as_known))
    return found


@router.get("/api/v1/companies/{company_id}/explain", response_model=Explanation)
def explain(company_id: str, user: Member, context: Ctx, where: Annotated[Where, Query()]) -> Explanation | Response:
    """Returns a figure and the lines that add up to it. Give a line's `opens` as the query to open that line."""
    found: Explanation = _ask(context, where.question(context, user, company_id))
    if where.format == "json":
        return found
    return download(f"{company_id}-explained", [explaining.lines_sheet(found)], where.format)


@router.get("/api/v1/companies/{company_id}/changes", response_model=Changes)
def changes(company_id: str, user: Member, context: Ctx, asked: Annotated[Since, Query()]) -> Changes | Response:
    """Returns what has moved outstandings and the trading limit since an earlier time, by cause."""
    found = _changes(context, company_id, asked)
    if asked.format == "json":
        return found
    return download(f"{company_id}-changes", [explaining.lines_sheet(found)], asked.format)


@router.get("/api/v1/companies/{company_id}/history", response_model=Page[Published])
def history(
    company_id: str,
    user: Member,
    context: Ctx,
    listing: Listing,
    start: Annotated[Time | None, Query(alias="from")] = None,
    end: Annotated[Time | None, Query(alias="to")] = None,
) -> Page[Published] | Response:
    """Lists every position of the last 65 days as it was published, oldest first. Late data never rewrites one."""
    context.position(company_id)
    kept = context.views.history.of(company_id, start or ALWAYS, end or NEVER)
    return listing.answer([Published.model_construct(**row) for row in kept.rows()], Published, f"{company_id}-history")


@router.get("/companies/{company_id}/explain", include_in_schema=False)
def explain_page(
    company_id: str, user: Member, request: Request, context: Ctx, where: Annotated[WhereOnPage, Query()]
) -> Response:
    found: Explanation = _ask(context, question := where.question(context, user, company_id))
    links = ExplainLinks(found.company_id, question.as_known, where.notice)
    return render(request, "explain/figure.html", **_figure_values(found, links, where.all))


@router.get("/companies/{company_id}/changes", include_in_schema=False)
def changes_page(
    company_id: str, user: Member, request: Request, context: Ctx, asked: Annotated[Since, Query()]
) -> Response:
    found = _changes(context, company_id, asked)
    return render(request, "explain/changes.html", **_changes_values(context, found, asked.as_known))


feature = Feature(router)
