"""A billing period's rows and prices as matrices, with a column for each trading interval. A gap is refused."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.errors import RefusedError
from prudentials.market_time import DAY, SLOT, Day, Span, date_of, midnight, show_time
from prudentials.regions import REGION_ROW
from prudentials.rules.energy import series
from prudentials.rules.outage.tables import BaseAmount, Dispatch, OfInterval
from prudentials.wording import some_of

WEEK_SLOTS = 7 * DAY // SLOT


@dataclass(frozen=True)
class Week:
    start: Day
    step: int  # seconds in a column

    def amounts(self, rows: Iterable[BaseAmount]) -> dict[tuple[str, ...], Floats]:
        """Give the week's dollars, by company and kind."""
        slots = self._slots((row, row.trading_amount * SLOT / row.seconds) for row in rows)
        self._refuse_gaps(slots, "base_amounts")
        return {name: self._columns(values).sum(axis=1) for name, values in slots.items()}

    def dispatch(self, rows: Iterable[Dispatch]) -> dict[tuple[str, str], Floats]:
        """Give the week's dispatch in MW, by company and region."""
        slots = self._slots((row, row.dispatch_mw) for row in rows)
        self._refuse_gaps(slots, "dispatch")
        totals: dict[tuple[str, str], Floats] = {}
        for (company, region, _), values in slots.items():
            totals[company, region] = totals.get((company, region), 0) + self._columns(values).mean(axis=1)
        return totals

    def prices(self, blocks: series.Blocks, regions: Iterable[str]) -> dict[str, Floats]:
        days = [Span.of_day(day) for day in range(self.start, self.start + 7)]
        slots = np.hstack([np.repeat(series.prices(blocks, span), span.step // SLOT, axis=1) for span in days])
        for region in regions:
            if (missing := np.isnan(slots[REGION_ROW[region]])).any():
                raise RefusedError(f"{region} has no price {self._when(missing)}. Add a price file that covers them.")
        return {region: self._columns(slots[REGION_ROW[region]]).mean(axis=1) for region in regions}

    def _columns(self, slots: Floats) -> Floats:
        return slots.reshape(-1, self.step // SLOT)

    def _slots(self, rows: Iterable[tuple[OfInterval, float]]) -> dict[tuple[str, ...], Floats]:
        """Spread rows over the week's slots, by series, in the order of the series' names."""
        slots: dict[tuple[str, ...], Floats] = {}
        for row, value in rows:
            if row.series not in slots:
                slots[row.series] = np.full(WEEK_SLOTS, np.nan)
            last = (row.interval_end - midnight(self.start)) // SLOT
            covered = slots[row.series][last - row.seconds // SLOT : last]
            if not np.isnan(covered).all():
                raise row.refusal(f"it overlaps another row of {_named(row.series)}. Check their minutes")
            covered[:] = value
        return dict(sorted(slots.items()))

    def _refuse_gaps(self, slots: Mapping[tuple[str, ...], Floats], table: str) -> None:
        for name, values in slots.items():
            if (missing := np.isnan(values)).any():
                raise RefusedError(
                    f"{_named(name)} has no row in {table} {self._when(missing)}. Add them, with 0 for none."
                )

    def _when(self, missing: Flags) -> str:
        starts = np.flatnonzero(missing) * SLOT
        dates = some_of({str(date_of(self.start + start // DAY)) for start in starts.tolist()}, 7)
        return f"for some intervals on {dates}, starting at {show_time(midnight(self.start) + int(starts[0]))}"


def _named(series_name: tuple[str, ...]) -> str:
    return f"{series_name[0]} ({', '.join(filter(None, series_name[1:]))})"
