"""Readings by trading interval: longer ones spread evenly, shorter ones added up. NaN is "not known"."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from threading import Lock
from typing import NamedTuple, Protocol

import numpy as np
from cachetools import LRUCache, cached
from numpy.typing import NDArray

from prudentials.arrays import Flags, Floats
from prudentials.events.inputs.readings import METER_TOTALS, NO_METERS, NO_METERS_YET, Quality, Readings
from prudentials.market_time import SLOT, Span
from prudentials.regions import REGIONS
from prudentials.rules.energy.overlay import Layer, later_of, overlay, standing

Codes = NDArray[np.int8]
_METERED = (Quality.ACTUAL, Quality.MDP_ESTIMATE, Quality.MSATS_ESTIMATE)
_EMPTY, _EMPTY_AS_LIKE_DAY = (NO_METERS, NO_METERS_YET), (NO_METERS,)
_DECIMALS = 9  # finer than any reading


class Blocks(Protocol):
    def streams(self, prefix: str, ids: Sequence[str], span: Span) -> dict[str, list[Readings]]:
        """Give the blocks that may touch these series and times, for each stream whose name has the prefix."""


class Metered(NamedTuple):
    """This holds each point's best metering. The energies are 0 where the quality is NONE."""

    quality: Codes
    consumed_mwh: Floats
    sent_out_mwh: Floats
    ufe_mwh: Floats

    @classmethod
    def none(cls, rows: int, columns: int) -> "Metered":
        return cls(np.full((rows, columns), Quality.NONE, np.int8), *(np.zeros((rows, columns)) for _ in range(3)))


def _mean(blocks: Sequence[Readings], ids: Sequence[str], span: Span, *, whole: bool) -> Floats:
    """Average the readings within each interval. With `whole`, they must cover all of the interval."""
    if (slots := standing(blocks, ids, span)) is None:
        return np.full((len(ids), span.count), np.nan)
    if span.step == SLOT:
        return slots
    slots = slots.reshape(len(ids), span.count, span.step // SLOT)
    counts = np.asarray((~np.isnan(slots)).sum(axis=2))
    # Readings that cancel must give exactly 0: a like-day's SCADA or demand is tested for being positive.
    means: Floats = np.round(np.nansum(slots, axis=2), _DECIMALS) / np.maximum(counts, 1)
    return np.where(counts >= (slots.shape[2] if whole else 1), means, np.nan)


def _regional(streams: Mapping[str, list[Readings]], name: str, span: Span, *, whole: bool) -> Floats:
    dispatch = _mean(streams.get(f"{name}/5", []), REGIONS, span, whole=whole)
    if span.step == SLOT:
        return dispatch
    trading = _mean(streams.get(f"{name}/30", []), REGIONS, span, whole=True)
    return np.where(np.isnan(trading), dispatch, trading)


def prices(blocks: Blocks, span: Span) -> Floats:
    """Give $/MWh by region. A half-hour takes its trading price, or else the mean of all six dispatch prices."""
    return _regional(blocks.streams("price/", REGIONS, span), "price", span, whole=True)


def demand(blocks: Blocks, span: Span) -> Floats:
    """Give demand in MW, by region."""
    streams = blocks.streams("demand/", REGIONS, span)
    return _demand_over(streams, span).copy() if span.count > 1 else _regional(streams, "demand", span, whole=False)


def _contents(streams: Mapping[str, list[Readings]], span: Span) -> Hashable:
    return span, *(block.encoded() for blocks in streams.values() for block in blocks)


@cached(LRUCache(8), _contents, Lock())  # a live day has 288 blocks of demand, and each block of metering needs them
def _demand_over(streams: Mapping[str, list[Readings]], span: Span) -> Floats:
    return _regional(streams, "demand", span, whole=False)


def scada(blocks: Blocks, ids: Sequence[str], span: Span) -> Floats:
    """Give SCADA in MW. A half-hour that has only some of its readings takes their mean."""
    return _mean(blocks.streams("scada", ids, span).get("scada", []), ids, span, whole=False)


def carried_forward(rrp: Floats, before: Floats) -> Floats:
    """Replace each missing price with the last known one. `before` has each region's price before the first column.

    >>> carried_forward(np.array([[np.nan, 80, np.nan]]), before=np.array([50.0])).tolist()
    [[50.0, 80.0, 80.0]]
    """
    if rrp.shape[1] == 1:
        return np.where(np.isnan(rrp), before[:, np.newaxis], rrp)
    joined = np.column_stack([before, rrp])
    last_known = np.maximum.accumulate(np.where(np.isnan(joined), 0, np.arange(joined.shape[1])), axis=1)
    return np.take_along_axis(joined, last_known, axis=1)[:, 1:]


def metering_by_slot(blocks: Blocks, ids: Sequence[str], span: Span, *, as_like_day: bool = False) -> Metered:
    """Each five minutes takes the metering of the best quality."""
    quality = np.full((len(ids), (span.end - span.start) // SLOT), Quality.NONE, np.int8)
    values = np.zeros((3, *quality.shape))
    for grade, layer in reversed(_metering_layers(blocks, ids, span, as_like_day).items()):
        np.copyto(values, layer.values, where=(present := layer.present))
        quality[present] = grade
    return Metered(quality, *values)


def metering(blocks: Blocks, ids: Sequence[str], span: Span, *, as_like_day: bool = False) -> Metered:
    """An interval is metered only if all of it is, and has the quality of its worst part."""
    slots = metering_by_slot(blocks, ids, span, as_like_day=as_like_day)
    if span.step == SLOT:
        return slots
    shape = len(ids), span.count, span.step // SLOT
    worst = slots.quality.reshape(shape).max(axis=2)
    return Metered(worst, *(np.reshape(mwh, shape).sum(axis=2) * (worst != Quality.NONE) for mwh in slots[1:]))


def _metering_layers(blocks: Blocks, ids: Sequence[str], span: Span, as_like_day: bool = False) -> dict[Quality, Layer]:
    """Give a layer of metering for each quality, with the best quality first.

    A point used nothing while it had no meter. But the time before its first says nothing of the days to come.
    """
    tables = blocks.streams("metering/", ids, span)
    channels = _summed_channels(blocks.streams("channel/", ids, span), ids, span)
    totals = overlay(tables.get(METER_TOTALS, []), ids, span)
    if totals:
        channels = _with_totals(channels, totals)
    layers = {
        grade: later_of(overlay(tables.get(f"metering/{grade.name.lower()}", []), ids, span), channels.get(grade))
        for grade in _METERED
    }
    if totals and (is_empty := np.isin(totals.values[2], _EMPTY_AS_LIKE_DAY if as_like_day else _EMPTY)).any():
        for layer in filter(None, layers.values()):
            is_empty &= ~layer.present
        layers[Quality.ACTUAL] = later_of(layers[Quality.ACTUAL], _part_of(totals, is_empty))
    return {grade: layer for grade, layer in layers.items() if layer is not None}


def _with_totals(channels: dict[Quality, Layer], totals: Layer) -> dict[Quality, Layer]:
    """The sum of a point's meters takes the place of its own channels, which the meters service has counted."""
    layers = {}
    for grade in _METERED:
        if rest := channels.get(grade):
            rest = rest._replace(values=np.where(totals.present, np.nan, rest.values))
        own = _part_of(totals, at) if (at := totals.values[2] == grade).any() else None
        if layer := later_of(rest, own):
            layers[grade] = layer
    return layers


def _part_of(totals: Layer, cells: Flags) -> Layer:
    """Give some cells of the meters' totals, with no UFE in place of their quality."""
    values = np.where(cells, totals.values, np.nan)
    values[2] = 0
    return Layer(values, totals.known, totals.tied & cells)


def _summed_channels(streams: dict[str, list[Readings]], ids: Sequence[str], span: Span) -> dict[Quality, Layer]:
    """A meter's E channels are its consumption and its B channels its output, at the quality of the worst."""
    if not streams:
        return {}
    shape = (len(ids), (span.end - span.start) // SLOT)
    values, worst = np.zeros((3, *shape)), np.zeros(shape)
    known, tied = np.zeros(shape, np.int64), np.zeros(shape, np.bool_)
    for stream, blocks in sorted(streams.items()):
        if layer := overlay(blocks, ids, span):
            present = layer.present
            values[0 if stream.startswith("channel/E") else 1] += np.where(present, layer.values[0], 0)
            worst = np.maximum(worst, np.where(present, layer.values[1], 0))
            known, tied = np.maximum(known, layer.known), tied | layer.tied
    cells = {grade: worst == grade for grade in _METERED}
    return {grade: Layer(np.where(at, values, np.nan), known, tied & at) for grade, at in cells.items() if at.any()}


def subject_of(stream: str) -> str:
    """Streams with one subject give values for the same facts.

    >>> [subject_of(stream) for stream in ("price/5", "scada", "channel/E1", "metering/actual")]
    ['price/5', 'scada', 'metering', 'metering']
    """
    return "metering" if stream.startswith(("metering/", "channel/")) else stream


def tied_series(blocks: Blocks, subject: str, ids: Sequence[str], span: Span) -> Flags:
    """Flag each series that has two values for one time, neither of which wins."""
    layers: Iterable[Layer | None]
    if subject == "metering":
        layers = _metering_layers(blocks, ids, span).values()
    else:
        layers = [overlay(blocks.streams(subject, ids, span).get(subject, []), ids, span)]
    tied = np.zeros(len(ids), np.bool_)
    for layer in filter(None, layers):
        tied |= layer.tied.any(axis=1)
    return tied
