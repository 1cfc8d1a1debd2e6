"""A price cannot lie below the market floor, or far above the market price cap (NER 3.9.4, 3.9.6)."""

from collections.abc import Iterator

import numpy as np

from prudentials.events.inputs.readings import Prices
from prudentials.money import show
from prudentials.rules.parameters import Parameters
from prudentials.rules.plausibility.blocks import ImplausibleCells, doubt, first_of

FLOOR = -1000
# The cap rises each July, and a real price must pass even when the new cap has not been entered.
_TIMES_THE_CAP = 1.5


def impossible_prices(block: Prices, parameters: Parameters) -> Iterator[ImplausibleCells]:
    cap = parameters.at("market_price_cap", block.start)
    low, high = block.rrp < FLOOR, block.rrp > cap * _TIMES_THE_CAP
    for cells, side, bound in ((low, "below the floor", FLOOR), (high, "far above the cap", cap)):
        if np.count_nonzero(cells):
            price = show(float(block.rrp[first_of(cells)]))
            yield doubt("price", block, cells, f"is {price}, which is {side} of {show(bound, cents=False)}")
