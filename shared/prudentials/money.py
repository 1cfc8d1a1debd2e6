"""Money. Totals are kept as whole micro-dollars, so that the order of adding cannot change them."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from prudentials.arrays import Floats, Ints

Dollars: TypeAlias = float
Micro: TypeAlias = int

MICRO = 1_000_000
_MICRO_PER_CENT = 10_000


def to_micro(dollars: Dollars) -> Micro:
    return round(dollars * MICRO)


def to_micro_array(dollars: Floats) -> Floats:
    """Whole micro-dollars, held as floats: their sums are exact to $9 billion and cannot wrap round beyond it."""
    return np.rint(dollars * MICRO)


def to_dollars(micro: Micro) -> Dollars:
    """To the cent, with halves rounded away from zero.

    >>> to_dollars(1_005_000), to_dollars(-1_005_000), to_dollars(-4_999)
    (1.01, -1.01, 0.0)
    """
    cents = (abs(micro) + _MICRO_PER_CENT // 2) // _MICRO_PER_CENT
    return (cents if micro >= 0 else -cents) / 100


def to_cents_array(micro: Floats) -> Ints:
    """`to_dollars` for an array, in cents.

    >>> to_cents_array(np.array([1_005_000, -1_005_000, -4_999, 8_999_999_999_994_999.0])).tolist()
    [101, -101, 0, 899999999999]
    """
    return np.asarray((micro + np.copysign(_MICRO_PER_CENT // 2, micro)) / _MICRO_PER_CENT, np.int64)


def to_cent(dollars: Dollars) -> Dollars:
    """Money as it is shown and compared."""
    return to_dollars(to_micro(dollars))


def round_up(dollars: Dollars, step: Dollars) -> Dollars:
    """Toward plus infinity, after dropping what lies below a cent.

    >>> round_up(127_082_099.53, 1000), round_up(2000.000001, 1000), round_up(-1500, 1000)
    (127083000, 2000, -1000)
    """
    return math.ceil(to_cent(dollars) / step) * step


def show(dollars: Dollars | None, *, cents: bool = True) -> str:
    """
    >>> show(-1234.5), show(1234.4, cents=False), show(None)
    ('-$1,234.50', '$1,234', '–')
    """
    if dollars is None:
        return "–"
    return f"{'-' if dollars < 0 else ''}${abs(dollars):,.{2 if cents else 0}f}"


def round_together(amounts: Mapping[str, Dollars]) -> dict[str, Dollars]:
    """Each to the cent, adding up to their total. The largest remainders round up, and the first name in a tie.

    >>> round_together({"A": 100 / 3, "B": 100 / 3, "C": 100 / 3})
    {'A': 33.34, 'B': 33.33, 'C': 33.33}
    """
    parts = {name: divmod(to_micro(amount), MICRO // 100) for name, amount in amounts.items()}
    spare = round(to_cent(math.fsum(amounts.values())) * 100) - sum(cents for cents, _ in parts.values())
    raised = set(sorted(parts, key=lambda name: (-parts[name][1], name))[: max(spare, 0)])
    return {name: (cents + (name in raised)) / 100 for name, (cents, _) in parts.items()}
