"""Forecasts and what-ifs for each company."""

from collections.abc import Iterable, Iterator
from typing import Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from markupsafe import Markup
from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Reallocation
from prudentials.events.positions.published import Position
from prudentials.formats.values.typed import read_typed
from prudentials.market_time import DAY, show_time
from prudentials.regions import REGIONS
from prudentials.rules.forecast.report import Band
from prudentials.rules.forecast.scenario import Scenario
from prudentials.rules.forecast.what_if import WhatIf
from prudentials.state.forecast.forecasts import ForecastRun, StandingForecast, entries_digest
from prudentials.users.accounts import User
from prudentials_services.api.console.charts import ChartMark, ChartSeries, line_chart, with_forecast
from prudentials_services.api.console.features import Feature, Link, Panel, Task
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.http.queries import FormFields
from prudentials_services.app.positions import forecast as forecasting

router = APIRouter(tags=["Forecast"])

_LABELS = {
    "days": "Days ahead",
    "case": "Cure for",
    "confidence": "Confidence",
    "price": "Price",
    "deposit": "Deposit",
    "guarantee": "Guarantee",
    "load_percent": "Load change",
    "reallocation": "Reallocation",
    "reallocation_type": "Type",
    "strike": "Strike",
    "region": "Region",
    "from": "From",
    "to": "To",
    "lose": "Lose",
}
_DAYS_BEHIND = 3


class CompanyForecast(StandingForecast):
    band: Band
    outdated: bool = Field(description="The company's books have changed since, and it is being worked out again.")


def _soonest_first(context: Context, user: User) -> list[StandingForecast]:
    seen = [each for each in context.views.forecasts.every() if user.sees(each.company_id)]
    return sorted(seen, key=lambda each: each.urgency)


def _is_stale(context: Context, run: ForecastRun | None) -> bool:
    tick = context.views.tick
    return bool(run and tick and run.is_stale(tick.at))


def _outdated(context: Context, forecasts: Iterable[StandingForecast]) -> set[str]:
    """Name the companies with a new entry or a restatement since their forecast. Passing intervals do not count."""
    credit, (tick, positions) = context.credit, context.views.positions.read()
    reallocations = credit.book.rows(Reallocation)

    def has_changed(forecast: StandingForecast) -> bool:
        now = positions.get(forecast.company_id) if tick and tick.at == forecast.as_at else None
        entries = entries_digest(credit.company(forecast.company_id), reallocations)
        return entries != forecast.entries or bool(now and now.outstandings != forecast.outstandings)

    return {forecast.company_id for forecast in forecasts if has_changed(forecast)}


@router.get("/api/v1/forecasts", response_model=Page[StandingForecast])
def forecasts(user: Member, context: Ctx, listing: Listing) -> Page[StandingForecast] | Response:
    """Lists the forecaster's latest figures for every company, the soonest breach first."""
    return listing.answer(_soonest_first(context, user), StandingForecast, "forecasts")


@router.get("/api/v1/companies/{company_id}/forecast")
def company_forecast(_: Member, context: Ctx, company_id: str) -> CompanyForecast:
    """Returns one company's latest forecast, with its band and its morning number."""
    context.position(company_id)
    forecast, band = context.views.forecasts.of(company_id), context.views.forecasts.band(company_id)
    if not forecast or not band:
        raise HTTPException(404, "It has no forecast yet. Wait a moment, or check that the forecaster is running.")
    return CompanyForecast(**dict(forecast), band=band, outdated=bool(_outdated(context, [forecast])))


@router.post("/api/v1/companies/{company_id}/what-if")
def what_if(user: Member, context: Ctx, company_id: str, scenario: Scenario) -> WhatIf:
    """Returns a changed forecast, the least cures, and the most that could be returned. Nothing changes."""
    context.position(company_id)
    found = context.workers.run(forecasting.what_if, context.settings, company_id, scenario)
    return found if user.is_staff else found.model_copy(update={"problems": []})  # they are the whole market's


@router.get("/forecast", include_in_schema=False)
def forecast_page(user: Member, request: Request, context: Ctx) -> Response:
    run, rows = context.views.forecasts.run(), _soonest_first(context, user)
    stale, outdated = _is_stale(context, run), _outdated(context, (row for row in rows if row.deposit_for_confidence))
    return render(request, "forecast/market.html", run=run, stale=stale, outdated=outdated, rows=rows)


@router.get("/companies/{company_id}/what-if", include_in_schema=False, dependencies=[Depends(FormFields(_LABELS))])
def what_if_page(user: Member, request: Request, context: Ctx, company_id: str) -> Response:
    position, query = context.position(company_id), request.query_params
    typed: dict[str, Any] = {name: query.get(name, "") for name in _LABELS} | {"lose": query.getlist("lose")}
    try:
        answer, fault = what_if(user, context, company_id, read_typed(Scenario, typed, _LABELS.__getitem__)), None
    except RefusedError as refusal:
        answer, fault = what_if(user, context, company_id, Scenario()), str(refusal)
    page = render(
        request,
        "forecast/what_if.html",
        position=position,
        answer=answer,
        fault=fault,
        typed=typed,
        labels=_LABELS,
        regions=REGIONS[:-1],
        chart=_chart(context, answer),
    )
    page.status_code = 422 if fault else 200
    return page


def _chart(context: Context, answer: WhatIf) -> Markup:
    after = answer.after
    past = context.views.history.of(after.company_id, start=after.as_at - _DAYS_BEHIND * DAY, end=after.as_at)
    series = with_forecast(
        ChartSeries("Outstandings", past.times, past.outstandings, fill=True),
        ChartSeries("Trading limit", past.times, past.trading_limit, "critical", step=True),
        answer.band,
    )
    marks = [ChartMark(after.breach_at, "Breach", "critical")] if after.breach_at and not after.in_breach else []
    return line_chart(f"Forecast outstandings of {after.company_id}", series, marks, 300, from_zero=False)


def _panel(context: Context, _: User, position: Position) -> dict[str, Any] | None:
    stored = context.views.forecasts
    forecast = stored.of(position.company_id)
    if not forecast:
        return None
    return {
        "forecast": forecast,
        "stale": _is_stale(context, stored.run()),
        "outdated": bool(_outdated(context, [forecast])),
    }


def _tasks(context: Context) -> Iterator[Task]:
    if (run := context.views.forecasts.run()) and _is_stale(context, run):
        yield Task(
            id="forecast-stale",
            kind="Forecast",
            severity="warning",
            title="The forecaster has stopped, so nobody is warned ahead",
            detail=f"Its last forecast was from {show_time(run.as_at)}. Check `prudentials serve forecast`.",
            since=run.as_at,
            link="/forecast",
        )


feature = Feature(
    router,
    links=[Link("Forecast", "/forecast", "Analyse", 10)],
    panels=[Panel("forecast/button.html", place="buttons"), Panel("forecast/panel.html", _panel, "side", 10)],
    tasks=_tasks,
)
