"""The past of the whole market: positions at any time, the daily assessment sheet and the month-end pack."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Path, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import Field

from prudentials.events.actions.market_actions import SignOffDay
from prudentials.events.fields import Time
from prudentials.market_time import date_of, day_at, day_number, midnight
from prudentials.wording import count_of
from prudentials_services.api.console.features import Feature, Link, Task
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer, Viewer
from prudentials_services.api.http.actions import ActionAnswer, ActionRequest, act
from prudentials_services.api.http.listing import Listing, Page, download
from prudentials_services.api.routes.positions.overview import risk_order
from prudentials_services.app.positions import past
from prudentials_services.app.positions.pack import report_sheets
from prudentials_services.app.positions.past import MarketReport, Signature

router = APIRouter(tags=["Reports"])
ReportFormat = Literal["json", "xlsx"]
_DAYS_LISTED = 14


class SigningOff(ActionRequest):
    sha256: str = Field(description="From the sheet that was reviewed.")


def _report(context: Context, first: date, last: date) -> MarketReport:
    return context.workers.run(past.market_report, context.settings, first, last)


def _answer(context: Context, report: MarketReport, name: str, format: ReportFormat) -> MarketReport | Response:
    return report if format == "json" else download(name, report_sheets(report, context.settings.issuer))


@router.get("/api/v1/reports/daily/{day}", response_model=MarketReport)
def daily_sheet(_: Viewer, context: Ctx, day: date, format: ReportFormat = "json") -> MarketReport | Response:
    """Returns every position as it was known at the end of a day, with the day's notices and actions."""
    return _answer(context, _report(context, day, day), f"assessment-{day}", format)


@router.post("/api/v1/reports/daily/{day}/sign-off", responses={202: {"model": ActionAnswer}})
def sign_off(user: Officer, context: Ctx, day: date, body: SigningOff) -> ActionAnswer:
    """Records that the caller has reviewed a day's sheet. Several officers may each sign it off."""
    if not context.views.audit.get(body.id) and body.sha256 != _report(context, day, day).sha256:
        raise HTTPException(422, f"The figures of {day} are not those that you reviewed. Open the sheet again.")
    return act(context, SignOffDay(**dict(body), by=user.name, day=day))


@router.get("/api/v1/reports/monthly/{month}", response_model=MarketReport)
def month_end_pack(
    _: Viewer, context: Ctx, month: Annotated[str, Path(description="Such as 2026-06.")], format: ReportFormat = "json"
) -> MarketReport | Response:
    """Returns a month's closing positions, with its notices, actions, approvals, parameters and sign-offs."""
    first, last = past.days_of_month(month)
    return _answer(context, _report(context, first, last), f"month-end-{first:%Y-%m}", format)


@router.get("/api/v1/sign-offs", response_model=Page[Signature])
def sign_offs(_: Viewer, context: Ctx, listing: Listing) -> Page[Signature] | Response:
    """Lists the sign-offs of daily sheets, the latest day first."""
    return listing.answer(past.signatures(context.credit.book)[::-1], Signature, "sign-offs")


def _closed_days(context: Context) -> list[date]:
    """List the days that have been assessed to their end, the latest first."""
    tick = context.views.tick
    return [date_of(day) for day in reversed(range(day_at(tick.opened), day_at(tick.end)))] if tick else []


def _signed(context: Context) -> dict[date, list[Signature]]:
    by_day = defaultdict(list)
    for each in past.signatures(context.credit.book):
        by_day[each.day].append(each)
    return dict(by_day)


def _awaiting(days: list[date], signed: dict[date, list[Signature]]) -> list[date]:
    """A team that has never signed off a day is not asked to."""
    first = min(signed, default=date.max)
    return [day for day in days[:_DAYS_LISTED] if day > first and day not in signed]


@router.get("/reports", include_in_schema=False)
def reports_page(_: Viewer, request: Request, context: Ctx, day: date | None = None) -> Response:
    if day:
        return RedirectResponse(f"/reports/daily/{day}", 303)
    days = _closed_days(context)
    month_ends = [day for day in days if past.days_of_month(f"{day:%Y-%m}")[1] == day]
    return render(request, "reports/index.html", days=days[:_DAYS_LISTED], signed=_signed(context), months=month_ends)


@router.get("/reports/positions", include_in_schema=False)
def positions_page(_: Viewer, request: Request, context: Ctx, as_at: Time) -> Response:
    then = context.workers.run(past.positions_at, context.settings, as_at)
    return render(request, "reports/positions.html", as_at=as_at, positions=sorted(then.positions, key=risk_order))


@router.get("/reports/daily/{day}", include_in_schema=False)
def daily_page(_: Viewer, request: Request, context: Ctx, day: date) -> Response:
    report = _report(context, day, day)
    return render(request, "reports/daily.html", report=report, positions=sorted(report.positions, key=risk_order))


def _tasks(context: Context) -> Iterator[Task]:
    signed = _signed(context)
    if signed and (days := _awaiting(_closed_days(context), signed)):
        yield Task(
            id="sign-off",
            kind="Daily sheet",
            severity="info",
            title=f"{count_of(len(days), 'daily assessment')} to sign off",
            since=midnight(day_number(days[-1]) + 1),
            link=f"/reports/daily/{days[-1]}",
            verb="Review",
        )


feature = Feature(router, links=[Link("Reports", "/reports", "Analyse", 40)], tasks=_tasks)
