"""What a company owed for the time before our own figures begin, by AEMO's position."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from prudentials.events.inputs.aemo_facts import CompanyPosition
from prudentials.events.inputs.entries import OpeningBalance
from prudentials.market_time import NEVER, Day, Instant, midnight
from prudentials.money import Micro, round_together, to_dollars, to_micro, total_micro
from prudentials.rules.aemo.reports import AemoReports, first_day_covered
from prudentials.rules.aemo.rows import from_report
from prudentials.rules.billing.periods import Moment, Period, Totals, periods_of
from prudentials.rules.register.companies import Company

# A choice: the last unknown week is still owed if AEMO's figure holds this much of the share that it had.
_STILL_OWED = 0.4
_PAID_IN_FULL = 0.9  # of our own figure for a week, which may be an estimate


def opening_balances(
    company: Company, positions: Iterable[CompanyPosition], now: Moment, traded_before: Callable[[Day], Totals]
) -> Iterator[OpeningBalance]:
    """Give the balances by each position in turn. `traded_before` gives the trading before a day, by period and id."""
    earlier: list[OpeningBalance] = []
    for position in positions:
        if position.outstandings is not None:
            earlier = list(_balances(company, position, now, traded_before(position.day), earlier))
            yield from earlier


def _balances(
    company: Company, position: CompanyPosition, now: Moment, traded: Totals, earlier: list[OpeningBalance]
) -> Iterator[OpeningBalance]:
    """Share out AEMO's A + B, less what we know of it, among the unpaid weeks that we do not wholly know.

    Each week's share goes by its days that we lack (a choice). A week with AEMO's billed energy takes a share only if
    no other can. When all have fallen due in a live system, the last stays for as long as AEMO still counts it.
    """
    reports, ran_at = company.aemo, AemoReports.ran_at(position)
    known_from = min(_figures_begin(company, traded, now.opened), position.prudential_date)
    issued = [row for row in company.statements if row.issued_at <= ran_at]
    stated, billed = ({row.period for row in issued if row.is_aemos == is_aemos} for is_aemos in (False, True))
    weeks = [week for week in reports.weeks_not_due(position) if midnight(week) < known_from and week not in stated]
    overdue = None if weeks else _last_debt_due_live(earlier, stated, now)
    if not (weeks or overdue):
        return
    then = replace(now, end=position.prudential_date, at=ran_at)
    unopened = replace(reports, rows=[row for row in reports.rows if not isinstance(row, OpeningBalance)])
    periods = periods_of(replace(company, aemo=unopened), traded, then)
    theirs = -to_micro(position.outstandings or 0) - to_micro(position.deposit_balance or 0)
    weeks = [overdue.period] if overdue else weeks
    rest = to_dollars(theirs - _balance(periods, weeks, company, ran_at))
    if overdue and (
        rest > _STILL_OWED * overdue.amount or any(each.start in weeks and each.is_paid for each in periods)
    ):
        return
    lacking = {week: min(known_from, midnight(week + 7)) - midnight(week) for week in {*weeks} - billed or weeks}
    shares = round_together({str(week): rest * each / sum(lacking.values()) for week, each in lacking.items()})
    for week in weeks:
        yield OpeningBalance(
            company_id=company.id,
            prudential_date=position.prudential_date,
            period_start=midnight(week),
            amount=shares.get(str(week), 0),
            is_whole=midnight(week + 7) <= position.prudential_date or now.opened <= position.prudential_date,
            **from_report(position, ran_at) | {"load": None},
        )


def _last_debt_due_live(earlier: list[OpeningBalance], stated: set[Day], now: Moment) -> OpeningBalance | None:
    last = max((row for row in earlier if row.amount < 0), key=lambda row: row.period, default=None)
    is_live = last and now.calendar.dates(last.period).payment_time > now.confirm_after
    return last if last and is_live and last.period not in stated else None


def _figures_begin(company: Company, traded: Totals, opened: Instant) -> Instant:
    """Whatever prices there are, a company has no figures before AEMO's first daily file, or until it has a point."""
    reports = company.aemo
    if days := {row.day for row in reports.settled if row.item == "energy"}:
        return max(opened, midnight(first_day_covered(days, [row.day for row in reports.positions])))
    has_points = any(totals[name].intervals for totals in traded.values() for name in company.ids if name in totals)
    return opened if has_points else NEVER


def _balance(periods: list[Period], unknown: list[Day], company: Company, time: Instant) -> Micro:
    """Give our own A + B. A payment for an unknown week is taken off here, as its period cannot yet hold it."""
    known = sum((_unpaid(each, company) for each in periods if each.start not in unknown), Micro(0))
    in_part = sum((each.amount for each in periods if each.start in unknown), Micro(0))
    paid = total_micro(row.amount for row in company.payments if row.period in unknown and row.paid_at <= time)
    return known + in_part - paid


def _unpaid(period: Period, company: Company) -> Micro:
    """A week that was taken as paid, and then recorded as missed or paid in part, was still in AEMO's figure."""
    later = (row for row in company.payments if row.period == period.start)
    first = min(later, key=lambda row: row.paid_at, default=None) if period.assumed_paid else None
    was_missed = first is not None and abs(to_micro(first.amount)) < _PAID_IN_FULL * abs(period.amount)
    return period.amount if was_missed else period.unpaid
