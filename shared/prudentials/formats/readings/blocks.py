"""Gather readings that come one to a row into blocks: a day of some series in each message."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.inputs.readings import MAX_BLOCK_CELLS, Readings
from prudentials.formats.tables.columns import Columns
from prudentials.market_time import DAY, FIVE_MINUTE_SETTLEMENT, HALF_HOUR, MINUTE, SLOT, UTC_OFFSET, midnight

_HELD_ROWS = 300_000
# What is held of each row, besides its values. Rows that agree on the first four can share a block.
_DAY, _KNOWN, _MINUTES, _VARIANT, _SERIES, _END, _LINE, _VERSION = range(8)


class Rows(NamedTuple):
    """Each field has an entry for each reading, or one entry for all the readings."""

    lines: Ints
    ids: Sequence[str]
    ends: Ints
    minutes: Ints
    values: Floats  # [field, reading]
    known: Ints | int = 0
    variants: Ints | int = 0
    versions: Ints | int = 0


def trading_minutes(ends: Ints) -> Ints:
    return np.where(ends > midnight(FIVE_MINUTE_SETTLEMENT), SLOT, HALF_HOUR) // MINUTE


def check_grid(columns: Columns, name: str, ends: Ints, minutes: Ints, remedy: str = "Correct it") -> None:
    if (wrong := (ends + UTC_OFFSET) % (minutes * MINUTE) != 0).any():
        columns.refuse(name, wrong, f"is not the end of a {minutes[wrong.argmax()]}-minute interval. {remedy}")


def lengths_among(minutes: Ints) -> list[int]:
    return [int(length) for length in np.flatnonzero(np.bincount(minutes))]


def believable(columns: Columns, name: str, kind: type[Readings], minutes: Ints) -> Floats:
    """Read a column of values, each of which must be within the limit for its kind."""
    values = columns.numbers(name)
    for length in lengths_among(minutes):
        limit = kind.limit(length)
        columns.refuse(name, (minutes == length) & (np.abs(values) > limit), f"is beyond ±{limit:,.0f}. Check the unit")
    return values


def _starts(*keys: Ints) -> Ints:
    """Find where each run of equal keys begins."""
    changed = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return np.flatnonzero(np.concatenate([[True], changed]))


def _repeats(keys: Ints) -> Ints:
    """Count, for each row, the earlier rows that have the same keys."""
    order = np.lexsort(keys)
    starts = _starts(*keys[:, order])
    counts = np.empty_like(order)
    counts[order] = np.arange(len(order)) - np.repeat(starts, np.diff([*starts, len(order)]))
    return counts


class BlockBuilder:
    """A repeated reading goes into a further block. In AEMO's files (`versioned`) that block is a later part."""

    def __init__(self, kind: type[Readings], *, versioned: bool, variants: Sequence[dict[str, Any]] = ({},)) -> None:
        self._kind, self._versioned, self._variants = kind, versioned, variants
        self._series: dict[str, int] = {}
        self._keys: list[Ints] = []
        self._values: list[Floats] = []
        self._held = self._part = 0

    def add(self, rows: Rows) -> Iterator[Readings]:
        """A row with no value is left out."""
        for name in dict.fromkeys(rows.ids):
            self._series.setdefault(name, len(self._series))
        series = np.array(list(map(self._series.__getitem__, rows.ids)), dtype=np.int64)
        days = (rows.ends - 1 + UTC_OFFSET) // DAY
        keys = (days, rows.known, rows.minutes, rows.variants, series, rows.ends, rows.lines, rows.versions)
        filled = ~np.isnan(rows.values).all(axis=0)
        self._keys.append(np.stack(np.broadcast_arrays(*keys))[:, filled])
        self._values.append(rows.values[:, filled])
        self._held += int(filled.sum())
        if self._held >= _HELD_ROWS:
            yield from self.flush()

    def flush(self) -> Iterator[Readings]:
        if not self._held:
            return
        keys, values, names = np.hstack(self._keys), np.hstack(self._values), list(self._series)
        self._series, self._keys, self._values, self._held = {}, [], [], 0
        layers = _repeats(keys[: _END + 1])
        order = np.lexsort((keys[_SERIES], *keys[_VARIANT::-1], layers))
        starts = _starts(layers[order], *keys[:_SERIES, order])
        for rows in np.split(order, starts[1:]):
            part = self._part + int(layers[rows[0]]) if self._versioned else 0
            yield from self._blocks(keys[:, rows], values[:, rows], names, part)
        self._part += int(layers.max()) + 1

    def _blocks(self, keys: Ints, values: Floats, names: list[str], part: int) -> Iterator[Readings]:
        _, known, minutes, variant = keys[:_SERIES, 0].tolist()
        series, rows = np.unique(keys[_SERIES], return_inverse=True)
        first = int(keys[_END].min())
        columns = (keys[_END] - first) // (minutes * MINUTE)
        width = int(columns.max()) + 1
        height = MAX_BLOCK_CELLS // width
        for top in range(0, len(series), height):
            ids = [names[number] for number in series[top : top + height]]
            here = slice(*np.searchsorted(rows, [top, top + height]))
            shape, at = (len(ids), width), (rows[here] - top, columns[here])
            matrices = {
                field: _matrix(shape, at, column[here], np.nan)
                for field, column in zip(self._kind.VALUE_FIELDS, values, strict=True)
                if not np.isnan(column[here]).all()
            }
            yield self._kind(
                ids=ids,
                first_interval=first,
                minutes=minutes,
                known_at=known or None,
                part=part,
                versions=_matrix(shape, at, keys[_VERSION, here], 0) if self._versioned else None,
                lines=_matrix(shape, at, keys[_LINE, here], 0),
                **matrices,
                **self._variants[variant],
            )


def _matrix(shape: tuple[int, int], at: tuple[Ints, Ints], values: Floats | Ints, blank: float) -> Any:
    matrix = np.full(shape, blank, dtype=values.dtype)
    matrix[at] = values
    return matrix
