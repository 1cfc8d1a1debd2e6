"""What participants are told from outside the chain: a difference from AEMO's figure, and the weekly report."""

from collections.abc import Collection, Iterator

from redis import Redis

from prudentials.events.notices.advice import EarlyWarning
from prudentials.events.notices.alarms import Alarm
from prudentials.market_time import date_of, day_ended, period_of
from prudentials.money import show
from prudentials.rules.billing.calendar import business_days_after, sydney_time
from prudentials.rules.reconciling.assessments import DAYS_COMPARED, PositionDifference, against_aemo
from prudentials.rules.reconciling.ours import OurLedger
from prudentials.state.ledger.books import Books, Credit
from prudentials.state.notices.mail import post
from prudentials.state.reports.weekly import report_document, report_name, report_on
from prudentials.state.views import Views


def difference_warnings(books: Books, open_alarms: Collection[Alarm]) -> Iterator[EarlyWarning]:
    """Warn while AEMO's latest assessment of a company differs materially from ours."""
    standing = {alarm.about: alarm.message for alarm in open_alarms if alarm.cause == "differs_from_aemo"}
    for company in books.companies.values():
        ours = OurLedger(company, books.totals, books.now, books.trim.first_day_of_totals)
        # The latest assessment alone is quick to compare. Only its causes need the earlier ones.
        if not (latest := _latest(ours, days=1)) or not latest.is_material:
            continue
        if not standing.pop(company.id, "").startswith(_figures(latest)) and (found := _latest(ours, DAYS_COMPARED)):
            causes = ", ".join(f"{cause} {show(amount)}" for cause, amount in found.causes.items() if abs(amount) >= 1)
            message = f"{_figures(found)} Ours less AEMO's, by cause: {causes}."
            yield EarlyWarning(cause="differs_from_aemo", company_id=company.id, message=message)
    for name in sorted(standing):
        message = f"Our figures for {name} no longer differ materially from AEMO's."
        yield EarlyWarning(cause="differs_from_aemo", company_id=name, state="cleared", message=message)


def _latest(ours: OurLedger, days: int) -> PositionDifference | None:
    found = (each.difference for each in reversed(against_aemo(ours, days)))
    return next((each for each in found if each.outstandings.ours is not None), None)


def _figures(found: PositionDifference) -> str:
    theirs, ours = show(found.trading_margin.aemo), show(found.trading_margin.ours)
    return f"On {found.prudential_date} AEMO gave {found.company_id} a margin of {theirs}, and ours is {ours}."


def reports_due(views: Views, credit: Credit) -> list[str]:
    """From the first business morning of each week, list the companies whose contacts await last week's report."""
    tick = views.tick
    if not tick or tick.history:
        return []
    week = period_of(day_ended(tick.end)) - 7
    if tick.at < sydney_time(business_days_after(week + 6, 1), credit.parameters.at("morning_hour", tick.at)):
        return []
    wanted = [name for name in credit.companies if credit.addresses(name, "reports")]
    sent = views.mail.histories([report_name(name, date_of(week)) for name in wanted])
    return [name for name, mails in zip(wanted, sent, strict=True) if not mails and views.positions.position(name)]


def post_report(redis: Redis, views: Views, credit: Credit, name: str) -> None:
    """E-mail a company's weekly report, unless it has gone already."""
    if name in credit.companies and (to := credit.addresses(name, "reports")):
        report = report_on(views, credit, name)
        post(redis, views.namespace, report_document(report), about=report.name, company_id=name, to=to, by="monitor")
