"""A base week scaled by prices and dispatch (5.2.1(f)). Each array has a column for each trading interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.money import Dollars, round_together, to_cent

_NOTHING = 1e-6  # MW × $/MWh


def can_be_scaled(base_values: Floats, least_share: float) -> Flags:
    """An interval cannot be scaled where Σ (GDBp × PBr) is zero, or where regions of opposite sign all but cancel.

    >>> can_be_scaled(np.array([[0.0, -50, 1000], [0, -50, -999]]), least_share=0.01).tolist()
    [False, True, False]
    """
    return np.asarray(np.abs(base_values.sum(axis=0)) > np.maximum(least_share * np.abs(base_values).sum(0), _NOTHING))


def scaling_factor(estimate_values: Floats, base_values: Floats, scaled: Flags) -> Floats:
    """SF = Σ (GDEp × PEr) ÷ Σ (GDBp × PBr), or 1 where that cannot be used.

    A negative total is used as it is. Customers were paid in that interval, and a negative SF charges them again.

    >>> base = np.array([[100.0, -100, 0]])
    >>> scaling_factor(np.array([[250.0, 250, 250]]), base, can_be_scaled(base, 0.01)).tolist()
    [2.5, -2.5, 1.0]
    """
    return np.asarray(np.divide(estimate_values.sum(0), base_values.sum(0), out=np.ones(len(scaled)), where=scaled))


def generator_amounts(base_amounts: Floats, estimate_values: Floats, base_values: Floats, scaled: Flags) -> Floats:
    """GAEp = GAE × (GDEp × PEr) ÷ Σ (GDEp × PEr), where GAE = Σ GABp × SF. Unscaled, GAEp = GABp.

    The policy prints GDBp here, but its text shares by the estimate week's dispatch. Σ (GDEp × PEr) cancels against SF,
    which keeps the amounts defined when that sum is zero.

    >>> values = np.array([[300.0], [100]]), np.array([[100.0], [100]])  # SF = 2, so GAE = 40
    >>> generator_amounts(np.array([[10.0], [10]]), *values, np.array([True])).tolist()
    [[30.0], [10.0]]
    """
    per_value = np.divide(base_amounts.sum(axis=0), base_values.sum(axis=0), out=np.zeros(len(scaled)), where=scaled)
    return np.where(scaled, estimate_values * per_value, base_amounts)


def rebalancing(excess: Dollars, weights: Mapping[str, Dollars]) -> dict[str, Dollars]:
    """Give the amounts that take an excess back out of the week, shared by the size of each amount.

    >>> rebalancing(40, {"A": 300, "B": -100})
    {'A': -30.0, 'B': -10.0}
    """
    total = math.fsum(map(abs, weights.values()))
    return {name: -excess * abs(weight) / total for name, weight in weights.items()}


@dataclass(frozen=True)
class WeekDispatch:
    """This holds one week's dispatch, by company and region, and its prices."""

    dispatch_mw: dict[tuple[str, str], Floats]
    prices: dict[str, Floats]

    def values(self, generators: list[str], columns: int) -> Floats:
        """Give dispatch × price, with a row for each generator."""
        values, row_of = np.zeros((len(generators), columns)), {name: row for row, name in enumerate(generators)}
        for (company, region), mw in self.dispatch_mw.items():
            values[row_of[company]] += mw * self.prices[region]
        return values


@dataclass(frozen=True)
class BaseWeek:
    """This holds the base week's amounts by company. They are negative when the participant owes."""

    market: WeekDispatch
    customers: dict[str, Floats]
    generators: dict[str, Floats]
    residues: dict[str, Floats]
    weekly_residues: dict[str, Dollars]
    transfers: dict[str, Dollars]


@dataclass(frozen=True)
class Amounts:
    """These are one company's amounts for a week."""

    customer: Dollars
    generator: Dollars
    residue: Dollars
    transfers: Dollars
    balancing: Dollars = 0

    @property
    def total(self) -> Dollars:
        return math.fsum(vars(self).values())


@dataclass(frozen=True)
class Scaled:
    base: BaseWeek
    market: WeekDispatch
    base_value: Floats  # Σ (GDBp × PBr)
    value: Floats  # Σ (GDEp × PEr)
    unscalable: Flags
    unchanged: Flags
    factor: Floats
    generators: dict[str, Floats]
    before: dict[str, Amounts]
    after: dict[str, Amounts]
    base_balances: bool

    @property
    def totals(self) -> dict[str, Dollars]:
        """Round each company's total to the cent, with no cent made or lost."""
        return round_together({name: amounts.total for name, amounts in self.after.items()})


def scale(base: BaseWeek, market: WeekDispatch, least_share: float, tolerance: Dollars) -> Scaled:
    """CAEp = CABp × SF, RAEp = RABp × SF and MTEp = MTBp, added up over the week.

    An interval in which no generator's dispatch × price has changed keeps the base week's results (5.2.1(b)). The
    formula alone would not, since its shares leave out the loss factors that are in the generators' base amounts.
    """
    names, base_amounts = list(base.generators), np.array(list(base.generators.values()))
    old, new = (each.values(names, base_amounts.shape[1]) for each in (base.market, market))
    unchanged = np.asarray((np.abs(new - old) <= _NOTHING).all(axis=0))
    scalable = can_be_scaled(old, least_share)
    factor = scaling_factor(new, old, scalable & ~unchanged)
    generators = dict(zip(names, generator_amounts(base_amounts, new, old, scalable & ~unchanged), strict=True))
    before, after = _weekly(base, base.generators, np.ones_like(factor)), _weekly(base, generators, factor)
    if balances := abs(total_of(before)) <= tolerance:
        after = _balanced(before, after)
    unscalable = ~scalable & ~unchanged
    return Scaled(
        base, market, old.sum(0), new.sum(0), unscalable, unchanged, factor, generators, before, after, balances
    )


def total_of(amounts: Mapping[str, Amounts]) -> Dollars:
    return to_cent(math.fsum(each.total for each in amounts.values()))


def _weekly(base: BaseWeek, generators: Mapping[str, Floats], factor: Floats) -> dict[str, Amounts]:
    names = sorted({*base.customers, *generators, *base.residues, *base.weekly_residues, *base.transfers})
    none = np.zeros_like(factor)
    return {
        name: Amounts(
            math.fsum(base.customers.get(name, none) * factor),
            math.fsum(generators.get(name, none)),
            math.fsum(base.residues.get(name, none) * factor) + base.weekly_residues.get(name, 0),
            base.transfers.get(name, 0),
        )
        for name in names
    }


def _balanced(before: dict[str, Amounts], after: dict[str, Amounts]) -> dict[str, Amounts]:
    """A balanced week must stay so (5.2.1(b)). Scaling keeps it so only if it balanced in every interval.

    Any difference is settlement residue, so it goes to those who hold residues; failing them, to the customers.
    """
    excess = math.fsum([*(each.total for each in after.values()), *(-each.total for each in before.values())])
    if not to_cent(excess):
        return after
    choices = (
        {name: getattr(each, part) for name, each in week.items() if to_cent(getattr(each, part))}
        for week, part in ((before, "residue"), (before, "customer"), (after, "total"))
    )
    shares = rebalancing(excess, next(filter(None, choices), dict.fromkeys(after, 1.0)))
    return {name: Amounts(**vars(each) | {"balancing": shares.get(name, 0)}) for name, each in after.items()}
