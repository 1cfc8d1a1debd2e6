"""The whole market under harsh prices."""

from fastapi import APIRouter, Request, Response
from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import Strike
from prudentials.formats.values.typed import read_typed
from prudentials.rules.forecast.horizon import MAX_SERVED_DAYS, MIN_DAYS
from prudentials.rules.forecast.stress import Stress
from prudentials_services.api.access import Viewer
from prudentials_services.api.context import Ctx, Feature, Link
from prudentials_services.api.pages import render
from prudentials_services.app import forecast

router = APIRouter(tags=["Forecast"])

_LABELS = {"days": "Days", "price": "Flat price"}


class StressRequest(Model):
    days: float = Field(7, ge=MIN_DAYS, le=MAX_SERVED_DAYS, description="How long the stress lasts.")
    price: Strike | None = Field(
        None, description="$/MWh throughout. With none, the market price cap and then the administered price."
    )


@router.post("/api/v1/stress")
def stress(_: Viewer, context: Ctx, asked: StressRequest) -> Stress:
    """Who would breach, what would be called, and who would bear a default. Nothing is booked."""
    return context.workers.run(forecast.stress, context.settings, asked.days, asked.price)


@router.get("/stress", include_in_schema=False)
def stress_page(user: Viewer, request: Request, context: Ctx) -> Response:
    """It is worked out only once the form has been sent, because it can take a while."""
    typed, answer, fault = {name: request.query_params.get(name, "") for name in _LABELS}, None, None
    try:
        if request.query_params:
            answer = stress(user, context, read_typed(StressRequest, typed, _LABELS.__getitem__))
    except RefusedError as refusal:
        fault = str(refusal)
    page = render(request, "forecast/stress.html", answer=answer, fault=fault, typed=typed, labels=_LABELS)
    page.status_code = 422 if fault else 200
    return page


feature = Feature(router, links=[Link("Stress", "/stress", "Analyse", 20)])
