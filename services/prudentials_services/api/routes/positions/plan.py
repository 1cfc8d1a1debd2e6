"""The cheapest plan for a company."""

from collections.abc import Mapping

from fastapi import APIRouter, Depends, Request, Response

from prudentials.errors import RefusedError
from prudentials.events.inputs.facilities import Facility
from prudentials.formats.flattening import sheets_of
from prudentials.formats.values.typed import read_typed
from prudentials.regions import REGIONS
from prudentials.rules.plan.offers import facilities_of
from prudentials.rules.plan.report import LABELS, Order, Plan, PlanRequest, usual_confidence
from prudentials.users.accounts import User
from prudentials_services.api.console.features import Feature
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member
from prudentials_services.api.http.listing import Format, download
from prudentials_services.api.http.queries import FormFields
from prudentials_services.app.positions import plan as planning

router = APIRouter(tags=["Forecast"])

_COLUMNS = {
    "annual_percent": "cost",
    "premium": "premium",
    "lead_days": "lead time",
    "facility_limit": "limit",
    "facility_mw": "limit",
}
_CELLS = [f"{instrument}{region}.{name}" for instrument in LABELS for region in ("", *REGIONS) for name in _COLUMNS]
_FORM = FormFields(["confidence", *_CELLS])
_CONFIDENCES = (0.8, 0.9, 0.95, 0.98, 0.99)
Typed = dict[tuple[str, str], dict[str, str]]  # the cells of the form, by instrument and region


def _plan(user: User, context: Context, company_id: str, asked: PlanRequest) -> Plan:
    """The problems are the whole market's, so a participant is not shown them."""
    context.position(company_id)
    found = context.workers.run(planning.plan, context.settings, company_id, asked)
    return found if user.is_staff else found.model_copy(update={"problems": []})


def _file(found: Plan, format: Format) -> Response:
    """A CSV file has room for only the orders."""
    sheets = sheets_of("Plan", [found]) if format == "xlsx" else sheets_of("Orders", found.orders, Order)
    return download(f"plan-{found.company_id}", sheets, format)


@router.post("/api/v1/companies/{company_id}/plan", response_model=Plan)
def plan(user: Member, context: Ctx, company_id: str, asked: PlanRequest, format: Format = "json") -> Plan | Response:
    """Returns the cheapest dated mix that holds a confidence and the MCL to the end of next season. Nothing changes."""
    found = _plan(user, context, company_id, asked)
    return found if format == "json" else _file(found, format)


@router.get("/companies/{company_id}/plan", include_in_schema=False, dependencies=[Depends(_FORM)])
def plan_page(user: Member, request: Request, context: Ctx, company_id: str, format: Format = "json") -> Response:
    """Solve only once the form has been sent, because it takes a while."""
    position, credit, query = context.position(company_id), context.credit, request.query_params
    typed = _form(facilities_of(credit.company(position.company_id), credit.book), query)
    confidence, found, fault = query.get("confidence"), None, None
    try:
        if confidence is not None:
            asked = read_typed(PlanRequest, {"confidence": confidence, "facilities": _read(typed)}, str.capitalize)
            found = _plan(user, context, company_id, asked)
    except RefusedError as refusal:
        fault = str(refusal)
    if found and format != "json":
        return _file(found, format)
    usual = usual_confidence(credit.parameters, context.views.tick.at if context.views.tick else 0)
    chosen = found.confidence if found else usual
    confidences = [(f"{each:g}", f"{each * 100:g}%") for each in sorted({*_CONFIDENCES, usual, chosen})]
    values = {"typed": typed, "labels": LABELS, "confidence": confidence or f"{usual:g}", "confidences": confidences}
    page = render(request, "forecast/plan.html", position=position, plan=found, fault=fault, **values)
    page.status_code = 422 if fault else 200
    return page


def _form(stored: list[Facility], query: Mapping[str, str]) -> Typed:
    """Fill the form with what was typed, or else with the company's own rows."""
    rows: Typed = {(instrument, ""): dict.fromkeys(_COLUMNS, "") for instrument in LABELS}
    for each in stored:
        figures = each.model_dump(include=set(_COLUMNS)).items()
        rows[each.instrument, each.region or ""] = {name: "" if it is None else f"{it:,.15g}" for name, it in figures}
    return {
        (instrument, region): {name: query.get(f"{instrument}{region}.{name}", cell) for name, cell in cells.items()}
        for (instrument, region), cells in rows.items()
    }


def _read(typed: Typed) -> list[Facility]:
    """An instrument with no cost cannot be had."""
    found = []
    for (instrument, region), cells in typed.items():
        if cells["annual_percent"].strip() or cells["premium"].strip():
            if not cells["lead_days"].strip():
                raise RefusedError(f"The {instrument} has no lead time. Give it in business days, which may be 0.")
            given = {"instrument": instrument, "region": region, **cells}
            labels = {name: f"The {instrument}'s {label}" for name, label in _COLUMNS.items()}
            found.append(read_typed(Facility, given, labels.__getitem__))
    if not found:
        raise RefusedError("No instrument has a cost. Give the cost and the lead time of each that can be had.")
    return found


feature = Feature(router)
