"""AEMO's prices, demand and pre-dispatch runs as arrays, for fitting and scoring the forecast."""

import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from prudentials.events.codec import digest
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.events.inputs.readings import Demand, Prices
from prudentials.formats.loading import read_paths
from prudentials.market_time import DAY, SLOT, date_of, day_at, midnight
from prudentials.regions import REGION_ROW, REGIONS

HISTORY_DAYS = 35
FOLDS = ("even", "odd")


class History(NamedTuple):
    """Each matrix is by region and five minutes from `start`, with NaN where the files have nothing."""

    start: int
    rrp: np.ndarray
    mw: np.ndarray

    @property
    def end(self):
        return self.start + SLOT * self.rrp.shape[1]

    def slots(self, start, end):
        return slice((start - self.start) // SLOT, (end - self.start) // SLOT)

    def whole_regions(self, start, end):
        """List the rows of the regions that have every price between two times."""
        if start < self.start or end > self.end:
            return []
        return np.flatnonzero(~np.isnan(self.rrp[:, self.slots(start, end)]).any(axis=1)).tolist()


def year_fold(time):
    return FOLDS[date_of(day_at(time)).year % 2]


def other_fold(fold):
    return FOLDS[1 - FOLDS.index(fold)]


def run_fold(time, runs):
    """The runs span only weeks, so their folds are the first half and the second."""
    return FOLDS[time >= (runs[0].issued_at + runs[-1].issued_at) // 2]


@cache
def read_history(folder):
    """Read a folder of price and demand files. The result is kept in the temporary folder for the next run."""
    files = [(str(path.resolve()), path.stat().st_size, path.stat().st_mtime) for path in sorted(folder.rglob("*"))]
    kept = Path(tempfile.gettempdir()) / f"forecast-history-{digest(repr(files).encode())}.npz"
    if not kept.exists():
        np.savez(kept, **_parsed(folder)._asdict())
    with np.load(kept) as arrays:
        return History(int(arrays["start"]), arrays["rrp"], arrays["mw"])


def _parsed(folder):
    with read_paths([folder]) as batch:
        start = midnight(day_at(batch.first_price_start))
        shape = len(REGIONS), -((start - batch.last_price_end) // DAY) * DAY // SLOT
        history = History(start, np.full(shape, np.nan), np.full(shape, np.nan))
        for block in batch.messages():
            if isinstance(block, Prices | Demand):
                matrix, values = (history.rrp, block.rrp) if isinstance(block, Prices) else (history.mw, block.mw)
                rows = [REGION_ROW[region] for region in block.ids]
                matrix[rows, history.slots(block.start, block.end)] = values.repeat(block.seconds // SLOT, axis=1)
    return history


def read_runs(folder):
    with read_paths([folder]) as batch:
        runs = [each for each in batch.messages() if isinstance(each, PriceForecast)]
    return sorted(runs, key=lambda run: run.issued_at)
