"""The least-cost levels of some offers, as a linear programme that HiGHS solves.

The programme minimises the cost of the mix, plus a penalty on each path's worst remaining excess. It is shaped on one
set of paths. The penalty is then made just large enough for the mix to hold its confidence on another set, because a
mix always looks safer on the paths that shaped it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, special

from prudentials.arrays import Floats
from prudentials.errors import UnavailableError
from prudentials.events.fields import MAX_DOLLARS
from prudentials.rules.plan.exposure import Exposure
from prudentials.rules.plan.offers import InstrumentOffer

# The chance that a mix which falls short of the confidence passes all the same, by the luck of the paths.
_LUCK = 0.01
# The search for the penalty, in doublings of the first guess.
_WEAKEST, _STRONGEST, _HALVINGS = -8, 10, 9
# Where even the strongest penalty is too little, every path is raised by these shares of the spread, in turn.
_CUSHIONS = (0, 0.25, 0.5, 1, 2, 4, 8, 16)
_TOLERANCE = 1e-5
_FIGURES = 3


@dataclass(frozen=True)
class Mix:
    offers: Sequence[InstrumentOffer]
    levels: Floats  # units held, by offer and stage
    breaches: int  # of the paths that it was tested on

    @property
    def cost(self) -> float:
        return float(sum(offer.cost @ level for offer, level in zip(self.offers, self.levels, strict=True)))


def allowed_breaches(paths: int, confidence: float) -> int:
    """Give the most paths that may breach, if a mix is to be believed to hold a confidence.

    >>> allowed_breaches(2000, 0.9)  # 200, less 2.33 standard deviations of 13.4
    168
    """
    return int((special.bdtr(np.arange(paths), paths, 1 - confidence) <= _LUCK).sum()) - 1


def fewest_breaches(offers: Sequence[InstrumentOffer], testing: Exposure) -> int:
    """Count the paths that breach with every facility drawn in full."""
    return testing.breaches(offers, np.minimum([offer.most for offer in offers], MAX_DOLLARS))


def cheapest(
    offers: Sequence[InstrumentOffer], support: Floats, shaping: Exposure, testing: Exposure, allowed: int
) -> Mix:
    """Find the cheapest mix that adds `support` in each stage, and lets at most `allowed` testing paths breach."""
    programme = _Programme(offers, support, shaping)

    def tried(penalty: float, cushion: float) -> Mix:
        levels = programme.solve(penalty, cushion)
        return Mix(offers, levels, testing.breaches(offers, levels))

    if (best := tried(0, 0)).breaches <= allowed:
        return best
    guess = testing.count / max(1, allowed)
    for cushion in _CUSHIONS:
        if (best := tried(guess * 2**_STRONGEST, cushion)).breaches <= allowed:
            break
    weak, strong = float(_WEAKEST), float(_STRONGEST)
    for _ in range(_HALVINGS):
        middle = (weak + strong) / 2
        if (mix := tried(guess * 2**middle, cushion)).breaches <= allowed:
            strong, best = middle, min(best, mix, key=lambda each: each.cost)
        else:
            weak = middle
    return best


class _Programme:
    """The variables are each offer's level in each stage, and then each path's worst excess, in spreads.

    There could be a constraint for every path at every assessment. One is added only once a solution has broken it.
    """

    def __init__(self, offers: Sequence[InstrumentOffer], support: Floats, exposure: Exposure) -> None:
        self._offers, self._exposure = offers, exposure
        self._most = np.array([offer.most for offer in offers])
        # Levels are solved for in units of about the same effect, which keeps the programme well scaled.
        dollars = float(exposure.spread.max())
        self._units = np.array([[max(offer.most.max(), 1e-6) if offer.region else dollars] for offer in offers])
        costs = np.array([offer.cost for offer in offers]) * self._units
        costs /= min((total for total in costs.sum(axis=1) if total), default=1)
        # A trifle on each level, so that nothing is bought merely because it is free, and ties fall the same way.
        self._costs = (costs + 1e-6 * np.arange(1, len(offers) + 1)[:, np.newaxis]).ravel()
        self._support_rows = np.hstack([np.eye(len(support)) * offer.is_credit_support for offer in offers])
        self._support = support / dollars
        self._paths = self._assessments = np.zeros(0, np.int64)

    def solve(self, penalty: float, cushion: float) -> Floats:
        exposure, every_path = self._exposure, np.arange(self._exposure.count)
        while True:
            levels, slack = self._solve_as_it_stands(penalty, cushion)
            over = exposure.left(self._offers, levels) / exposure.spread + cushion - slack[:, np.newaxis]
            over[self._paths, self._assessments] = 0
            worst = over.argmax(axis=1)
            broken = np.flatnonzero(over[every_path, worst] > _TOLERANCE)
            if not penalty or not len(broken):
                return np.array([_rounded_up(level) for level in levels]).clip(max=self._most)
            self._paths = np.concatenate([self._paths, broken])
            self._assessments = np.concatenate([self._assessments, worst[broken]])

    def _solve_as_it_stands(self, penalty: float, cushion: float) -> tuple[Floats, Floats]:
        exposure, paths, assessments = self._exposure, self._paths, self._assessments
        spread, count = exposure.spread[assessments], exposure.count
        relief = [
            exposure.relief(offer, paths, assessments) * unit / spread[:, np.newaxis]
            for offer, unit in zip(self._offers, self._units, strict=True)
        ]
        levels_part = sparse.csr_array(np.vstack([np.hstack(relief), self._support_rows]))
        slack_part = sparse.csr_array(
            (np.ones(len(paths)), (np.arange(len(paths)), paths)), (levels_part.shape[0], count)
        )
        rows = sparse.hstack([levels_part, slack_part])
        least = np.concatenate([exposure.excess[paths, assessments] / spread + cushion, self._support])
        found = optimize.milp(
            np.concatenate([self._costs, np.full(count, penalty / count)]),
            constraints=optimize.LinearConstraint(rows, least),
            bounds=optimize.Bounds(0, np.concatenate([(self._most / self._units).ravel(), np.full(count, np.inf)])),
        )
        if found.x is None:
            raise UnavailableError(f"The solver found no plan. {found.message}")
        levels = found.x[:-count].reshape(self._most.shape)
        return np.where(levels > 1e-9, levels * self._units, 0), found.x[-count:]


def _rounded_up(levels: Floats) -> Floats:
    """Round one offer's levels up, to the third figure of the largest.

    >>> _rounded_up(np.array([1_234_567.0, 8_000, 20_000, 0])).tolist()
    [1240000.0, 10000.0, 20000.0, 0.0]
    """
    if not levels.any():
        return levels
    places = _FIGURES - 1 - int(np.floor(np.log10(levels.max())))
    return np.round(np.ceil(np.round(levels * 10.0**places, 7)) / 10.0**places, places)
