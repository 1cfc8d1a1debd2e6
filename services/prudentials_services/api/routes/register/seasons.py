"""The seasonal review: from determining every company to seeing that each has lodged its credit support."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Reason
from prudentials.events.fields import Amount, Model, Time
from prudentials.events.inputs.facts import Limits, Season
from prudentials.market_time import day_at, midnight
from prudentials.money import Dollars, to_cent
from prudentials.rules.limits.decisions import shortfall_at
from prudentials.rules.limits.season_review import SeasonLine, SeasonRow, compare
from prudentials.rules.limits.seasons import season_of
from prudentials.rules.notices.letters import CompanyLetter, limits_letter
from prudentials.state.officers.seasons import SeasonReview
from prudentials.wording import count_of
from prudentials_services.api.console.features import Feature, Link, Task, is_operators
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer, Viewer
from prudentials_services.api.http.actions import ActionAnswer, Done, act
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.routes.companies.posting import LetterState, Post, print_letters
from prudentials_services.api.routes.register.limits import now_of
from prudentials_services.app.credit.seasons import OPEN_STATES, ReviewState, SeasonReviews

router = APIRouter(tags=["Seasonal reviews"])
_SEASON = "/api/v1/seasons/{review_id}"


class SeasonSummary(Model):
    id: str
    name: str
    state: ReviewState
    effective_from: Time
    started_by: str
    determined_at: Time
    revision: int = Field(description="Give it when approving.")
    message: str = Field(description="Why it was last refused or declined.")


class SeasonCompany(SeasonRow):
    letter: LetterState | None = Field(description="Null unless its limits are approved.")


class StartSeason(Model):
    season: Season
    effective_from: Time | None = Field(None, description="Default: the season's start, or as soon as notice allows.")


class LineChange(Model):
    reason: Reason


class Adjustment(LineChange):
    least_osl: Amount | None = Field(
        None, description="Holds the OSL up (9.4.10). Left out, any earlier one is removed."
    )


class SeasonApproval(Model):
    revision: int = Field(description="That of the review as you saw it.")
    reason: Reason


def reviews_of(context: Context) -> SeasonReviews:
    return SeasonReviews(context.redis, context.settings, context.workers, context.credit, now_of(context).at)


def _summary(reviews: SeasonReviews, review: SeasonReview) -> SeasonSummary:
    state, start, message = reviews.standing(review)
    same = review.model_dump(include={"id", "started_by", "determined_at", "revision"})
    return SeasonSummary(**same, name=review.name, state=state, effective_from=start, message=message)


class OpenedReview:
    """Holds one review, beside the companies as they stand now."""

    def __init__(self, context: Context, review_id: str) -> None:
        if not (review := context.views.season_reviews.get(review_id)):
            raise HTTPException(404, f"There is no seasonal review {review_id}. The Seasonal review page lists them.")
        self._context, self.review, self.reviews = context, review, reviews_of(context)
        self.summary = _summary(self.reviews, review)

    def line(self, company_id: str) -> SeasonLine:
        own_id = self.reviews.credit.company(company_id).id
        if not (lines := self._context.views.season_reviews.lines(self.review, [own_id])):
            raise HTTPException(
                404, f"{company_id} is not in this review. Determine it again to take in new companies."
            )
        return lines[0]

    def compared(self, lines: list[SeasonLine]) -> list[SeasonRow]:
        positions = {position.company_id: position for position in self._context.snapshot.positions}
        load = self.review.load if self.summary.state in ("approved", "withdrawn") else None
        start, now, company = self.summary.effective_from, self.reviews.now, self.reviews.credit.company
        return [compare(it, company(it.company_id), positions.get(it.company_id), start, now, load) for it in lines]

    @cached_property
    def rows(self) -> list[SeasonRow]:
        """List the companies, with the largest shortfall first and then the largest change."""
        rows = self.compared(self._context.views.season_reviews.lines(self.review))
        return sorted(rows, key=lambda row: (row.counts, -(row.new_shortfall or 0), -abs(row.mcl_change or 0)))

    @cached_property
    def _approved(self) -> list[tuple[str, Limits]]:
        companies = (self.reviews.credit.company(row.company_id) for row in self.rows if row.state == "approved")
        return [(each.id, row) for each in companies if (row := each.limits_at(self.summary.effective_from))]

    @cached_property
    def letters(self) -> list[CompanyLetter]:
        return [limits_letter(self.reviews.credit.company(name), row, self.reviews.now) for name, row in self._approved]

    def companies(self) -> list[SeasonCompany]:
        states = Post(self._context).states_for_limits(self._approved)
        told = {company_id: state for (company_id, _), state in zip(self._approved, states, strict=True)}
        return [SeasonCompany.model_construct(**vars(row), letter=told.get(row.company_id)) for row in self.rows]


@router.get("/api/v1/seasons", response_model=Page[SeasonSummary])
def seasons(_: Viewer, context: Ctx, listing: Listing) -> Page[SeasonSummary] | Response:
    """Lists the seasonal reviews, newest first."""
    return listing.answer(_summaries(context), SeasonSummary, "seasonal-reviews")


def _summaries(context: Context) -> list[SeasonSummary]:
    if not (stored := context.views.season_reviews.every()) or not context.views.tick:
        return []
    reviews = reviews_of(context)
    return sorted((_summary(reviews, each) for each in stored), key=lambda each: each.state not in OPEN_STATES)


@router.post("/api/v1/seasons")
def start_season(user: Officer, context: Ctx, body: StartSeason) -> SeasonSummary:
    """Determines every company for a season, as a draft. No limit changes until the review is approved."""
    reviews = reviews_of(context)
    return _summary(reviews, reviews.start(body.season, body.effective_from, user.name))


@router.get(_SEASON)
def season(_: Viewer, context: Ctx, review_id: str) -> SeasonSummary:
    """Returns where one seasonal review stands."""
    return OpenedReview(context, review_id).summary


@router.get(f"{_SEASON}/companies", response_model=Page[SeasonCompany])
def season_companies(_: Viewer, context: Ctx, listing: Listing, review_id: str) -> Page[SeasonCompany] | Response:
    """Compares each company's old and new limits, and says whether it has been told and has lodged."""
    return listing.answer(OpenedReview(context, review_id).companies(), SeasonCompany, f"review-{review_id}")


@router.post(f"{_SEASON}/companies/{{company_id}}/adjust")
def adjust_company(user: Officer, context: Ctx, review_id: str, company_id: str, body: Adjustment) -> Done:
    """Determines one company of a draft again, with a least OSL."""
    opened = OpenedReview(context, review_id)
    opened.reviews.adjust(opened.review, opened.line(company_id), body.least_osl, body.reason, user.name)
    return Done(message=f"{company_id} is determined again.")


@router.post(f"{_SEASON}/companies/{{company_id}}/hold")
def hold_company(user: Officer, context: Ctx, review_id: str, company_id: str, body: LineChange) -> Done:
    """Leaves a company out of a draft, so that it keeps the limits that it has."""
    opened = OpenedReview(context, review_id)
    opened.reviews.hold(opened.review, opened.line(company_id), True, body.reason, user.name)
    return Done(message=f"{company_id} is held, and keeps its limits.")


@router.post(f"{_SEASON}/companies/{{company_id}}/include")
def include_company(user: Officer, context: Ctx, review_id: str, company_id: str, body: LineChange) -> Done:
    """Puts a company that was held back into a draft."""
    opened = OpenedReview(context, review_id)
    opened.reviews.hold(opened.review, opened.line(company_id), False, body.reason, user.name)
    return Done(message=f"{company_id} is included.")


@router.post(f"{_SEASON}/determine")
def determine_again(_: Officer, context: Ctx, review_id: str) -> Done:
    """Brings a draft up to date with what is known now. Holds and adjustments are kept."""
    opened = OpenedReview(context, review_id)
    _review, changed = opened.reviews.determine_again(opened.review)
    return Done(message=f"The figures of {count_of(len(changed), 'company')} changed.")


@router.post(f"{_SEASON}/discard")
def discard_season(user: Officer, context: Ctx, review_id: str) -> Done:
    """Discards a draft."""
    opened = OpenedReview(context, review_id)
    opened.reviews.discard(opened.review, user.name)
    return Done(message="The draft is discarded.")


@router.post(f"{_SEASON}/approve", responses={202: {"model": ActionAnswer, "description": "Awaiting approval."}})
def approve_season(user: Officer, context: Ctx, review_id: str, body: SeasonApproval) -> ActionAnswer:
    """Approves the limits of every company that is not held, as one action. A repeat acts once."""
    opened = OpenedReview(context, review_id)
    return act(context, opened.reviews.submit(opened.review, body.revision, body.reason, user.name))


@router.post(f"{_SEASON}/send")
def send_season_letters(user: Officer, context: Ctx, review_id: str) -> Done:
    """E-mails each approved company its letter, unless that has been sent or is on its way."""
    if not (letters := OpenedReview(context, review_id).letters):
        raise RefusedError("The review has set no limits, so there is no letter to send. Approve it first.")
    return Post(context).send_unsent(letters, user.name)


@router.get("/seasons", include_in_schema=False)
def seasons_page(_: Viewer, request: Request, context: Ctx) -> Response:
    choices, tick = [], context.views.tick
    if tick:
        current = season_of(day_at(tick.at))
        following = season_of(current.end)
        choices = [following, season_of(following.end), current]
    starts = [(each, midnight(each.first)) for each in choices]
    return render(request, "seasons/list.html", reviews=_summaries(context), choices=starts, open_states=OPEN_STATES)


@router.get("/seasons/latest", include_in_schema=False)
def latest_season_page(_: Viewer, context: Ctx) -> Response:
    return RedirectResponse(next((f"/seasons/{each.id}" for each in _summaries(context)), "/seasons"), 303)


@router.get("/seasons/{review_id}", include_in_schema=False)
def season_page(_: Viewer, request: Request, context: Ctx, review_id: str) -> Response:
    rows = (opened := OpenedReview(context, review_id)).companies()
    counted = [row for row in rows if row.counts]

    def total(name: str) -> Dollars:
        return to_cent(sum(getattr(row, name) or 0 for row in counted))

    return render(
        request,
        "seasons/one.html",
        review=opened.summary,
        load=opened.review.load,
        rows=rows,
        counted=counted,
        totals={name: total(name) for name in ("old_mcl", "new_mcl", "new_shortfall")},
        short=sum(bool(row.new_shortfall) for row in counted),
        breaching=sum((row.new_trading_margin or 0) < 0 for row in counted),
        letters=Counter(row.letter for row in counted),
        needs_approval=context.settings.second_officer,
    )


@router.get("/seasons/{review_id}/companies/{company_id}", include_in_schema=False)
def season_company_page(_: Viewer, request: Request, context: Ctx, review_id: str, company_id: str) -> Response:
    opened = OpenedReview(context, review_id)
    [row] = opened.compared([line := opened.line(company_id)])
    working = context.views.season_reviews.working(opened.review, line.company_id) if line.limits else None
    return render(request, "seasons/company.html", review=opened.summary, row=row, found=working)


@router.get("/seasons/{review_id}/letters", include_in_schema=False)
def season_letters_page(_: Viewer, context: Ctx, review_id: str) -> Response:
    opened = OpenedReview(context, review_id)
    letters = sorted(opened.letters, key=lambda letter: letter.company_id)
    return print_letters(context, letters, f"Letters for {opened.summary.name}", f"/seasons/{review_id}")


def _tasks(context: Context) -> Iterator[Task]:
    """Once the limits are in force, each company that is short has a task of its own."""
    summaries, tick = _summaries(context), context.views.tick
    for each in summaries:
        about = {"id": f"season-{each.id}", "kind": "Limits", "due": each.effective_from, "link": f"/seasons/{each.id}"}
        if each.state == "draft":
            title = f"Finish the review for {each.name}"
            yield Task.model_validate(about | {"severity": "info", "title": title, "detail": each.message})
        elif each.state == "approved" and tick and tick.at < each.effective_from and (short := _short(context, each)):
            title = f"{count_of(len(short), 'company')} still to lodge for {each.name}"
            yield Task.model_validate(about | {"severity": "info", "title": title, "amount": to_cent(sum(short))})


def _short(context: Context, summary: SeasonSummary) -> list[Dollars]:
    review = context.views.season_reviews.get(summary.id)
    companies = context.credit.companies.values()
    told = (each for each in companies if review and any(row.load == review.load for row in each.determinations))
    return list(filter(None, (shortfall_at(company, summary.effective_from) for company in told)))


feature = Feature(
    router, links=[Link("Seasonal review", "/seasons", order=10, under="/limits", when=is_operators)], tasks=_tasks
)
