"""What a drawing pays off, and who bears what is left unpaid."""

from collections.abc import Iterable, Mapping

from prudentials.market_time import Day
from prudentials.money import Cents, Dollars, Whole, micro_to_cents, round_together
from prudentials.rules.billing.period import Period


def debts_in_cents(periods: Iterable[Period]) -> dict[Day, Cents]:
    """Give what a company has yet to pay for each billing period. The debt is negative where the company is owed."""
    return {period.start: -micro_to_cents(period.unpaid) for period in periods}


def oldest_first(amount: Whole, debts: Mapping[Day, Whole]) -> dict[Day, Whole]:
    """Apply an amount to the debts of billing periods, oldest first (a choice), and give what it pays of each.

    >>> oldest_first(100, {14: 70, 7: 60, 21: 50})
    {7: 60, 14: 40}
    """
    paid = {}
    for period, debt in sorted(debts.items()):
        if (part := min(amount, debt)) > 0:
            paid[period], amount = part, amount - part
    return paid


def share_shortfall(shortfall: Dollars, owed: Mapping[str, Dollars]) -> dict[str, Dollars]:
    """Each creditor's payment for the period falls in proportion to what it is owed, and never below nothing.

    >>> share_shortfall(100, {"A": 100, "B": 100, "C": 100}), share_shortfall(900, {"A": 100, "B": 300})
    ({'A': 33.34, 'B': 33.33, 'C': 33.33}, {'A': 100.0, 'B': 300.0})
    """
    total = sum(owed.values())
    return round_together({name: min(shortfall, total) * amount / total for name, amount in owed.items()})
