"""The random numbers behind the paths. All regions share them, which is what makes their paths joint."""

from functools import cache
from statistics import NormalDist

import numpy as np

from prudentials.arrays import Floats, Ints

_STEPS = 4000


@cache
def _normal_table() -> tuple[Floats, Floats]:
    shares = (np.arange(_STEPS) + 0.5) / _STEPS
    return shares, np.array([NormalDist().inv_cdf(share) for share in shares])


def normal_scores(shares: Floats) -> Floats:
    """Give the standard normal score below which each share lies.

    >>> normal_scores(np.array([0.1, 0.9])).round(2).tolist()
    [-1.28, 1.28]
    """
    return np.interp(shares, *_normal_table())


class Draws:
    """An array is by day ahead and path. A day's draws do not depend on how far the forecast looks."""

    def __init__(self, seed: int, days: int, count: int, past_days: Ints) -> None:
        by_day = np.array([even_shares(np.random.default_rng([seed, day]), 4, count) for day in range(days)])
        picks, evidence, drift, self.spike = by_day.transpose(1, 0, 2)
        # These two are standard normal, with one for each path.
        self.evidence, self.drift = normal_scores(evidence[0]), normal_scores(drift[0])
        self.within_rank, whole = np.modf(picks * len(past_days))
        # The past day that each path borrows its shapes from, counted back from now: 1 is the last 24 hours.
        self.days_back: Ints = past_days[whole.astype(np.int64)]


def even_shares(generator: np.random.Generator, sets: int, count: int) -> Floats:
    """Draw sets of shares, each with one in every `count`th part of 0 to 1, so that few paths go far."""
    parts = generator.permuted(np.tile(np.arange(count), (sets, 1)), axis=1)
    return np.asarray((parts + generator.random(parts.shape)) / count)
