"""What a drawing pays off, and who bears what is left unpaid."""

from collections.abc import Mapping
from typing import TypeVar

Key = TypeVar("Key", str, int)


def oldest_first(amount: int, debts: Mapping[int, int]) -> dict[int, int]:
    """How much of each billing period's debt an amount pays (a choice: the oldest first).

    >>> oldest_first(100, {14: 70, 7: 60, 21: 50})
    {7: 60, 14: 40}
    """
    paid = {}
    for period, debt in sorted(debts.items()):
        if (part := min(amount, debt)) > 0:
            paid[period], amount = part, amount - part
    return paid


def share_shortfall(shortfall_cents: int, owed_cents: Mapping[Key, int]) -> dict[Key, int]:
    """Each creditor's payment for the period falls in proportion to what it is owed, and never below nothing.

    The cents left by rounding down go to the largest remainders, so that the shares add up.

    >>> share_shortfall(100, {"A": 100, "B": 100, "C": 100}), share_shortfall(900, {"A": 100, "B": 300})
    ({'A': 34, 'B': 33, 'C': 33}, {'A': 100, 'B': 300})
    """
    if not (total := sum(owed_cents.values())):
        return {}
    shared = min(shortfall_cents, total)
    parts = {name: divmod(shared * owed, total) for name, owed in sorted(owed_cents.items())}
    spare = shared - sum(share for share, _ in parts.values())
    rounded_up = set(sorted(parts, key=lambda name: -parts[name][1])[:spare])
    return {name: share + (name in rounded_up) for name, (share, _) in parts.items()}
