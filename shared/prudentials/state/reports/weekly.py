"""The weekly report for a CFO: its figures, its workbook and its e-mail."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from prudentials.errors import RefusedError
from prudentials.formats.flattening import sheet_of
from prudentials.formats.workbook_writing import workbook_bytes
from prudentials.formats.writing import Cell, OutputSheet
from prudentials.market_time import Day, date_of, day_ended, midnight, show_time
from prudentials.money import Dollars, show, spare, to_cent, to_dollars, total_micro
from prudentials.rules.participant.diary import Ending, Funding, Posting
from prudentials.rules.participant.week import TradingDay, WeekInReview
from prudentials.rules.reconciling.causes import DifferenceLine
from prudentials.rules.reconciling.ours import OurLedger
from prudentials.state.ledger.books import Credit
from prudentials.state.ledger.history import PositionHistory
from prudentials.state.notices.mail import Attachment, Document
from prudentials.state.reports.treasury import (
    Treasury,
    determined_next_season,
    our_ledger,
    previewed_next_season,
    treasury_of,
)
from prudentials.state.views import Views


class WeeklyReport(Treasury):
    """The latest finished billing week, and the position now."""

    week: WeekInReview

    @property
    def name(self) -> str:
        return report_name(self.position.company_id, self.week.period_start)

    @property
    def title(self) -> str:
        return f"{self.position.name or self.position.company_id}: prudential report, week of {self.week.period_start}"

    @property
    def summary(self) -> list[str]:
        return list(_summary(self))


def report_name(company_id: str, week: date) -> str:
    return f"report-{company_id}-{week:%Y%m%d}"


def report_on(views: Views, credit: Credit, company_id: str) -> WeeklyReport:
    tick, position = views.tick, views.positions.position(company_id)
    if not tick or not position:
        raise RefusedError(f"{company_id} has no position yet. Try again in a moment.")
    season = previewed_next_season(views, company_id, determined_next_season(credit.company(company_id), tick.at))
    return weekly_report(views, credit, treasury_of(views, credit, position, season))


def weekly_report(views: Views, credit: Credit, treasury: Treasury) -> WeeklyReport:
    company = credit.company(treasury.position.company_id)
    ours = our_ledger(views, credit, company)
    start = ours.now.current - 7
    history = views.history.of(company.id, midnight(start) + 1, midnight(start + 7))
    days, earlier = (_days(ours, history, first) for first in (start, start - 7))
    margins = history.trading_limit - history.outstandings
    least = None if np.isnan(margins).all() else int(np.nanargmin(margins))
    raised = (day_ended(notice.raised_at) for notice in views.call_notices.of_company(company.id))
    week = WeekInReview(
        period_start=date_of(start),
        cost=_cost(days),
        cost_week_before=_cost(earlier) if ours.now.opened <= midnight(start - 7) else None,
        least_margin=None if least is None else to_cent(float(margins[least])),
        least_margin_at=None if least is None else int(history.times[least]),
        call_notices=sum(start <= day < start + 7 for day in raised),
        days=days,
    )
    return WeeklyReport(**dict(treasury), week=week)


def _days(ours: OurLedger, history: PositionHistory, start: Day) -> list[TradingDay]:
    found = []
    for day in (day for day in range(start, start + 7) if midnight(day + 1) > ours.now.opened):
        traded = ours.traded_on(day)
        closing = history.take(history.times == midnight(day + 1)).rows()
        owed, limit = (closing[0]["outstandings"], closing[0]["trading_limit"]) if closing else (None, None)
        found.append(
            TradingDay(
                day=date_of(day),
                energy=to_dollars(-traded.energy),
                reallocations=to_dollars(-traded.reallocations),
                other=to_dollars(-total_micro(row.amount for row in ours.other_amounts_on(day))),
                outstandings=owed,
                trading_margin=None if owed is None or limit is None else to_cent(limit - owed),
            )
        )
    return found


def _cost(days: list[TradingDay]) -> Dollars:
    return to_dollars(total_micro(amount for day in days for amount in (day.energy, day.reallocations, day.other)))


def _whole(dollars: Dollars | None) -> str:
    return show(dollars, cents=False)


def _summary(report: WeeklyReport) -> Iterator[str]:
    position, week = report.position, report.week
    margin = position.trading_margin and spare(position.trading_margin)
    yield (
        f"At {show_time(report.as_at)} outstandings were {_whole(position.outstandings)} against a trading limit of "
        f"{_whole(position.trading_limit)}, a margin of {_whole(margin)}."
    )
    yield report.next_assessment.headline
    if report.next_assessment.trading_ahead is None:
        yield report.next_assessment.basis
    for need in report.to_post:
        when = f"by {show_time(need.by)}" if need.by else "at once"
        yield f"{need.what} of {_whole(need.amount)} is needed {when}. {need.why}"
    if not report.to_post:
        yield f"No more security is needed now{', but the figures are in doubt' * bool(position.caveats)}."
    if week.days:
        before = "" if week.cost_week_before is None else f", against {_whole(week.cost_week_before)} the week before"
        yield f"The week's net cost in the market was {_whole(week.cost)}{before}."
    if week.least_margin_at:
        least = _whole(spare(week.least_margin))
        yield f"The least margin in the week was {least}, at {show_time(week.least_margin_at)}."
    for due in report.to_fund[:1]:
        what = "payment to AEMO" if due.to_pay >= 0 else "payment from AEMO"
        yield f"The next {what} is {_whole(abs(due.to_pay))} ({due.basis}), due at {show_time(due.due)}."
    if (season := report.next_season).mcl is not None and not season.is_determined:
        support = _whole(position.credit_support)
        yield f"The MCL for {season.name} is previewed at {_whole(season.mcl)}, against credit support of {support}."
    if (latest := report.against_aemo) and latest.is_material:
        difference = _whole(latest.trading_margin.difference)
        yield f"On {latest.prudential_date} our margin differed from AEMO's by {difference}."
    yield from position.caveats


def report_sheets(report: WeeklyReport) -> list[OutputSheet]:
    position, week, season = report.position, report.week, report.next_season
    figures: list[tuple[str, Cell]] = [
        ("Outstandings", position.outstandings),
        ("Trading limit", position.trading_limit),
        ("Trading margin", position.trading_margin),
        ("Credit support", position.credit_support),
        ("On deposit", position.sda),
        ("MCL", position.mcl),
        ("Margin expected at AEMO's next assessment", report.next_assessment.trading_margin),
        ("Net cost of the week", week.cost),
        ("Net cost of the week before", week.cost_week_before),
        ("Least margin in the week", week.least_margin),
        ("Call notices raised in the week", week.call_notices),
        (f"MCL for {season.name}, {'determined' if season.is_determined else 'previewed'}", season.mcl),
    ]
    return [
        OutputSheet("Summary", ["figure", "value"], figures, [report.title, *report.summary]),
        sheet_of("Days", week.days, TradingDay),
        sheet_of("To post", report.to_post, Posting),
        sheet_of("To fund", report.to_fund, Funding),
        sheet_of("Expiries", report.endings, Ending),
        sheet_of("Against AEMO", report.against_aemo.lines if report.against_aemo else [], DifferenceLine),
    ]


def report_document(report: WeeklyReport) -> Document:
    body = "\n\n".join([*report.summary, "The workbook has the detail. Times are market time."])
    filename = f"prudential-report-{report.week.period_start}.xlsx"
    return Document(report.title, body, [Attachment(filename, workbook_bytes(report_sheets(report)))])
