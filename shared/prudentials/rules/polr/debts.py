"""PoLR debts: those calculated here, which are what-ifs, and those that AEMO has notified (2.6(b), 6)."""

import math
from dataclasses import dataclass

from prudentials.money import Dollars, round_together, show, to_cent
from prudentials.rules.polr.allocation import Allocation
from prudentials.rules.polr.case import Case
from prudentials.rules.polr.tables import NotifiedDebt, Recovery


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
