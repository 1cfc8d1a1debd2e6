"""Money in its three units, and every conversion between them.

Dollars are what people read and write. Totals are kept in whole micro-dollars, so that the order of adding cannot
change them. Published figures are compared in whole cents. An array has its unit in its name.
"""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Self, SupportsInt, TypeAlias, TypeVar, overload

import numpy as np

from prudentials.arrays import Floats, Ints

Dollars: TypeAlias = float

if TYPE_CHECKING:
    # A `NewType` would not do: mypy takes any int where dollars are wanted, and forgets the type after one addition.
    class _WholeAmount:
        """An amount that can be added to, or compared with, only its own unit or zero."""

        def __init__(self, value: SupportsInt = 0) -> None: ...
        def __int__(self) -> int: ...
        def __neg__(self) -> Self: ...
        def __abs__(self) -> Self: ...
        def __add__(self, other: Self) -> Self: ...
        def __sub__(self, other: Self) -> Self: ...
        def __rmul__(self, share: float) -> Self: ...
        def __lt__(self, other: Self | Literal[0]) -> bool: ...
        def __le__(self, other: Self | Literal[0]) -> bool: ...
        def __gt__(self, other: Self | Literal[0]) -> bool: ...
        def __ge__(self, other: Self | Literal[0]) -> bool: ...

    class Cents(_WholeAmount): ...

    class Micro(_WholeAmount): ...

else:
    Cents = Micro = int

Whole = TypeVar("Whole", Cents, Micro)

_CENTS_PER_DOLLAR = 100
_MICRO_PER_DOLLAR = 1_000_000
_MICRO_PER_CENT = 10_000
HALF_A_CENT: Dollars = 0.005


def to_micro(dollars: Dollars) -> Micro:
    return Micro(round(dollars * _MICRO_PER_DOLLAR))


def total_micro(amounts: Iterable[Dollars]) -> Micro:
    """Add up amounts of dollars exactly.

    >>> total_micro([0.1, 0.2])
    300000
    """
    return sum(map(to_micro, amounts), Micro(0))


def to_dollars(micro: Micro) -> Dollars:
    """Convert micro-dollars to dollars, rounded to the cent.

    >>> to_dollars(1_005_000), to_dollars(-1_005_000), to_dollars(-4_999)
    (1.01, -1.01, 0.0)
    """
    return cents_to_dollars(micro_to_cents(micro))


def to_cent(dollars: Dollars) -> Dollars:
    """Round dollars to the cent, as money is shown and compared."""
    return to_dollars(to_micro(dollars))


def micro_to_cents(micro: Micro) -> Cents:
    """Round to the cent, with halves away from zero."""
    cents = Cents((abs(int(micro)) + _MICRO_PER_CENT // 2) // _MICRO_PER_CENT)
    return cents if micro >= 0 else -cents


def cents_to_micro(cents: Cents) -> Micro:
    return Micro(int(cents) * _MICRO_PER_CENT)


def dollars_to_cents(dollars: Dollars) -> Cents:
    """Convert dollars that are already rounded to the cent."""
    return Cents(round(dollars * _CENTS_PER_DOLLAR))


@overload
def cents_to_dollars(cents: Cents) -> Dollars: ...
@overload
def cents_to_dollars(cents: Ints | Floats) -> Floats: ...
def cents_to_dollars(cents: Any) -> Any:
    return cents / _CENTS_PER_DOLLAR


@overload
def unrounded_dollars(micro: Micro) -> Dollars: ...
@overload
def unrounded_dollars(micro: Floats) -> Floats: ...
def unrounded_dollars(micro: Any) -> Any:
    return micro / _MICRO_PER_DOLLAR


def to_micro_array(dollars: Floats) -> Floats:
    """Give whole micro-dollars as floats, whose sums are exact to $9 billion and cannot wrap round beyond it."""
    return np.rint(dollars * _MICRO_PER_DOLLAR)


def dollars_to_cents_array(dollars: Floats) -> Floats:
    """Give whole cents as floats, so that NaN can still stand for no amount."""
    return np.rint(dollars * _CENTS_PER_DOLLAR)


def micro_to_cents_array(micro: Floats) -> Ints:
    """Round an array as `micro_to_cents` rounds one amount.

    >>> micro_to_cents_array(np.array([1_005_000, -1_005_000, -4_999, 8_999_999_999_994_999.0])).tolist()
    [101, -101, 0, 899999999999]
    """
    return np.asarray((micro + np.copysign(_MICRO_PER_CENT // 2, micro)) / _MICRO_PER_CENT, np.int64)


def round_up(dollars: Dollars, step: Dollars) -> Dollars:
    """Round toward plus infinity, after dropping what lies below a cent.

    >>> round_up(127_082_099.53, 1000), round_up(2000.000001, 1000), round_up(-1500, 1000)
    (127083000, 2000, -1000)
    """
    return math.ceil(to_cent(dollars) / step) * step


def payable(dollars: Dollars | None) -> Dollars | None:
    """An amount to be paid is shown in whole dollars rounded up, so that paying what is shown is enough.

    >>> payable(0.06), payable(924_561.06), payable(7.0), payable(None)
    (1, 924562, 7, None)
    """
    return None if dollars is None else round_up(dollars, 1)


def spare(dollars: Dollars | None) -> Dollars | None:
    """A margin is shown in whole dollars rounded down, so that it never promises more room than there is.

    >>> spare(10.99), spare(-0.06), spare(None)
    (10, -1, None)
    """
    return None if dollars is None else -round_up(-dollars, 1)


def round_together(amounts: Mapping[str, Dollars]) -> dict[str, Dollars]:
    """Round each amount to the cent, so that they still add up to their total.

    The largest remainders round up, and the first name in a tie.

    >>> round_together({"A": 100 / 3, "B": 100 / 3, "C": 100 / 3})
    {'A': 33.34, 'B': 33.33, 'C': 33.33}
    """
    parts = {name: divmod(int(to_micro(amount)), _MICRO_PER_CENT) for name, amount in amounts.items()}
    spare = int(micro_to_cents(to_micro(math.fsum(amounts.values())))) - sum(cents for cents, _ in parts.values())
    raised = set(sorted(parts, key=lambda name: (-parts[name][1], name))[: max(spare, 0)])
    return {name: cents_to_dollars(Cents(cents + (name in raised))) for name, (cents, _) in parts.items()}


def show(dollars: Dollars | None, *, cents: bool = True) -> str:
    """Write an amount for people to read.

    >>> show(-1234.5), show(1234.4, cents=False), show(-0.2, cents=False), show(None)
    ('-$1,234.50', '$1,234', '$0', '–')
    """
    if dollars is None:
        return "–"
    places = 2 if cents else 0
    return f"{'-' if round(dollars, places) < 0 else ''}${abs(dollars):,.{places}f}"
