"""Whether outstandings exceed the trading limit (NER 3.3.11(a)), and whether a breach has materially worsened."""

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.market_time import Instant
from prudentials.money import Dollars, dollars_to_cents, dollars_to_cents_array, to_cent
from prudentials.rules.parameters import Parameters

NO_BREACH = -1


def trading_margin(trading_limit: Dollars, outstandings: Dollars) -> Dollars:
    """The trading margin is TL − OS. It is negative in a breach.

    >>> trading_margin(trading_limit=100, outstandings=130)
    -30.0
    """
    return to_cent(trading_limit - outstandings)


def margin_cents(trading_limit: Floats | Dollars | None, outstandings_cents: Ints) -> Floats:
    """Give the trading margin at many assessments, in cents. It is NaN where a company has no limit."""
    return dollars_to_cents_array(np.asarray(trading_limit, np.float64)) - outstandings_cents


def in_breach(outstandings_cents: Ints, trading_limit: Floats | Dollars | None) -> Flags:
    """A company is in breach when OS > TL, to the cent. A company with no limit cannot breach it.

    >>> in_breach(np.array([10_000, 10_001]), trading_limit=100).tolist()
    [False, True]
    """
    return margin_cents(trading_limit, outstandings_cents) < 0


def breaches(outstandings: Dollars, trading_limit: Dollars | None) -> bool:
    """Apply `in_breach` to one amount of dollars.

    >>> breaches(100.01, 100), breaches(100, 100), breaches(100, None)
    (True, False, False)
    """
    return bool(in_breach(np.array(dollars_to_cents(outstandings)), trading_limit))


def first_breaches(outstandings_cents: Ints, trading_limits: list[Dollars | None] | Floats) -> Ints:
    """Find the first assessment (a column) at which each company (a row) is in breach, or else NO_BREACH.

    >>> first_breaches(np.array([[100, 101, 99], [-500, -300, -299], [9, 9, 9]]), [1.0, -3.0, None]).tolist()
    [1, 2, -1]
    """
    over = in_breach(outstandings_cents, np.asarray(trading_limits, np.float64)[:, np.newaxis])
    return np.where(over.any(axis=1), over.argmax(axis=1), NO_BREACH)


def materially_worse_excess(excess_then: Dollars, limit: Dollars, parameters: Parameters, time: Instant) -> Dollars:
    """An excess is materially worse once it has grown by 10% of the limit, and by $10,000 at least (a choice).

    >>> [materially_worse_excess(50_000, limit, Parameters(), 0) for limit in (1_000_000, 0)]
    [150000.0, 60000.0]
    """
    growth = max(abs(limit) * parameters.at("worsening_share", time), parameters.at("worsening_floor", time))
    return to_cent(max(0, excess_then) + to_cent(growth))


def worsens_materially(
    excess_then: Dollars, excess_now: Dollars, limit: Dollars, parameters: Parameters, time: Instant
) -> bool:
    return to_cent(excess_now) >= materially_worse_excess(excess_then, limit, parameters, time)
