"""AEMO's assessments of a company beside our own figures, with the difference by cause."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from markupsafe import Markup

from prudentials.events.positions.published import Position
from prudentials.rules.reconciling.assessments import PositionDifference, against_aemo
from prudentials.rules.reconciling.causes import CAUSES, DifferenceCause
from prudentials.rules.reconciling.next_assessment import next_assessment
from prudentials.rules.reconciling.ours import OurLedger
from prudentials.state.reports.treasury import current_band, our_ledger
from prudentials.users.accounts import User
from prudentials_services.api.console.charts import ChartSeries, Tone, line_chart
from prudentials_services.api.console.features import Feature, Panel, Task
from prudentials_services.api.console.filters import company_path
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Participant"])
_TONES: tuple[Tone, ...] = ("warning", "violet", "ok", "critical", "quiet")


def _ours(context: Context, company_id: str) -> OurLedger:
    credit = context.credit
    return our_ledger(context.views, credit, credit.company(context.position(company_id).company_id))


@router.get("/api/v1/companies/{company_id}/aemo", response_model=Page[PositionDifference])
def differences(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[PositionDifference] | Response:
    """Lists AEMO's assessments of the last five weeks beside ours, newest first, with each difference by cause."""
    rows = [each.difference for each in reversed(against_aemo(_ours(context, company_id)))]
    return listing.answer(rows, PositionDifference, f"against-aemo-{company_id}")


def _trend(rows: list[PositionDifference], causes: list[DifferenceCause]) -> Markup:
    """Draw the whole difference, and the causes that have been largest."""
    times = [row.assessed_at for row in rows]
    largest = sorted(causes, key=lambda cause: -max(abs(row.causes[cause]) for row in rows))
    parts = [
        ChartSeries(cause.capitalize(), times, [row.causes[cause] for row in rows], tone, dashed=True)
        for cause, tone in zip(largest, _TONES, strict=False)
    ]
    whole = ChartSeries("In all", times, [row.trading_margin.difference for row in rows], fill=True)
    return line_chart("Our trading margin less AEMO's", [*parts, whole], height=200)


@router.get("/companies/{company_id}/aemo", include_in_schema=False)
def against_aemo_page(_: Member, request: Request, context: Ctx, company_id: str, day: date | None = None) -> Response:
    ours = _ours(context, company_id)
    reconciled = against_aemo(ours)
    rows = [each.difference for each in reconciled]
    chosen = next((row for row in reversed(rows) if day in (None, row.prudential_date)), None)
    if day and not chosen:
        raise HTTPException(404, f"No assessment by AEMO on {day} is among those of the last five weeks.")
    causes = [cause for cause in CAUSES if any(row.causes[cause] for row in rows)]
    return render(
        request,
        "participant/aemo.html",
        position=context.position(company_id),
        coming=next_assessment(ours, reconciled, current_band(context.views, ours)),
        rows=rows,
        chosen=chosen,
        causes=causes,
        chart=_trend(rows, causes),
    )


def _button(context: Context, _: User, position: Position) -> dict[str, Any] | None:
    return {} if context.credit.company(position.company_id).aemo.positions else None


def _tasks(context: Context) -> Iterator[Task]:
    for alarm in context.views.open_alarms:
        if alarm.cause == "differs_from_aemo":
            yield Task(
                id=alarm.id,
                kind="Reconciliation",
                severity=alarm.severity,
                title="Our figure differs from AEMO's",
                detail=alarm.message,
                company_id=alarm.company_id,
                since=alarm.raised_at,
                link=f"{company_path(alarm.about)}/aemo",
            )


feature = Feature(router, panels=[Panel("participant/aemo_button.html", _button, "buttons", 70)], tasks=_tasks)
