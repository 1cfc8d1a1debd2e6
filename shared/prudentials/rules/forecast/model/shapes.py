"""A real day's five-minute prices, stretched to another mean."""

import numpy as np

from prudentials.arrays import Floats, Ints, Singles
from prudentials.rules.forecast.model.daily import without_spikes

_PEAK_PERCENTILE = 90


class DayShapes:
    """These are one region's whole past days, each split into its ordinary prices and its peak."""

    def __init__(self, days: Floats) -> None:
        calm = without_spikes(days)
        self._calm_means, self._spike_means = calm.mean(axis=1), (days - calm).mean(axis=1)
        dearest = np.maximum(days - np.percentile(days, _PEAK_PERCENTILE, axis=1, keepdims=True), 0)
        peak = np.where(self._spike_means[:, np.newaxis] > 0, days - calm, dearest + 1e-6)
        # A price moves in proportion to its size, and one near zero still moves a little.
        parts = calm, _with_mean_of_one(np.abs(calm) + 1), _with_mean_of_one(peak)
        self._parts = np.vstack(parts).T.astype(np.float32)

    def stretched(self, source: Ints, means: Floats, middle: float, ceiling: float) -> Singles:
        """Give one day's prices by five minutes and path. Each path has its own `source` day and mean.

        What a mean has above the `middle` goes first to the source's own spikes. What it has above the `ceiling` goes
        to its dearest hours in any case.

        >>> shapes = DayShapes(np.array([[100.0, 100, 100, 1300]]))
        >>> shapes.stretched(np.array([0, 0]), np.array([150.0, 250]), middle=150, ceiling=900).T.tolist()
        [[100.0, 100.0, 100.0, 300.0], [100.0, 100.0, 100.0, 700.0]]
        """
        in_peak = np.maximum(np.clip(means - middle, 0, self._spike_means[source]), means - ceiling)
        amounts = np.zeros((3, len(self._calm_means), len(source)), np.float32)
        paths = np.arange(len(source))
        amounts[:, source, paths] = np.ones(len(source)), means - in_peak - self._calm_means[source], in_peak
        return self._parts @ amounts.reshape(-1, len(source))


def _with_mean_of_one(days: Floats) -> Floats:
    return np.asarray(days / days.mean(axis=1, keepdims=True))
