"""One company: its position, and the page that other features add their panels to."""

from collections import defaultdict
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from markupsafe import Markup
from pydantic import Field

from prudentials.events.fields import Model
from prudentials.events.positions.published import Position
from prudentials.market_time import DAY, date_of, day_at, day_number, midnight
from prudentials.money import Dollars, cents_to_dollars
from prudentials.rules.notices.reviews import average_accrued_liabilities
from prudentials.state.ledger.history import DAYS_KEPT
from prudentials.users.accounts import User
from prudentials_services.api.console.charts import ChartMark, ChartSeries, line_chart, position_chart
from prudentials_services.api.console.features import Feature, features_of
from prudentials_services.api.console.filters import TONES
from prudentials_services.api.console.pages import fragment, render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.routes.positions.overview import limit_used
from prudentials_services.api.routes.register.rows import CompanyRows

router = APIRouter(tags=["Positions"])


class Accrual(Model):
    day: date = Field(description="The figure is as at 24:00 on this day.")
    accrued_liabilities: Dollars
    average: Dollars | None = Field(description="Over the days that a review looks at. Null until there are enough.")


@router.get("/api/v1/companies/{company_id}")
def company(_: Member, context: Ctx, company_id: str) -> Position:
    """Returns one company's latest position."""
    return context.position(company_id)


def _accruals(context: Context, company_rows: CompanyRows) -> list[Accrual]:
    cents = context.views.accruals.of(company_rows.company.id)
    first = day_at(company_rows.tick.end) - len(cents)
    return [
        Accrual(
            day=date_of(first + index),
            accrued_liabilities=cents_to_dollars(amount),
            average=average_accrued_liabilities(cents[: index + 1], company_rows.review_days),
        )
        for index, amount in enumerate(cents)
    ]


@router.get("/api/v1/companies/{company_id}/accruals", response_model=Page[Accrual])
def accruals(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[Accrual] | Response:
    """Lists accrued liabilities at each midnight, and the average that a review compares with credit support."""
    return listing.answer(_accruals(context, CompanyRows(context, company_id)), Accrual, f"accruals-{company_id}")


def _average_chart(rows: list[Accrual], company_rows: CompanyRows) -> Markup:
    times = [midnight(day_number(row.day) + 1) for row in rows]
    series = [
        ChartSeries(f"{company_rows.review_days}-day average", times, [row.average for row in rows], "violet"),
        ChartSeries("At midnight", times, [row.accrued_liabilities for row in rows], "quiet"),
        ChartSeries(
            "Credit support", times, [company_rows.support_at(time) for time in times], "critical", True, dashed=True
        ),
    ]
    return line_chart("Accrued liabilities against credit support", series, height=120)


def _panels(
    request: Request, context: Context, user: User, position: Position, frame: dict[str, Any]
) -> dict[str, list[Markup]]:
    places: dict[str, list[Markup]] = defaultdict(list)
    panels = [panel for feature in features_of(request) for panel in feature.panels]
    for panel in sorted(panels, key=lambda panel: panel.order):
        if (values := panel.values(context, user, position)) is not None:
            places[panel.place].append(fragment(panel.template, **(frame | values)))
    return places


@router.get("/companies/{company_id}", include_in_schema=False)
def company_page(
    user: Member, request: Request, context: Ctx, company_id: str, days: Annotated[int, Query(ge=1, le=DAYS_KEPT)] = 14
) -> Response:
    company_rows = CompanyRows(context, company_id)
    position, rows = company_rows.position, _accruals(context, company_rows)
    company_id = position.company_id
    notices = context.views.call_notices.of_company(company_id)
    reviews = context.views.reviews.of_company(company_id)
    marks = [ChartMark(notice.raised_at, "Call notice", "critical") for notice in notices]
    marks += [ChartMark(review.triggered_at, "Review", "violet") for review in reviews]
    frame = {"position": position, "user": user, "tick": company_rows.tick, "company_rows": company_rows}
    return render(
        request,
        "company/page.html",
        **frame,
        tone=TONES[position.status],
        used=limit_used(position),
        days=days,
        chart=position_chart(context, company_id, company_rows.tick.end - days * DAY, marks),
        accruals=rows,
        average_chart=_average_chart(rows[-DAYS_KEPT:], company_rows),
        notices=notices[::-1],
        reviews=reviews[::-1],
        panels=_panels(request, context, user, position, frame),
    )


feature = Feature(router)
