"""The first run: what to drop in, what has arrived, and what is still missing."""

from fastapi import APIRouter, Request, Response

from prudentials.rules.limits import shipped
from prudentials.state.reports.first_steps import first_steps
from prudentials_services.api.console.features import Feature
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.guard import MAX_UPLOAD_BYTES
from prudentials_services.app.positions.checks import doctor

router = APIRouter()
_MOST_FINDINGS = 20


@router.get("/start", include_in_schema=False)
def start_page(_: Viewer, request: Request, context: Ctx) -> Response:
    positions = context.snapshot.positions
    return render(
        request,
        "participant/start.html",
        steps=first_steps(context.views, context.credit, positions),
        has_positions=bool(positions),
        findings=context.workers.run(doctor, context.settings) if positions else None,
        most_findings=_MOST_FINDINGS,
        most_mb=MAX_UPLOAD_BYTES // 2**20,
        shipped_year=shipped.YEAR,
    )


feature = Feature(router)
