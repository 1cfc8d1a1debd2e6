"""PoLR debts (2.6(b), 6), and an opt-in customer's tax invoice with the interest on it (7.2(b) and (c)).

A debt that is calculated here is a what-if, until AEMO has notified it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from prudentials.market_time import Day, date_of, day_at
from prudentials.money import Dollars, round_together, show, to_cent
from prudentials.rules.polr.allocation import Allocation
from prudentials.rules.polr.case import Case
from prudentials.rules.polr.tables import InterestRate, NotifiedDebt, Recovery


def polr_debt(liabilities: Dollars, cap: Dollars) -> Dollars:
    """A PoLR debt is the availability liability plus the usage liabilities, up to $100 million (2.6(b), 6(a)).

    >>> polr_debt(90e6 + 30e6, cap=100e6)
    100000000.0
    """
    return min(liabilities, cap)


@dataclass(frozen=True)
class Debt:
    entity_id: str
    calculated: Dollars | None  # None when there is too little to calculate it from
    notified: NotifiedDebt | None
    recoveries: list[Recovery]  # earliest first

    @property
    def amount(self) -> Dollars:
        return self.notified.notified_debt if self.notified else self.calculated or 0.0

    @property
    def recovered(self) -> Dollars:
        return to_cent(math.fsum(row.recovered for row in self.recoveries))


def debts_of(case: Case, allocation: Allocation | None) -> dict[str, Debt]:
    """Give the debt of each entity for which one was calculated, notified or paid."""
    calculated = _calculated(allocation, case.parameter("polr_debt_cap")) if allocation else {}
    notices = {row.entity_id: row for row in case.rows(NotifiedDebt)}
    paid = sorted(case.rows(Recovery), key=lambda row: row.recovered_at)
    debts = {
        name: Debt(name, calculated.get(name), notices.get(name), [row for row in paid if row.entity_id == name])
        for name in sorted({*calculated, *notices, *(row.entity_id for row in paid)})
    }
    for debt in debts.values():
        _check(case, debt)
    return debts


def _calculated(allocation: Allocation, cap: Dollars) -> dict[str, Dollars]:
    """What the cap spares one entity is not passed to the others."""
    liabilities = {name: amount + allocation.usage[name] for name, amount in allocation.availability.items()}
    return {name: polr_debt(amount, cap) for name, amount in round_together(liabilities).items()}


def _check(case: Case, debt: Debt) -> None:
    if debt.notified is None:
        if debt.recoveries:
            case.note(f"{debt.entity_id} has a recovery but no notified debt. The recovery is rebated all the same")
    elif debt.amount > (cap := case.parameter("polr_debt_cap")):
        raise debt.notified.refusal(f"a PoLR debt is capped at {show(cap)} (6(a)). Check the amount")
    elif debt.recovered > to_cent(debt.amount):
        raise debt.recoveries[-1].refusal(
            f"{debt.entity_id}'s recoveries come to {show(debt.recovered)}, more than its notified debt of "
            f"{show(debt.amount)}. Leave out any interest, or correct {debt.notified.place}"
        )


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
