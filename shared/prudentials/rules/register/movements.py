"""Deposits and payments count once, however often and under whatever time they are reported."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

from prudentials.events.inputs.facts import Deposit, Payment, folded
from prudentials.market_time import DAY, Instant

M = TypeVar("M", Deposit, Payment)


def is_about_the_same_time(one: Instant, other: Instant) -> bool:
    """Allow three days, since a file often gives only the day, and a bank's day can differ from an officer's."""
    return abs(one - other) <= 3 * DAY


def transfer_of(row: Deposit | Payment) -> Hashable:
    """Rows with one reference and one amount are one transfer. Without a reference, the time must agree too."""
    period = row.period if isinstance(row, Payment) else None
    return period, row.amount, folded(row.reference) if row.reference else row.at


def counted_once(rows: Iterable[M]) -> tuple[list[M], list[M]]:
    """Give the rows that count, oldest first, and the repeats. The row known later gives a transfer its time.

    >>> rows = [Deposit(company_id="A", deposit=5, at=at, reference="D-1") for at in ("2025-03-01", "2025-03-02")]
    >>> [len(each) for each in counted_once(rows)]
    [1, 1]
    """
    transfers: dict[Hashable, M] = {}
    repeats = []
    for row in sorted(rows, key=lambda row: (-row.known, row.at, row.company_id)):
        if (transfer := transfer_of(row)) in transfers:
            repeats.append(row)
        else:
            transfers[transfer] = row
    return sorted(transfers.values(), key=lambda row: (row.at, row.place_in_history, -row.amount)), repeats
