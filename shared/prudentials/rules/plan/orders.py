"""A mix as the dated orders that a treasurer would place."""

from collections.abc import Iterator

from prudentials.arrays import Floats
from prudentials.market_time import Instant
from prudentials.money import to_cent
from prudentials.rules.billing.periods import Moment
from prudentials.rules.plan.offers import order_by
from prudentials.rules.plan.report import Order
from prudentials.rules.plan.solver import Mix


def orders_of(mix: Mix, edges: list[Instant], now: Moment) -> list[Order]:
    """List the orders, with the first to be placed first."""
    found = [
        Order(
            instrument=offer.instrument,
            region=offer.region,
            amount=amount,
            order_by=order_by(offer.facility, edges[first], now.at, now.parameters),
            starts=edges[first],
            ends=edges[stop],
            cost=to_cent(amount * offer.cost[first:stop].sum()),
        )
        for offer, levels in zip(mix.offers, mix.levels, strict=True)
        for first, stop, amount in layers(levels)
    ]
    return sorted(found, key=lambda order: (order.order_by, order.starts, -order.ends))


def layers(levels: Floats) -> Iterator[tuple[int, int, float]]:
    """Divide the levels of the stages into amounts that are each held unchanged, from one stage until another.

    >>> import numpy as np
    >>> list(layers(np.array([5.0, 8, 8, 2])))
    [(0, 4, 2.0), (0, 3, 3.0), (1, 3, 3.0)]
    """
    left = levels.copy()
    for first in range(len(left)):
        while left[first] > 0:
            stop = next((stage for stage in range(first, len(left)) if left[stage] <= 0), len(left))
            amount = float(left[first:stop].min())
            left[first:stop] = (left[first:stop] - amount).round(6)
            yield first, stop, amount
