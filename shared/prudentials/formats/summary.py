"""What a batch holds, with each fact counted once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.readings import Channel, Demand, Metering, Prices, Quality, Readings
from prudentials.formats.batch import Batch
from prudentials.market_time import DAY, SLOT, Day, midnight

_SLOTS = DAY // SLOT


class Summary(Model):
    format: str
    first_interval: Time | None
    last_interval: Time | None
    prices: int
    mean_price: float | None
    scada_readings: int
    consumed_mwh: float
    sent_out_mwh: float


@dataclass
class _BestValues:
    """One series' day, as the best value so far in each five minutes."""

    values: Floats = field(default_factory=lambda: np.zeros((2, _SLOTS)))
    ranks: Ints = field(default_factory=lambda: np.full(_SLOTS, -1))
    ends: Ints = field(default_factory=lambda: np.zeros(_SLOTS, dtype=np.int64))


def _two_fields(block: Readings) -> Floats:
    """Consumed and sent out; or the value, and nothing."""
    values = block.per_slot()
    if isinstance(block, Metering):
        return values[:2]
    pair = np.stack([values[0], np.zeros_like(values[0])])
    return pair[::-1] if isinstance(block, Channel) and block.suffix.startswith("B") else pair


def _ranks(block: Readings, shape: tuple[int, ...]) -> Ints:
    """A better quality, a trading price and a later version each win. Among equals the later block does."""
    tier = Quality.NONE - Quality[block.quality.upper()] if isinstance(block, Metering) else 0
    tier += isinstance(block, Prices) and block.seconds > SLOT
    return (np.zeros(shape, dtype=np.int64) if block.versions is None else block.versions) + (tier << 50)


def _best(day: Day, blocks: Iterable[Readings]) -> dict[tuple[str, str, str], _BestValues]:
    found: dict[tuple[str, str, str], _BestValues] = {}
    for block in blocks:
        if isinstance(block, Demand):
            continue
        values, repeat = _two_fields(block), block.seconds // SLOT
        ranks = np.where(np.isnan(values).any(axis=0), -2, _ranks(block, values.shape[1:]))
        kind = "energy" if isinstance(block, Metering | Channel) else "price" if isinstance(block, Prices) else "scada"
        slots = np.arange(block.start - midnight(day), block.end - midnight(day), SLOT) // SLOT
        if kind != "energy":  # counted by interval, not added up
            slots = slots[repeat - 1 :: repeat]
        columns = (slots - (block.start - midnight(day)) // SLOT) // repeat
        for row, name in enumerate(block.ids):
            series = found.setdefault((kind, name, getattr(block, "suffix", "")), _BestValues())
            wins = ranks[row, columns] >= series.ranks[slots]
            series.ranks[slots[wins]] = ranks[row, columns[wins]]
            series.values[:, slots[wins]] = values[:, row, columns[wins]]
            series.ends[slots[wins]] = block.first_interval + columns[wins] * block.seconds
    return found


def summarise(batch: Batch) -> Summary:
    counts = {"price": 0, "scada": 0, "energy": 0}
    sums = {kind: np.zeros(2) for kind in counts}
    bounds: list[int] = []
    for day, blocks in batch.readings_by_day():
        for (kind, *_), series in _best(day, blocks).items():
            ends = series.ends[series.ranks >= 0]
            counts[kind] += len(ends)
            sums[kind] += series.values.sum(axis=1)
            if len(ends):
                bounds = [min([int(ends.min()), *bounds]), max([int(ends.max()), *bounds])]
    return Summary(
        format=", ".join(sorted(batch.formats)),
        first_interval=min(bounds, default=None),
        last_interval=max(bounds, default=None),
        prices=counts["price"],
        mean_price=round(float(sums["price"][0]) / counts["price"], 6) if counts["price"] else None,
        scada_readings=counts["scada"],
        consumed_mwh=round(float(sums["energy"][0]), 9),
        sent_out_mwh=round(float(sums["energy"][1]), 9),
    )
