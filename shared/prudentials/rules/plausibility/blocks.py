"""Which cells of a block of readings have values, and the part of a block that some of them make."""

from typing import NamedTuple

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.events.inputs.readings import Readings
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import show_time
from prudentials.wording import count_of


class ImplausibleCells(NamedTuple):
    """Some cells of a block cannot be believed."""

    kind: str
    cells: Flags
    reason: str


def values_of(block: Readings) -> dict[str, Floats]:
    named = ((name, getattr(block, name)) for name in block.VALUE_FIELDS if name != "qualities")
    return {name: values for name, values in named if values is not None}


def filled(block: Readings) -> Flags:
    return np.asarray(np.logical_or.reduce([~np.isnan(values) for values in values_of(block).values()]))


def part_of(block: Readings, cells: Flags) -> Readings | None:
    """Keep only these cells, in the smallest block that holds them. It is None if none of them has a value."""
    kept = cells & filled(block)
    rows, columns = np.flatnonzero(kept.any(axis=1)), np.flatnonzero(kept.any(axis=0))
    if not len(rows):
        return None
    matrices = {name: getattr(block, name) for name in block.ROW_FIELDS if name != "ids"}
    matrices |= {name: np.where(kept, values, np.nan) for name, values in values_of(block).items()}
    within = rows, slice(columns[0], columns[-1] + 1)
    return block.model_copy(
        update={
            "ids": SeriesIds.of([block.ids[row] for row in rows.tolist()]),
            "first_interval": block.first_interval + int(columns[0]) * block.seconds,
            **{name: matrix[within] for name, matrix in matrices.items() if matrix is not None},
        }
    )


def first_of(cells: Flags) -> tuple[int, int]:
    row, column = np.argwhere(cells)[0].tolist()
    return row, column


def doubt(kind: str, block: Readings, cells: Flags, what: str) -> ImplausibleCells:
    """Word a reason that names the first of the cells. `what` completes "the reading for P at 10:00"."""
    row, column = first_of(cells)
    line = "" if block.lines is None else f" line {block.lines[row, column]}"
    noun = "price" if block.stream.startswith("price/") else "reading"
    end = show_time(block.first_interval + column * block.seconds)
    others = int(np.count_nonzero(cells)) - 1
    more = f" The same goes for {count_of(others, f'other {noun}')} that day." if others else ""
    place = f"{block.source or 'A message'}{line}"
    return ImplausibleCells(kind, cells, f"{place}: the {noun} for {block.ids[row]} at {end} {what}.{more}")
