"""How RERT payments become PoLR costs, and each entity's liabilities. THIS MODULE IS AN ASSUMPTION.

The procedures cite NER 3.15.9A(d)–(h) for these formulas without printing them, and they have not been checked against
that rule. To use the rule's own, replace `allocate` and `ASSUMPTION`: the reports print the working that it returns.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Floats
from prudentials.market_time import show_time
from prudentials.money import Dollars, show
from prudentials.rules.polr.case import Compliance
from prudentials.rules.polr.rert import Rert
from prudentials.wording import figure

ASSUMPTION = (
    "Calculated costs and debts are what-ifs. They rest on an assumption not checked against NER 3.15.9A(d)–(h): "
    "RERT payments are allocated in proportion to uncontracted MW."
)


@dataclass(frozen=True)
class Allocation:
    fixed_cost: Dollars
    variable_costs: Floats
    availability: dict[str, Dollars]
    usage: dict[str, Dollars]
    working: dict[str, list[str]]


def part_of(payment: Dollars, own: float, everyone: float, reserve: float) -> Dollars:
    """A payment buys a reserve, and an entity pays for as much of it as it was short.

    When together they were short by more than the reserve, they share the whole payment.

    >>> part_of(1000, own=10, everyone=40, reserve=100), part_of(1000, own=100, everyone=400, reserve=100)
    (100.0, 250.0)
    """
    return payment * own / max(everyone, reserve) if own else 0.0


def allocate(uncontracted_mw: Mapping[str, Floats], rert: Rert, compliance: Compliance) -> Allocation:
    """Fixed payments follow each entity's highest shortfall. Each interval's usage charges follow its shortfalls."""
    highest = {name: float(mw.max(initial=0)) for name, mw in uncontracted_mw.items()}
    all_highest, all_mw = sum(highest.values()), np.sum(list(uncontracted_mw.values()), axis=0)
    availability, usage, working = {}, {}, {}
    for name, mw in uncontracted_mw.items():
        terms = rert.fixed_payments, highest[name], all_highest, rert.procured_mw
        availability[name], usage[name] = part_of(*terms), np.zeros(len(mw))
        working[name] = [
            "Availability liability = ARFP × own highest uncontracted MW ÷ max(everyone's highest, ARP)",
            f"  {_shown(*terms)}",
            "Usage liability = ARVP × own uncontracted MW ÷ max(everyone's, ARD in MW), in each PoLR interval",
        ]
        for at in np.flatnonzero(mw):
            terms = rert.variable_payments[at], mw[at], all_mw[at], rert.dispatched_mwh[at] * compliance.per_hour
            usage[name][at] = part_of(*terms)
            working[name].append(f"  {show_time(int(compliance.ends[at]))}  {_shown(*terms)}")
    totals = {name: float(each.sum()) for name, each in usage.items()}
    return Allocation(sum(availability.values()), np.sum(list(usage.values()), axis=0), availability, totals, working)


def _shown(payment: Dollars, own: float, everyone: float, reserve: float) -> str:
    result = show(part_of(payment, own, everyone, reserve))
    return f"{show(payment)} × {figure(own)} ÷ max({figure(everyone)}, {figure(reserve)}) = {result}"
