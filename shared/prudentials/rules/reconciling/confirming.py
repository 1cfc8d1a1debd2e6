"""AEMO's own figures confirm a payment: across its due time, the balance that AEMO states falls by its amount."""

from bisect import bisect_left
from collections.abc import Sequence

from prudentials.events.inputs.aemo_facts import CompanyPosition
from prudentials.events.inputs.facts import Payment
from prudentials.market_time import date_of, midnight
from prudentials.money import Micro, to_dollars, to_micro, total_micro
from prudentials.rules.aemo.rows import category_of, from_report
from prudentials.rules.billing.period import Moment, Period
from prudentials.rules.reconciling.settled import settled_by
from prudentials.rules.register.companies import Company

# Choices: the share of a week by which the fall may be short, how much more for each day whose settlement run is not
# loaded, and the most in all. Only so many later assessments are tried.
_SHORT, _SHORT_A_DAY, _MOST_SHORT, _MOST_TRIED = 0.1, 0.2, 0.5, 10
_LUMP_SUMS = ("revision", "rert", "apc")


def paid_by_aemo(period: Period, periods: Sequence[Period], company: Company, moment: Moment) -> Payment | None:
    """Give the payment of a debt that has fallen due, if one of AEMO's assessments shows that it was made."""
    reports = company.aemo
    if not reports.positions or to_dollars(period.amount) >= 0:
        return None
    runs = [row for row in reports.positions if row.outstandings is not None]
    first = bisect_left(runs, period.due, key=reports.ran_at)
    for after in runs[first : first + _MOST_TRIED] if first else ():
        ran = reports.ran_at(after)
        if ran <= moment.at and _shows_paid(period, periods, company, (runs[first - 1], after), moment):
            return Payment.model_construct(
                company_id=company.id,
                period_start=midnight(period.start),
                amount=to_dollars(period.amount),
                paid_at=period.due,
                reference=f"shown as paid by AEMO's position of {date_of(after.day)}",
                **from_report(after, ran),
            )
    return None


def _shows_paid(
    period: Period,
    periods: Sequence[Period],
    company: Company,
    runs: tuple[CompanyPosition, CompanyPosition],
    moment: Moment,
) -> bool:
    """Work out what AEMO's balance would have become with this week unpaid, and see how far below that it is."""
    (before, after), reports = runs, company.aemo
    start, end = map(reports.ran_at, runs)
    traded, unknown_days = _traded_between(company, runs, moment)
    lump_sums = (row for row in company.other_amounts if category_of(row) in _LUMP_SUMS and start < row.at <= end)
    credited = (row for each in periods for row in each.statements if start < row.issued_at <= end)
    others_due = (each.amount for each in periods if each.start != period.start and start < each.due <= end)
    if_unpaid = (
        _balance(before)
        + traded
        + total_micro(row.amount for row in lump_sums)
        + total_micro(row.deposit_applied or 0 for row in credited)
        - sum(others_due, Micro(0))
    )
    short = min(_SHORT + _SHORT_A_DAY * unknown_days, _MOST_SHORT)
    return _balance(after) - if_unpaid >= (1 - short) * -period.amount


def _balance(position: CompanyPosition) -> Micro:
    """Give A + B, which is negative when the participant owes."""
    return -to_micro(position.outstandings or 0) - to_micro(position.deposit_balance or 0)


def _traded_between(
    company: Company, runs: tuple[CompanyPosition, CompanyPosition], moment: Moment
) -> tuple[Micro, int]:
    """Give the new and restated trading in AEMO's settlement runs, and the number of new days that they lack."""
    (before, after), reports = runs, company.aemo
    change, unknown_days = Micro(0), 0
    for day in range(min([before.day, *reports.weeks_not_due(after)]), after.day):
        old, new = (settled_by(reports, day, reports.ran_at(run), moment.parameters) for run in runs)
        if day >= before.day:
            change += sum(new.values(), Micro(0))
            unknown_days += "energy" not in new
        else:
            change += sum((new[each] - old[each] for each in old), Micro(0))
    return change, unknown_days
