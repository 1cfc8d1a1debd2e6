"""The stress test of the whole market."""

from collections.abc import Mapping
from pathlib import Path

from fastapi import APIRouter, Depends, Request, Response
from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import Strike
from prudentials.formats.past_prices import read_past_prices
from prudentials.formats.stress_sheets import stress_sheets
from prudentials.formats.values.typed import read_typed
from prudentials.rules.forecast.horizon import MAX_SERVED_DAYS, MIN_DAYS
from prudentials.rules.forecast.stress import Stress
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.listing import Format, download
from prudentials_services.api.http.queries import FormFields
from prudentials_services.api.http.uploads import Form, multipart, saved, sent_files
from prudentials_services.app.positions import forecast

router = APIRouter(tags=["Forecast"])

_LABELS = {"days": "Days", "price": "Flat price", "prices_from": "Past prices from"}
_FIELDS = {
    "days": {"type": "number", "description": f"Default: the prices' length, up to {MAX_SERVED_DAYS}."},
    "prices_from": {"type": "string", "description": "Leaves out the prices before this time."},
}


class StressRequest(Model):
    days: float | None = Field(None, ge=MIN_DAYS, le=MAX_SERVED_DAYS, description="How long it lasts. Default: 7.")
    price: Strike | None = Field(
        None, description="$/MWh throughout. With none, the market price cap and then the administered price."
    )


class StressForm(StressRequest):
    prices_from: Time | None = None


def _answer(found: Stress, format: Format) -> Stress | Response:
    return found if format == "json" else download("stress", stress_sheets(found), format)


def _typed(given: Mapping[str, object]) -> dict[str, str]:
    return {name: str(given.get(name, "")) for name in _LABELS}


def _run(context: Context, typed: dict[str, str], files: list[Path]) -> Stress:
    asked = read_typed(StressForm, typed, _LABELS.__getitem__)
    if files and asked.price is not None:
        raise RefusedError("There is both a flat price and a file of past prices. Give one of them.")
    if asked.prices_from and not files:
        raise RefusedError("There is a start for past prices, but no file of them. Choose one, or clear the time.")
    past = context.workers.run(read_past_prices, files, asked.prices_from) if files else None
    return context.workers.run(forecast.stress, context.settings, asked.days, asked.price, past)


@router.post("/api/v1/stress", response_model=Stress)
def stress(_: Viewer, context: Ctx, asked: StressRequest, format: Format = "json") -> Stress | Response:
    """Shows who would breach, what would be called, and who would bear a default. Nothing is booked."""
    return _answer(context.workers.run(forecast.stress, context.settings, asked.days, asked.price), format)


@router.post("/api/v1/stress/past-prices", response_model=Stress, openapi_extra=multipart(_FIELDS))
def stress_with_past_prices(_: Viewer, context: Ctx, form: Form, format: Format = "json") -> Stress | Response:
    """Runs the stress with the prices of these files laid over the days ahead. The files are not loaded."""
    with saved(form) as files:
        return _answer(_run(context, _typed(form), files), format)


@router.get("/stress", include_in_schema=False, dependencies=[Depends(FormFields(_LABELS))])
def stress_page(_: Viewer, request: Request, context: Ctx) -> Response:
    """Run the stress test only once the form has been sent, because it can take a while."""
    if request.query_params:
        return _page(request, context, request.query_params, [])
    return render(request, "forecast/stress.html", answer=None, fault=None, typed=_typed({}), labels=_LABELS)


@router.post("/stress", include_in_schema=False)
def stress_form(_: Viewer, request: Request, context: Ctx, form: Form) -> Response:
    if not sent_files(form):
        return _page(request, context, form, [])
    with saved(form) as files:
        return _page(request, context, form, files)


def _page(request: Request, context: Context, given: Mapping[str, object], files: list[Path]) -> Response:
    typed, answer, fault = _typed(given), None, None
    try:
        answer = _run(context, typed, files)
    except RefusedError as refusal:
        fault = str(refusal)
    if answer and (format := given.get("format")):
        return download("stress", stress_sheets(answer), "csv" if format == "csv" else "xlsx")
    page = render(request, "forecast/stress.html", answer=answer, fault=fault, typed=typed, labels=_LABELS)
    page.status_code = 422 if fault else 200
    return page


feature = Feature(router, links=[Link("Stress", "/stress", "Analyse", 20)])
