"""What a user would otherwise do: recompute every company's outstandings from the readings, with Polars.

The readings are already in memory, with a row for each point and one array of its unpaid days, so that its amount is
one dot product. That was the fastest layout tried, in Polars or DuckDB. It is also spared the search for each
interval's source: where a day has no metering, its like-day's or its SCADA has been put in place beforehand.
"""

import numpy as np
import polars as pl

from prudentials.arrays import Floats
from prudentials.events.inputs.facts import Deposit, OtherAmount, Point, Reallocation
from prudentials.market_time import SLOT, Day, Instant, day_ended, midnight, period_of
from prudentials.rules.billing.periods import period_of_amount
from prudentials.rules.energy.like_days import usual_like_day
from prudentials_services.bench.scene import CALENDAR, LAST_METERED, OPENING
from prudentials_services.demo.conditions import REGIONS, conditions
from prudentials_services.demo.credit import facts
from prudentials_services.demo.market import HOURS, InventedMarket

_GST = 1.1


def _by_region(points: list[Point], days: list[Floats]) -> list[pl.DataFrame]:
    """Make a frame of the points in each region, in the order of `REGIONS`."""
    frames = []
    for region in REGIONS:
        rows = [row for row, point in enumerate(points) if point.region == region]
        columns = [
            pl.Series("company", [points[row].company_id for row in rows], pl.String),
            pl.Series("losses", [points[row].tlf * points[row].dlf for row in rows], pl.Float64),
            pl.Series("mwh", np.hstack([mwh[rows] for mwh in days])),
        ]
        frames.append(pl.DataFrame(columns))
    return frames


def _amounts(frame: pl.DataFrame, rates: Floats) -> pl.LazyFrame:
    value = pl.col("mwh").arr.dot(pl.lit(pl.Series(rates[np.newaxis])))
    return frame.lazy().select("company", amount=value * pl.col("losses") * _GST)


class Baseline:
    """The market's data in Polars as at the end of one interval, with metering up to `LAST_METERED`."""

    def __init__(self, market: InventedMarket, end: Instant) -> None:
        self._end = end
        days = [day for day in range(OPENING, day_ended(end) + 1) if self._is_unpaid(period_of(day))]
        sources = [day if day <= LAST_METERED else usual_like_day(day, CALENDAR) for day in days]
        self._elapsed = (end - midnight(days[0])) // SLOT
        self._rrp = np.hstack([conditions(market.seed, day).rrp for day in days])
        self._demand, self._source_demand = (
            np.hstack([conditions(market.seed, day).demand_mw for day in each]) for each in (days, sources)
        )
        self._loads = _by_region(market.loads.points, [-market.load_mwh(day) for day in sources])
        output = [market.unit_mwh(day) if day <= LAST_METERED else market.scada_mw(day) * HOURS for day in days]
        self._units = _by_region(market.units.points, output)
        self._facts = [row for row in facts(market, OPENING) if isinstance(row, Deposit | OtherAmount | Reallocation)]

    def _is_unpaid(self, period: Day) -> bool:
        return CALENDAR.dates(period).payment_time > self._end

    def outstandings(self) -> dict[str, float]:
        rrp = self._rrp * (np.arange(self._rrp.shape[1]) < self._elapsed)
        scaled = rrp * np.clip(self._demand / self._source_demand, 0.25, 4)
        frames = zip([*self._loads, *self._units], [*scaled, *rrp], strict=True)
        parts = [_amounts(frame, rates) for frame, rates in frames if len(frame)]
        money = pl.LazyFrame(self._money(), schema={"company": pl.String, "amount": pl.Float64}, orient="row")
        return dict(pl.concat([*parts, money]).group_by("company").agg(-pl.col("amount").sum()).collect().iter_rows())

    def _money(self) -> list[tuple[str, float]]:
        rows = []
        for row in self._facts:
            if isinstance(row, Deposit):
                rows.append((row.company_id, row.deposit * (row.at <= self._end)))
            elif isinstance(row, OtherAmount):
                rows.append((row.company_id, row.amount * self._is_unpaid(period_of_amount(row))))
            elif row.quantity and row.strike:
                rrp = self._rrp[REGIONS.index(row.region), : self._elapsed]
                swap = float((rrp - row.strike).sum()) * row.quantity * HOURS
                rows += [(row.credit_company_id, swap), (row.debit_company_id, -swap)]
        return rows
