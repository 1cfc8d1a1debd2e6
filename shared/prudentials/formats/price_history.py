"""Years of prices and demand from files, as each region's history."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.inputs.readings import Demand, Prices, Readings, Regional
from prudentials.formats.aemo.regional import RegionalRows
from prudentials.formats.readings.blocks import BlockBuilder, Rows, lengths_among, trading_minutes
from prudentials.market_time import DAY, MINUTE, SLOT, UTC_OFFSET, Span
from prudentials.regions import REGION_ROW, REGIONS
from prudentials.rules.energy import series
from prudentials.rules.limits.history import SLOTS, RegionHistory

_RANKED: dict[type[Regional], Callable[[series.Blocks, Span], Floats]] = {Prices: series.prices, Demand: series.demand}


class _Values(NamedTuple):
    """Every row of one kind that has a value."""

    regions: Ints
    slots: Ints  # the last that it covers, counted from the first of day 0
    lengths: Ints  # in slots
    values: Floats
    is_plain: Ints  # it is a trading interval's, and known from the start

    @classmethod
    def of(cls, rows: Rows) -> "_Values":
        is_one_region = rows.ids.count(rows.ids[0]) == len(rows.ids)
        names = rows.ids[:1] if is_one_region else rows.ids
        regions = np.broadcast_to([REGION_ROW[name] for name in names], len(rows.ids))
        is_plain = (rows.minutes == trading_minutes(rows.ends)) & (rows.known == 0)
        columns = regions, (rows.ends + UTC_OFFSET) // SLOT - 1, rows.minutes * MINUTE // SLOT, rows.values[0], is_plain
        filled = ~np.isnan(rows.values[0])
        return cls._make(column[filled] for column in columns)

    def contested_days(self) -> Ints:
        places = np.sort(self.slots * len(REGIONS) + self.regions)
        repeated = places[1:][places[1:] == places[:-1]] // len(REGIONS)
        return np.unique(np.concatenate([repeated, self.slots[self.is_plain == 0]]) // SLOTS)


class PriceHistory:
    """Each region's prices and demand.

    A day with one value for each interval is taken as it is; the rest are ranked.
    """

    def __init__(self) -> None:
        self._given: dict[tuple[type[Regional], str, str], list[Rows]] = {}
        self._values: dict[type[Regional], _Values] = {}
        self._contested: dict[type[Regional], Ints] = {}

    def take(self, item: RegionalRows, provenance: dict[str, Any]) -> None:
        self._given.setdefault((item.kind, provenance["load"], provenance["source"]), []).append(item.rows)

    def contested_blocks(self) -> Iterator[Readings]:
        """Yield the blocks of the days that need ranking. Call this last, and pass the stored blocks to `histories`."""
        for kind in {kind for kind, *_ in self._given}:
            parts = [_Values.of(rows) for (each, *_), runs in self._given.items() if each is kind for rows in runs]
            self._values[kind] = _Values._make(map(np.concatenate, zip(*parts, strict=True)))
            self._contested[kind] = self._values[kind].contested_days()
        for (kind, load, source), runs in self._given.items():
            if len(self._contested[kind]):
                blocks = BlockBuilder(kind, versioned=True, variants=[{"load": load, "source": source}])
                for rows in runs:
                    contested = np.isin((rows.ends - 1 + UTC_OFFSET) // DAY, self._contested[kind])
                    yield from blocks.add(rows._replace(values=np.where(contested, rows.values, np.nan)))
                yield from blocks.flush()

    def histories(self, blocks: series.Blocks) -> dict[str, RegionHistory]:
        found: dict[str, RegionHistory] = {}
        prices = self._values.get(Prices)
        for region, row in REGION_ROW.items():
            if prices and len(slots := prices.slots[prices.regions == row]):
                days = range(int(slots.min()) // SLOTS, int(slots.max()) // SLOTS + 1)
                found[region] = RegionHistory(region, days.start, *(self._grid(kind, row, days) for kind in _RANKED))
        for kind, contested in self._contested.items():
            for span in map(Span.of_day, contested.tolist()):
                ranked = np.repeat(_RANKED[kind](blocks, span), span.step // SLOT, axis=1)
                for history in (each for each in found.values() if each.first <= span.day < each.end):
                    grid = history.rrp if kind is Prices else history.demand_mw
                    grid[span.day - history.first] = ranked[REGION_ROW[history.region]]
        return {region: _trimmed(history) for region, history in found.items() if not np.isnan(history.rrp).all()}

    def _grid(self, kind: type[Regional], region: int, days: range) -> Floats:
        """Lay a region's values out by day and five minutes."""
        grid = np.full(len(days) * SLOTS, np.nan)
        if given := self._values.get(kind):
            slots = given.slots - days.start * SLOTS
            own = (given.regions == region) & (slots >= 0) & (slots < len(grid))
            for length in lengths_among(given.lengths):
                at = own & (given.lengths == length)
                grid.reshape(-1, length)[slots[at] // length] = given.values[at, np.newaxis]
        return grid.reshape(len(days), SLOTS)


def _trimmed(history: RegionHistory) -> RegionHistory:
    """Drop the days at either end whose prices are not known yet."""
    first, *_, last = np.flatnonzero(~np.isnan(history.rrp).all(axis=1)).repeat(2).tolist()
    days = slice(first, last + 1)
    return RegionHistory(history.region, history.first + first, history.rrp[days], history.demand_mw[days])
