"""Names for the NumPy arrays in use. A matrix has a row for each series and a column for each interval."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]  # for simulated prices, which are many and need not be exact
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_FEW_COLUMNS = 8  # up to here, adding in place is quicker than sorting


def or_zero(values: Floats) -> Floats:
    """Replace NaN with 0, in a fraction of the time that `np.nan_to_num` takes.

    >>> or_zero(np.array([1.5, np.nan])).tolist()
    [1.5, 0.0]
    """
    return np.where(np.isnan(values), 0, values)


def median_of_known(layers: Floats) -> Floats:
    """Take the median along the first axis, leaving out NaN. Unlike `np.nanmedian`, it never warns.

    >>> median_of_known(np.array([[1, np.nan, np.nan], [2, 5, np.nan], [9, 7, np.nan]])).tolist()
    [2.0, 6.0, nan]
    """
    ordered, count = np.sort(layers, axis=0), np.count_nonzero(~np.isnan(layers), axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, middle, axis=0)[0] for middle in ((count - 1) // 2, count // 2))
    return np.asarray((low + high) / 2)


def sum_rows_by(groups: Ints, count: int, rows: Ints) -> Ints:
    """Add up the rows that share a group number.

    >>> sum_rows_by(np.array([1, 0, 1]), 3, np.array([[1, 2], [10, 20], [100, 200]])).tolist()
    [[10, 20], [101, 202], [0, 0]]
    """
    sums = np.zeros((count, rows.shape[1]), dtype=np.int64)
    if rows.shape[1] <= _FEW_COLUMNS:
        for column in range(rows.shape[1]):
            np.add.at(sums[:, column], groups, rows[:, column])
    elif len(groups):
        order = np.argsort(groups, kind="stable")
        present, firsts = np.unique(groups[order], return_index=True)
        sums[present] = np.add.reduceat(rows[order], firsts, axis=0)
    return sums


def tally_by(groups: Ints, count: int, codes: NDArray[np.int8], kinds: int) -> Ints:
    """Count, for each group of rows, the cells that hold each code from 0 up to `kinds`.

    >>> tally_by(np.array([1, 0, 1]), 2, np.array([[0, 2], [1, 1], [2, 2]], np.int8), 3).tolist()
    [[0, 2, 0], [1, 0, 3]]
    """
    return np.bincount((groups[:, np.newaxis] * kinds + codes).ravel(), minlength=count * kinds).reshape(count, kinds)
