"""The maximum credit limit, which is the least credit support that a company must lodge (Procedures 10)."""

from prudentials.market_time import Instant
from prudentials.money import Dollars, round_up, to_cent
from prudentials.rules.parameters import Parameters


def maximum_credit_limit(osl: Dollars | None, pm: Dollars, stated: Dollars | None = None) -> Dollars:
    """MCL = OSL + PM, and never below 0, unless the limits state an MCL of their own.

    >>> maximum_credit_limit(700, 200), maximum_credit_limit(-700, 200), maximum_credit_limit(700, 200, stated=1000)
    (900.0, 0, 1000)
    """
    return max(to_cent((osl or 0) + pm), 0) if stated is None else stated


def rounded_mcl(osl: Dollars, pm: Dollars, parameters: Parameters, time: Instant) -> Dollars:
    """A determined MCL is rounded up to $10,000, or to $100,000 when it is above $250,000 (10.1(b)).

    >>> [rounded_mcl(200_000, pm, Parameters(), 0) for pm in (41_000, 50_000, 50_000.01)]
    [250000, 250000, 300000]
    """
    mcl = maximum_credit_limit(osl, pm)
    is_large = mcl > parameters.at("mcl_large_above", time)
    return round_up(mcl, parameters.at("mcl_large_step" if is_large else "mcl_small_step", time))
