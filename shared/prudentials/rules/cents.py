"""Rounding a set of amounts so that no cent is made or lost."""

import math
from collections.abc import Mapping

from prudentials.money import MICRO, Dollars, to_cent, to_micro


def round_together(amounts: Mapping[str, Dollars]) -> dict[str, Dollars]:
    """Each to the cent, adding up to their total. The largest remainders round up, and the first name in a tie.

    >>> round_together({"A": 100 / 3, "B": 100 / 3, "C": 100 / 3})
    {'A': 33.34, 'B': 33.33, 'C': 33.33}
    """
    parts = {name: divmod(to_micro(amount), MICRO // 100) for name, amount in amounts.items()}
    spare = round(to_cent(math.fsum(amounts.values())) * 100) - sum(cents for cents, _ in parts.values())
    raised = set(sorted(parts, key=lambda name: (-parts[name][1], name))[: max(spare, 0)])
    return {name: (cents + (name in raised)) / 100 for name, (cents, _) in parts.items()}
