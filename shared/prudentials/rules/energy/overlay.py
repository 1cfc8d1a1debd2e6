"""Which reading stands, when several blocks of one stream give a value for the same five minutes.

The one known later wins. Between AEMO's files its own version comes first (firm, then last changed), so that
loading an old report late cannot undo a revision.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.readings import Readings
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import SLOT, Span

_SAME_WITHIN = 1e-8


class Layer(NamedTuple):
    """A layer of readings has a row for each series, and a column for each five minutes."""

    values: Floats  # [field, row, column]; field 0 is NaN where there is no reading
    known: Ints
    tied: Flags  # a different value ranks as high

    @property
    def present(self) -> Flags:
        return np.asarray(~np.isnan(self.values[0]))


def overlay(blocks: Iterable[Readings], ids: Sequence[str], span: Span) -> Layer | None:
    """Give the reading that wins in each five minutes of each series, or None when there are no blocks."""
    ordered = sorted(blocks, key=lambda block: (_known(block), block.load or "", block.source, block.part))
    if len(ordered) == 1:
        return _alone(ordered[0], ids, span)
    plain = _stack([block for block in ordered if block.versions is None], ids, span)
    return later_of(plain, _stack([block for block in ordered if block.versions is not None], ids, span))


def standing(blocks: Sequence[Readings], ids: Sequence[str], span: Span) -> Floats | None:
    """Give only the first field's values of the readings that win."""
    if len(blocks) == 1:
        return np.asarray(_spread(blocks[0], ids, span)[0])
    return layer.values[0] if (layer := overlay(blocks, ids, span)) else None


def later_of(first: Layer | None, second: Layer | None) -> Layer | None:
    """Take the value known later in each cell. A tie goes to the second layer."""
    if first is None or second is None:
        return first or second
    wins = second.present & (~first.present | (second.known >= first.known))
    tied = wins & first.present & (second.known == first.known) & _differ(first.values, second.values)
    return Layer(
        np.where(wins, second.values, first.values),
        np.where(wins, second.known, first.known),
        np.where(wins, second.tied, first.tied) | tied,
    )


def _known(block: Readings) -> int:
    return block.known_at or block.received_at or 0


def _differ(first: Floats, second: Floats) -> Flags:
    return np.asarray((np.abs(first - second) > _SAME_WITHIN).any(axis=0))


class _Placed(NamedTuple):
    """This is the part of a block that falls in a layer."""

    here: tuple[Ints, slice]  # in the layer
    values: Floats
    rows: Ints  # in the block, like the next
    columns: Ints | slice


def _place(block: Readings, ids: Sequence[str], span: Span) -> _Placed | None:
    start, end = max(block.start, span.start), min(block.end, span.end)
    theirs, rows = SeriesIds.of(block.ids).among(ids)
    if start >= end or not len(theirs):
        return None
    here = (rows, slice((start - span.start) // SLOT, (end - span.start) // SLOT))
    columns = slice((start - block.start) // block.seconds, (end - 1 - block.start) // block.seconds + 1)
    values = block.per_slot((slice(None) if len(theirs) == len(block.ids) else theirs, columns))
    if block.seconds == SLOT:
        return _Placed(here, values, theirs, columns)
    of_slots = np.arange(start - block.start, end - block.start, SLOT) // block.seconds
    return _Placed(here, values.take(of_slots - columns.start, axis=2), theirs, of_slots)


def _blank(block: Readings, ids: Sequence[str], span: Span) -> Floats:
    return np.full((len(block.VALUE_FIELDS), len(ids), (span.end - span.start) // SLOT), np.nan)


def _spread(block: Readings, ids: Sequence[str], span: Span) -> Floats:
    values = _blank(block, ids, span)
    if placed := _place(block, ids, span):
        values[:, *placed.here] = placed.values
    return values


def _alone(block: Readings, ids: Sequence[str], span: Span) -> Layer:
    """Make a layer of one block, which has nothing to be ranked against."""
    values = _spread(block, ids, span)
    return Layer(values, np.where(np.isnan(values[0]), 0, _known(block)), np.zeros(values.shape[1:], np.bool_))


def _stack(blocks: list[Readings], ids: Sequence[str], span: Span) -> Layer | None:
    """Lay blocks over one another, earliest known first."""
    if not blocks:
        return None
    values = _blank(blocks[0], ids, span)
    known, version, origin = (np.zeros(values.shape[1:], dtype=np.int64) for _ in range(3))
    tied = np.zeros(values.shape[1:], dtype=np.bool_)
    files: dict[tuple[str | None, str], int] = {}
    for block in blocks:
        if not (placed := _place(block, ids, span)):
            continue
        here, new, theirs, columns = placed
        new_version = 0 if block.versions is None else block.versions[theirs][:, columns]
        file = files.setdefault((block.load, block.source), len(files))
        wins = ~np.isnan(new[0])
        if (taken := ~np.isnan(values[0][here])).any():
            old = values[:, *here]
            wins &= ~taken | (new_version >= version[here])
            level = wins & taken & (new_version == version[here]) & (known[here] == _known(block))
            if block.versions is not None:
                level &= origin[here] != file  # within one of AEMO's files, the later row simply wins
            tied[here] = np.where(level, tied[here] | _differ(old, new), tied[here] & ~wins)
            new = np.where(wins, new, old)
        values[:, *here] = new
        if _known(block):
            known[here] = np.where(wins, _known(block), known[here])
        if block.versions is not None:
            version[here] = np.where(wins, new_version, version[here])
            origin[here] = np.where(wins, file, origin[here])
    return Layer(values, known, tied)
