"""What a batch holds. Each reading counts once, and where there are several the ledger's rules say which wins."""

from collections.abc import Iterator, Sequence

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.readings import Readings
from prudentials.events.series_ids import SeriesIds
from prudentials.formats.batch import Batch, DayBlocks
from prudentials.market_time import DAY, SLOT, Instant, Span, midnight
from prudentials.regions import REGIONS
from prudentials.rules.energy import series
from prudentials.rules.energy.overlay import standing
from prudentials.rules.plausibility.blocks import filled


class Summary(Model):
    format: str
    first_interval: Time | None
    last_interval: Time | None
    prices: int
    mean_price: float | None
    scada_readings: int
    consumed_mwh: float
    sent_out_mwh: float


def summarise(batch: Batch) -> Summary:
    blocks, ends, prices = DayBlocks(batch), set[Instant](), list[float]()
    scada_readings, mwh = 0, np.zeros(2)
    for span in map(Span.of_day, sorted({day for day, _ in batch.readings_by_day()})):
        for stream, same in blocks.streams("", (), span).items():
            if not stream.startswith("demand"):
                is_end = _interval_ends(same, _ids(same))
                ends.update((span.start + SLOT * (1 + np.flatnonzero(is_end.any(axis=0)))).tolist())
                scada_readings += int(is_end.sum()) if stream == "scada" else 0
        prices += _prices(blocks, span)
        mwh += sum(_consumed_and_sent_out(blocks, span))
    return Summary(
        format=", ".join(sorted(batch.formats)),
        first_interval=min(ends, default=None),
        last_interval=max(ends, default=None),
        prices=len(prices),
        mean_price=round(float(np.mean(prices)), 6) if prices else None,
        scada_readings=scada_readings,
        consumed_mwh=round(float(mwh[0]), 9),
        sent_out_mwh=round(float(mwh[1]), 9),
    )


def _ids(blocks: Sequence[Readings]) -> SeriesIds:
    return SeriesIds(sorted({name for block in blocks for name in block.ids}))


def _interval_ends(blocks: Sequence[Readings], ids: Sequence[str]) -> Flags:
    """Flag, for each series, the five minutes of the day in which one of its readings ends."""
    is_end, row_of = np.zeros((len(ids), DAY // SLOT), np.bool_), {name: row for row, name in enumerate(ids)}
    for block in blocks:
        slots = (np.arange(block.first_interval, block.end + 1, block.seconds) - midnight(block.day)) // SLOT - 1
        is_end[np.array([row_of[name] for name in block.ids])[:, np.newaxis], slots] |= filled(block)
    return is_end


def _prices(blocks: DayBlocks, span: Span) -> list[float]:
    """A trading price takes the place of the dispatch price that ends with it."""
    prices = np.full((len(REGIONS), DAY // SLOT), np.nan)
    for same in map(blocks.streams("price/", REGIONS, span).get, ("price/5", "price/30")):
        if same and (rrp := standing(same, REGIONS, span)) is not None:
            np.copyto(prices, rrp, where=_interval_ends(same, REGIONS))
    return list(prices[~np.isnan(prices)])


def _consumed_and_sent_out(blocks: DayBlocks, span: Span) -> Iterator[Floats]:
    """Give the MWh of the metering tables, and then of each NEM12 channel, whatever its quality."""
    tables = _ids([block for same in blocks.streams("metering/", (), span).values() for block in same])
    metered = series.metering_by_slot(blocks, tables, span)
    yield np.array([metered.consumed_mwh.sum(), metered.sent_out_mwh.sum()])
    for stream, same in blocks.streams("channel/", (), span).items():
        others = SeriesIds(name for name in _ids(same) if name not in tables.as_set)
        if (mwh := standing(same, others, span)) is not None:
            yield np.array([np.nansum(mwh), 0] if stream.startswith("channel/E") else [0, np.nansum(mwh)])
