"""Participant risk adjustment factors (Credit Limit Procedures 8)."""

from prudentials.arrays import Floats
from prudentials.rules.limits.regional import Profiles

_NO_VOLUME_MWH = 1e-6
_GREATEST = 100


def praf(ratio: float) -> float:
    """PRAF = max(LWPR, LWPR²): a dearer profile is penalised more than a cheaper one is rewarded.

    >>> praf(1.5), praf(0.5)
    (2.25, 0.5)
    """
    return max(ratio, ratio**2)


def weighted_price(prices: Floats, mwh: Floats, loss_adjusted_mwh: Floats | None = None) -> float | None:
    """The weighted price is Σ price × energy ÷ Σ energy, if there is any energy.

    Marginal loss factors are in the first sum only (9.4.8(c)).

    >>> import numpy as np
    >>> weighted_price(np.array([20, 100]), np.array([1, 3]))
    80.0
    """
    if abs(mwh.sum()) < _NO_VOLUME_MWH:
        return None
    return float(prices @ (mwh if loss_adjusted_mwh is None else loss_adjusted_mwh) / mwh.sum())


def risk_factor(
    profiles: Profiles | None, mwh: Floats, loss_adjusted_mwh: Floats | None = None, cap_value: float | None = None
) -> float | None:
    """A PRAF comes from the company's weighted price over the region's. For a cap, both are of capped prices.

    None when either is unknown, or the region's is not positive.
    """
    prices = None if profiles is None else profiles.price if cap_value is None else profiles.capped.get(cap_value)
    if profiles is None or prices is None:
        return None
    own, regional = weighted_price(prices, mwh, loss_adjusted_mwh), weighted_price(prices, profiles.load_mwh)
    if own is None or regional is None or regional <= 0:
        return None
    return round(min(praf(own / regional), _GREATEST), 6)
