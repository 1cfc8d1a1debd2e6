"""Defaults: their grounds, drawing guarantees, suspension, prompts and any shortfall."""

from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from prudentials.events.actions.action import reference_of
from prudentials.events.actions.call_actions import CureDefault, SettlePrompt, Suspend
from prudentials.events.actions.money_actions import DefaultOnPayment, DeregisterReallocation, DrawGuarantee
from prudentials.events.notices.defaults import Default
from prudentials.events.positions.published import Position
from prudentials.rules.notices.defaults import Share, Shortfall, shortfalls
from prudentials.state.ledger.totals import Totals
from prudentials.users.accounts import User
from prudentials.wording import count_of
from prudentials_services.api.console.features import Feature, Link, Panel, Task, is_operators
from prudentials_services.api.console.filters import segment
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.actions import add_action
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Defaults"])
_COMPANY = "/api/v1/companies/{company_id}"


@router.get("/api/v1/defaults", response_model=Page[Default])
def defaults(_: Viewer, context: Ctx, listing: Listing) -> Page[Default] | Response:
    """Lists defaults, newest first."""
    return listing.answer(
        [_as_corrected(context, each) for each in context.views.defaults.every()], Default, "defaults"
    )


@router.get("/api/v1/defaults/{default_id}")
def default(_: Viewer, context: Ctx, default_id: str) -> Default:
    """Returns a default, with its steps and the prompts that they raise."""
    if not (found := context.views.defaults.get(default_id)):
        raise HTTPException(404, f"There is no default {default_id}. The Defaults page lists them.")
    return _as_corrected(context, found)


def _as_corrected(context: Context, found: Default) -> Default:
    """Return the default with each drawing's amount as the register now has it."""
    company = context.credit.company(found.company_id)
    drawn = {row.reference: row.amount for row in company.drawings}
    steps = [step.model_copy(update={"drawn": drawn.get(reference_of(step.load), step.drawn)}) for step in found.steps]
    return found.model_copy(update={"steps": steps})


def _position(context: Context, found: Default) -> Position | None:
    """Return the company's position, or None once the default is cured, since later debts are no part of it."""
    return next((p for p in context.snapshot.positions if p.company_id == found.company_id and found.is_open), None)


def _shortfalls(context: Context, found: Default) -> list[Shortfall]:
    ledger, snapshot = context.views.ledger, context.snapshot
    if not (snapshot.tick and (position := _position(context, found))):
        return []
    companies = (each.company_id for each in snapshot.positions)
    periods_of = context.credit.periods_by_id(Totals(ledger), snapshot.tick)
    return shortfalls(position, companies, periods_of, snapshot.tick.at)


@router.get("/api/v1/defaults/{default_id}/shortfalls", response_model=Page[Shortfall])
def default_shortfalls(user: Viewer, context: Ctx, listing: Listing, default_id: str) -> Page[Shortfall] | Response:
    """Shares what the company owes for each period, less its security, among creditors. The CSV has the shares."""
    periods = _shortfalls(context, default(user, context, default_id))
    if listing.format == "json":
        return listing.page(periods)
    return listing.file([share for period in periods for share in period.shares], Share, f"shortfall-{default_id}")


add_action(router, f"{_COMPANY}/guarantees/{{guarantee_id}}/draw", DrawGuarantee)
add_action(router, f"{_COMPANY}/payments/default", DefaultOnPayment)
add_action(router, f"{_COMPANY}/default/suspend", Suspend)
add_action(router, f"{_COMPANY}/default/cure", CureDefault)
add_action(router, f"{_COMPANY}/default/prompts/{{prompt_id}}/settle", SettlePrompt)
add_action(router, f"{_COMPANY}/reallocations/{{reallocation_id}}/deregister", DeregisterReallocation)


def _unrecorded(position: Position, found: Default | None) -> list[dict[str, Any]]:
    """Return the overdue periods on which no default has been entered."""
    recorded = found.missed_weeks if found else set()
    return [
        {"company_id": position.company_id, "period": period}
        for period in position.periods
        if period.period_start in position.overdue_periods and period.period_start not in recorded
    ]


@router.get("/defaults", include_in_schema=False)
def defaults_page(_: Viewer, request: Request, context: Ctx, listing: Listing) -> Response:
    stored = context.views.defaults
    overdue = [
        row for each in context.snapshot.positions for row in _unrecorded(each, stored.open.get(each.company_id))
    ]
    return render(request, "defaults/list.html", page=listing.page(stored.every()), overdue=overdue)


@router.get("/defaults/{default_id}", include_in_schema=False)
def default_page(user: Viewer, request: Request, context: Ctx, default_id: str) -> Response:
    found, tick = default(user, context, default_id), context.snapshot.tick
    company = context.credit.company(found.company_id)
    values = {
        "default": found,
        "position": _position(context, found),
        "guarantees": [row for row in company.guarantees_at(tick.at if tick else 0) if row.amount],
        "periods": _shortfalls(context, found),
        "companies": {position.company_id for position in context.snapshot.positions},
    }
    return render(request, "defaults/one.html", **values)


def _panel(context: Context, user: User, position: Position) -> dict[str, Any] | None:
    found = context.views.defaults.open.get(position.company_id)
    overdue = _unrecorded(position, found) if user.is_staff else []
    return {"default": found, "overdue": overdue} if found or overdue else None


def _tasks(context: Context) -> Iterator[Task]:
    for found in context.views.defaults.open.values():
        prompts = f"{count_of(len(found.open_prompts), 'prompt')} to consider. " if found.open_prompts else ""
        yield Task(
            id=found.id,
            kind="Default",
            severity="critical" if prompts or found.state == "in_default" else "warning",
            title="Suspended" if found.state == "suspended" else "In default",
            detail=f"{prompts}No call notice is raised until it is cured.",
            company_id=found.company_id,
            since=found.recorded_at,
            link=f"/defaults/{segment(found.id)}",
        )


feature = Feature(
    router,
    links=[Link("Defaults", "/defaults", under="/notices", when=is_operators)],
    panels=[Panel("defaults/panel.html", _panel, "top", 5)],
    tasks=_tasks,
)
