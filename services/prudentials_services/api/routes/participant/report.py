"""The weekly report for a CFO: as a page to print, a workbook and an e-mail."""

from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse

from prudentials.state.notices.mail import Mail, post
from prudentials.state.reports.weekly import WeeklyReport, report_document, report_sheets, weekly_report
from prudentials.users.accounts import User
from prudentials_services.api.console.features import Feature, Panel
from prudentials_services.api.console.pages import fragment, render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Officer
from prudentials_services.api.http.listing import download
from prudentials_services.api.routes.participant.home import treasury

router = APIRouter(tags=["Participant"])
_MOST_SENT = 10  # of one week's report


def _report(user: User, context: Context, company_id: str) -> WeeklyReport:
    return weekly_report(context.views, context.credit, treasury(user, context, company_id))


def _sent(context: Context, report: WeeklyReport) -> list[Mail]:
    ids = [report.name, *(f"{report.name}~{again}" for again in range(1, _MOST_SENT))]
    return [mail for mail in map(context.views.mail.get, ids) if mail]


@router.get("/api/v1/companies/{company_id}/report", response_model=WeeklyReport)
def report(
    user: Member, context: Ctx, company_id: str, format: Literal["json", "xlsx"] = "json"
) -> WeeklyReport | Response:
    """Returns the report on the latest finished billing week, with the position now."""
    found = _report(user, context, company_id)
    return found if format == "json" else download(found.name, report_sheets(found))


@router.post("/api/v1/companies/{company_id}/report/mail", status_code=202)
def mail_report(user: Officer, context: Ctx, company_id: str) -> Mail:
    """E-mails the report to the company's contacts who receive reports."""
    found = _report(user, context, company_id)
    if (again := len(_sent(context, found))) >= _MOST_SENT:
        raise HTTPException(429, f"This week's report has been sent {again} times. Download it instead.")
    own_id, to = found.position.company_id, context.credit.addresses(company_id, "reports")
    document = report_document(found)
    post(
        context.redis,
        context.namespace,
        document,
        about=found.name,
        company_id=own_id,
        to=to,
        by=user.name,
        again=again,
    )
    return _sent(context, found)[-1]


@router.get("/companies/{company_id}/report", include_in_schema=False)
def report_page(user: Member, request: Request, context: Ctx, company_id: str) -> Response:
    found, addresses = _report(user, context, company_id), context.credit.addresses(company_id, "reports")
    mail = next(reversed(_sent(context, found)), None)
    return render(request, "participant/send_report.html", report=found, addresses=addresses, mail=mail)


@router.get("/companies/{company_id}/report/print", include_in_schema=False)
def printed_report(user: Member, context: Ctx, company_id: str) -> Response:
    return HTMLResponse(fragment("participant/report.html", report=_report(user, context, company_id)))


feature = Feature(router, panels=[Panel("participant/report_button.html", place="buttons", order=80)])
