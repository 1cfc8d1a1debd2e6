"""The parameters of the rules: their values, and an officer's dated change."""

import time
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

from prudentials.events.actions.market_actions import ChangeParameter
from prudentials.events.fields import Time
from prudentials.market_time import DAY, day_at, midnight
from prudentials.parameter_list import PARAMETERS
from prudentials.regions import REGIONS
from prudentials.rules.parameter_history import ParameterValue, values_between
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.actions import add_action, add_preview
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Parameters"])
_CHANGE = "/api/v1/parameters/{parameter}"


def _now(context: Context) -> int:
    tick = context.views.tick
    return tick.at if tick else int(time.time())


@router.get("/api/v1/parameters", response_model=Page[ParameterValue])
def parameters(
    _: Viewer,
    context: Ctx,
    listing: Listing,
    on: Annotated[Time | None, Query(description="Those in force at this time. Default: the ledger's.")] = None,
    history: Annotated[bool, Query(description="Every value, past and to come.")] = False,
) -> Page[ParameterValue] | Response:
    """Lists each parameter's value, with its dates, its source and whether it is confirmed. All are given at once."""
    if history and on:
        raise HTTPException(422, "Give a time or ask for the history, but not both.")
    when, known = on or _now(context), context.credit.parameters
    found = values_between(known) if history else values_between(known, when, when)
    return (
        listing.page(found, len(found))
        if listing.format == "json"
        else listing.file(found, ParameterValue, "parameters")
    )


add_action(router, _CHANGE, ChangeParameter, leave_out=("company_id",))
add_preview(router, _CHANGE, ChangeParameter)


@router.get("/parameters", include_in_schema=False)
def parameters_page(_: Viewer, request: Request, context: Ctx) -> Response:
    now = _now(context)
    return render(request, "parameters/list.html", values=values_between(context.credit.parameters, now, now))


@router.get("/parameters/{parameter}", include_in_schema=False)
def parameter_page(_: Viewer, request: Request, context: Ctx, parameter: str) -> Response:
    if parameter not in PARAMETERS:
        raise HTTPException(404, f"There is no parameter {parameter}. The Parameters page lists them.")
    now = _now(context)
    return render(
        request,
        "parameters/one.html",
        values=[each for each in values_between(context.credit.parameters) if each.parameter == parameter],
        regions=REGIONS if PARAMETERS[parameter].regional else (),
        now=now,
        tomorrow=midnight(day_at(now + DAY)),
    )


feature = Feature(router, links=[Link("Parameters", "/parameters", under="/reports")])
