"""Credit limits: listing them, and previewing and approving a determination."""

from collections.abc import Iterator
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field, ValidationError

from prudentials.errors import RefusedError
from prudentials.events.actions.limit_actions import DetermineLimits, ElectOffset
from prudentials.events.control import Tick
from prudentials.events.fields import Amount, Model, Time
from prudentials.events.inputs.facts import Election, Offset, Season
from prudentials.events.notices.determinations import Determination, PrudentialSettings
from prudentials.events.positions.published import Position
from prudentials.formats.values.numbers import Numbers
from prudentials.formats.values.times import read_time
from prudentials.market_time import ALWAYS, day_at
from prudentials.money import Dollars, show, to_cent
from prudentials.rules.limits import concerns
from prudentials.rules.limits.concerns import review_due_at
from prudentials.rules.limits.decisions import effective_time, first_time_in, mcl_of, next_limits
from prudentials.rules.limits.determination import offset_in_force
from prudentials.rules.limits.seasons import SEASONS, season_of
from prudentials.rules.register.companies import Company
from prudentials.state.notices.reviews import Approved
from prudentials.wording import some_of
from prudentials_services.api.console.features import Feature, Link, Panel, Task, is_operators, is_own_copy
from prudentials_services.api.console.filters import company_path
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Officer, Viewer
from prudentials_services.api.http.actions import ActionAnswer, ActionRequest, act, add_action
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.app.credit import limits as determining

router = APIRouter(tags=["Limits"])
_COMPANY = "/api/v1/companies/{company_id}"
_TASKS = {
    "support_below_mcl": "Credit support is below the MCL",
    "annual_review_due": "The annual review is due",
    "season_limits_due": "Determine next season's limits",
    "season_change_breach": "New limits risk a breach",
    "credit_not_kept_ahead": "Credit reallocations are running out",
    "volumes_beyond_assumed": "A new entrant has outgrown its limits",
    "points_transferred": "Review its limits after a transfer",
    "offset_changed": "An election of offset has taken effect",
}
_OWN_TASKS = _TASKS | {
    "annual_review_due": "Expect AEMO's annual review of your limits",
    "season_limits_due": "Load next season's limits when AEMO sets them",
    "volumes_beyond_assumed": "Your trading has outgrown your limits",
    "points_transferred": "Expect new limits after the transfer",
}


class CompanyLimits(Model):
    company_id: str
    name: str | None
    osl: Dollars | None
    pm: Dollars
    mcl: Dollars | None
    credit_support: Dollars
    shortfall: Dollars = Field(description="How far credit support is below the MCL.")
    substituted: bool = Field(description="Whether a review set the OSL.")
    next_mcl: Dollars | None
    next_from: Time | None
    review_due: Time | None


class LimitsRow(Model):
    effective_from: Time | None
    state: Literal["scheduled", "in_force", "superseded"]
    osl: Dollars
    pm: Dollars
    mcl: Dollars
    daily_typical_accrual: Dollars | None
    offset: Offset | None
    substituted: bool
    source: str
    load: str | None = Field(description="Void it to withdraw the row.")
    determined: bool = Field(description="Whether a determination is kept under that load.")


def now_of(context: Context) -> Tick:
    if tick := context.views.tick:
        return tick
    raise RefusedError("The ledger has not opened, because no price has been loaded. Load prices first.")


def _summary(position: Position, company: Company, tick: Tick) -> CompanyLimits:
    current, coming = company.limits_at(tick.at), next_limits(company, tick.at)
    return CompanyLimits(
        **position.model_dump(include={"company_id", "name", "osl", "pm", "credit_support"}),
        mcl=mcl_of(current) if current else None,
        shortfall=max(0, to_cent(mcl_of(current) - position.credit_support)) if current else 0,
        substituted=bool(current and current.substituted),
        next_mcl=mcl_of(coming) if coming else None,
        next_from=coming.valid_from if coming else None,
        review_due=review_due_at(company, tick.opened),
    )


def company_limits(context: Context) -> list[CompanyLimits]:
    snapshot, credit = context.snapshot, context.credit
    rows = [
        _summary(each, credit.company(each.company_id), snapshot.tick) for each in snapshot.positions if snapshot.tick
    ]
    return sorted(rows, key=lambda row: -row.shortfall)


def _approved(context: Context, company: Company, load: str | None) -> Approved | None:
    """Find the determination behind a company's limits, whether it was approved alone or in a seasonal review."""
    views = context.views
    if approved := views.determinations.get(load):
        return approved if approved.determination.company_id == company.id else None
    row = next((row for row in company.limits if row.load == load and row.is_entered), None)
    review = row and next((each for each in views.season_reviews.every() if each.load == load), None)
    if not (row and review and review.submission and (working := views.season_reviews.working(review, company.id))):
        return None
    entry = views.audit.get(review.submission.action_id)
    who = review.submission.model_dump(exclude={"action_id"}) | {"approved_by": entry and entry.action.approved_by}
    when = {"notified_at": row.received_at, "effective_from": row.valid_from}
    return Approved.model_validate({"id": row.action_id, "load": load, "determination": working} | who | when)


def limits_history(context: Context, company_id: str) -> list[LimitsRow]:
    company = context.credit.company(context.position(company_id).company_id)
    now = now_of(context).at
    current = company.limits_at(now)
    return [
        LimitsRow(
            **row.model_dump(include={"osl", "pm", "daily_typical_accrual", "offset", "substituted", "load"}),
            effective_from=row.valid_from,
            state="in_force" if row == current else "scheduled" if (row.valid_from or ALWAYS) > now else "superseded",
            mcl=mcl_of(row),
            source=row.place,
            determined=_approved(context, company, row.load) is not None,
        )
        for row in sorted(company.limits, key=lambda row: -(row.valid_from or ALWAYS))
    ]


class Wanted(Model):
    season: Season | None = Field(None, description="Default: the season in which it takes effect.")
    effective_from: Time | None = Field(
        None, description="Default: the earliest time in the season that notice allows."
    )
    least_osl: Amount | None = Field(None, description="Holds the OSL up over a change of season (9.4.10).")


class Preview(Model):
    effective_from: Time
    earliest: bool = Field(description="True when it takes effect as soon as notice allows, counted from approval.")
    determination: Determination
    warnings: list[str] = Field(description="What it would mean for the company as it stands.")


class Approval(Wanted, PrudentialSettings, ActionRequest):
    """A request to approve the figures that were previewed. It is refused if they have changed since."""


def _preview(context: Context, company_id: str, wanted: Wanted) -> Preview:
    position, now = context.position(company_id), now_of(context).at
    credit = context.credit
    earliest = effective_time(wanted.effective_from, now, credit.parameters)
    season = wanted.season or season_of(day_at(earliest)).season
    effective = wanted.effective_from or first_time_in(season, earliest)
    found = context.workers.run(
        determining.determine, context.settings, company_id, season, effective, wanted.least_osl
    )
    company, actual = credit.company(company_id), season_of(day_at(effective)).season
    short = found.mcl - position.credit_support
    warnings = [
        f"This MCL would need {show(short)} more credit support." if short > 0 else None,
        concerns.transition_risk(company, company.limits_at(now), found.limits_from(effective), position.outstandings),
        None if actual == season else f"These are limits for {season}, but they would take effect in {actual}.",
        "They would end the OSL that a review substituted."
        if (row := company.limits_at(effective)) and row.substituted
        else None,
    ]
    soonest = wanted.effective_from is None and effective == earliest
    return Preview(
        effective_from=effective, earliest=soonest, determination=found, warnings=list(filter(None, warnings))
    )


@router.get("/api/v1/limits", response_model=Page[CompanyLimits])
def every_limit(_: Viewer, context: Ctx, listing: Listing) -> Page[CompanyLimits] | Response:
    """Lists each company's limits in force and to come, the greatest shortfall of credit support first."""
    return listing.answer(company_limits(context), CompanyLimits, "limits")


@router.get(f"{_COMPANY}/limits", response_model=Page[LimitsRow])
def limits(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[LimitsRow] | Response:
    """Lists a company's limits: past, in force and to come, newest first."""
    return listing.answer(limits_history(context, company_id), LimitsRow, f"limits-{company_id}")


@router.get(f"{_COMPANY}/determinations/preview")
def preview(_: Member, context: Ctx, company_id: str, wanted: Annotated[Wanted, Query()]) -> Preview:
    """Returns what a determination would be, with each term and its clause. Nothing is changed."""
    return _preview(context, company_id, wanted)


@router.get(f"{_COMPANY}/determinations/{{load_id}}")
def determination(_: Member, context: Ctx, company_id: str, load_id: str) -> Approved:
    """Returns an approved determination with its working, by the `load` of the limits that it set."""
    if not (approved := _approved(context, context.credit.company(company_id), load_id)):
        raise HTTPException(404, f"{company_id} has no such determination. Its limits page lists them.")
    return approved


@router.post(
    f"{_COMPANY}/determinations", responses={202: {"model": ActionAnswer, "description": "Awaiting approval."}}
)
def determine_limits(user: Officer, context: Ctx, company_id: str, body: Approval) -> ActionAnswer:
    """Approves a determination. It takes effect no sooner than one business day later."""
    earlier = context.views.audit.get(body.id)
    if earlier and isinstance(earlier.action, DetermineLimits):
        found, effective = earlier.action.determination, earlier.action.effective_from
    else:
        fresh = _preview(context, company_id, body)
        found, effective = fresh.determination, None if fresh.earliest else fresh.effective_from
    if (found.osl, found.pm, found.mcl) != (body.osl, body.pm, body.mcl):
        raise RefusedError(
            f"The determination is now OSL {show(found.osl)}, PM {show(found.pm)} and MCL {show(found.mcl)}, which "
            "are not the figures that you approved. Preview it again."
        )
    about = {"company_id": company_id, "determination": found, "effective_from": effective}
    return act(context, DetermineLimits.model_validate({"id": body.id, "by": user.name, "reason": body.reason} | about))


@router.get("/limits", include_in_schema=False)
def limits_page(_: Viewer, request: Request, context: Ctx) -> Response:
    return render(request, "limits/market.html", rows=company_limits(context))


@router.get("/companies/{company_id}/limits", include_in_schema=False)
def company_limits_page(_: Member, request: Request, context: Ctx, company_id: str) -> Response:
    position, tick = context.position(company_id), now_of(context)
    credit = context.credit
    company = credit.company(company_id)
    elections = [row for row in credit.book.rows(Election) if row.company_id in company.ids]
    return render(
        request,
        "limits/company.html",
        position=position,
        history=limits_history(context, company_id),
        review_due=concerns.review_due_at(company, tick.opened),
        offset=company.participant and offset_in_force(company.participant, elections, credit.parameters, tick.at),
        elections=sorted(elections, key=lambda row: -row.valid_from),
        earliest_election=effective_time(None, tick.at, credit.parameters, election=True),
        alarms=[task.detail for task in _company_tasks(context) if task.company_id == company_id],
    )


def _typed(season: str, effective_from: str, least_osl: str) -> Wanted:
    try:
        when = read_time(effective_from) if effective_from else None
        least = Numbers(",").read(least_osl, dollars=True) if least_osl.strip() else None
        return Wanted.model_validate({"season": season or None, "effective_from": when, "least_osl": least})
    except ValidationError:
        raise RefusedError("The season or the least OSL cannot be used. Choose a season, and give dollars.") from None
    except ValueError as error:
        raise RefusedError(f"What you typed {error}.") from None


@router.get("/companies/{company_id}/limits/preview", include_in_schema=False)
def preview_page(
    _: Member,
    request: Request,
    context: Ctx,
    company_id: str,
    season: str = "",
    effective_from: str = "",
    least_osl: str = "",
) -> Response:
    values = {"position": context.position(company_id), "seasons": SEASONS}
    typed = {"season": season, "effective_from": effective_from, "least_osl": least_osl}
    try:
        wanted = _typed(season, effective_from, least_osl)
        found = _preview(context, company_id, wanted)
    except RefusedError as refusal:
        return render(request, "limits/preview.html", **values, typed=typed, fault=str(refusal), preview=None)
    return render(request, "limits/preview.html", **values, typed=typed, fault=None, preview=found, wanted=wanted)


@router.get("/companies/{company_id}/determinations/{load_id}", include_in_schema=False)
def determination_page(user: Member, request: Request, context: Ctx, company_id: str, load_id: str) -> Response:
    approved = determination(user, context, company_id, load_id)
    state = next((row.state for row in limits_history(context, company_id) if row.load == load_id), "withdrawn")
    return render(
        request, "limits/determination.html", position=context.position(company_id), approved=approved, state=state
    )


def _tasks(context: Context) -> Iterator[Task]:
    """The companies that need next season's limits make one task, since one seasonal review serves them all."""
    tasks = list(_company_tasks(context))
    due = [task for task in tasks if task.title == _TASKS["season_limits_due"]]
    yield from (task for task in tasks if task.title != _TASKS["season_limits_due"] or not due[1:])
    if due[1:]:
        detail = f"{some_of(task.company_id or '' for task in due)} have none."
        whole = {"id": "season-limits-due", "company_id": None, "detail": detail, "link": "/seasons"}
        yield due[0].model_copy(update=whole)


def _company_tasks(context: Context) -> Iterator[Task]:
    titles = _OWN_TASKS if is_own_copy(context) else _TASKS
    for alarm in context.views.review_alarms.open.values():
        if alarm.cause in titles:
            yield Task(
                id=alarm.id,
                kind="Limits",
                severity=alarm.severity,
                title=titles[alarm.cause],
                detail=alarm.message,
                company_id=alarm.company_id,
                since=alarm.raised_at,
                link=f"{company_path(alarm.about)}/limits",
            )


add_action(router, f"{_COMPANY}/elections", ElectOffset)

feature = Feature(
    router,
    links=[Link("Limits", "/limits", order=55, when=is_operators)],
    panels=[Panel("limits/button.html", place="buttons", order=60)],
    tasks=_tasks,
)
