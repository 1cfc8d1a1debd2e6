"""An opt-in customer's tax invoice, and the interest on what it leaves unpaid (7.2(b) and (c))."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from prudentials.market_time import Day, date_of, day_at
from prudentials.money import Dollars, to_cent
from prudentials.rules.polr.case import Case
from prudentials.rules.polr.debts import Debt
from prudentials.rules.polr.tables import InterestRate, NotifiedDebt


def interest(unpaid: Dollars, annual_percent: float, days: int, year_days: float) -> Dollars:
    """Interest is simple, and by the day. The procedures cite NER 3.15.25 for the rate, and give no method.

    >>> interest(73_000, annual_percent=5, days=10, year_days=365)
    100.0
    """
    return unpaid * annual_percent * days / (100 * year_days)


@dataclass(frozen=True)
class Overdue:
    """These are overdue days over which the unpaid amount and the rate did not change."""

    start: Day
    end: Day
    unpaid: Dollars
    annual_percent: float
    interest: Dollars


@dataclass(frozen=True)
class Invoice:
    debt: Debt
    issued: Day
    due: Day
    as_at: Day
    overdue: list[Overdue]

    @property
    def interest(self) -> Dollars:
        return to_cent(math.fsum(each.interest for each in self.overdue))

    @property
    def unpaid(self) -> Dollars:
        """Give what is unpaid of the debt, without interest."""
        return to_cent(self.debt.amount - self.debt.recovered)


def invoices_of(case: Case, debts: dict[str, Debt], as_at: Day) -> dict[str, Invoice]:
    """Invoice the opt-in customers. A market participant's debt goes on its statement instead (7.2(a))."""
    invoices = {}
    for name, debt in debts.items():
        if debt.notified and case.entities[name].opted_in:
            due = due_date(debt.notified, int(case.parameter("polr_invoice_days")))
            overdue = list(_overdue(case, debt, due, as_at))
            invoices[name] = Invoice(debt, day_at(debt.notified.notified_at), due, as_at, overdue)
    return invoices


def due_date(notice: NotifiedDebt, least_days: int) -> Day:
    """An invoice is due no less than 30 days after its date, and just then if it names no due date (7.2(b))."""
    earliest = day_at(notice.notified_at) + least_days
    if notice.due_date and day_at(notice.due_date) < earliest:
        raise notice.refusal(f"an invoice must allow {least_days} days (7.2(b)). Give {date_of(earliest)} or later")
    return day_at(notice.due_date) if notice.due_date else earliest


def _overdue(case: Case, debt: Debt, due: Day, as_at: Day) -> Iterator[Overdue]:
    """Paid on the due date, an amount bears no interest. Paid on the next day, it bears one day's."""
    rates = sorted((day_at(row.start), row.annual_interest_percent) for row in case.rows(InterestRate))
    changes = {due, as_at, *(day for day, _ in rates), *(day_at(row.recovered_at) for row in debt.recoveries)}
    for start, end in pairwise(sorted(day for day in changes if due <= day <= as_at)):
        unpaid = to_cent(
            debt.amount - sum(row.recovered for row in debt.recoveries if day_at(row.recovered_at) <= start)
        )
        if not unpaid:
            return
        percent = next((percent for day, percent in reversed(rates) if day <= start), None)
        if percent is None:
            raise case.refusal(
                f"{debt.entity_id}'s invoice is overdue from {date_of(start)}, and no interest rate is in force then. "
                'Add an interest_rates table, with the columns "from" and "annual_interest_percent"'
            )
        year_days = case.parameter("polr_interest_year_days")
        yield Overdue(start, end, unpaid, percent, interest(unpaid, percent, end - start, year_days))
