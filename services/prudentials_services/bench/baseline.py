"""What a user would otherwise do: recompute every company's outstandings from the readings, with Polars.

The readings are already in memory, with a row for each point and an array for each day, so that a day's amount is one
dot product. That was the fastest layout tried. The query also gains from knowing that whole days are metered or not.
"""

import numpy as np
import polars as pl

from prudentials.events.facts import Deposit, OtherAmount, Point, Reallocation
from prudentials.market_time import Day, Instant, Span, day_ended, period_of
from prudentials.rules.periods import period_of_amount
from prudentials_services.bench.scene import CALENDAR, LAST_METERED, OPENING
from prudentials_services.demo.conditions import INTERVALS, REGIONS, conditions
from prudentials_services.demo.credit import facts
from prudentials_services.demo.market import HOURS, Market

_GST = 1.1


def _by_region(points: list[Point], days: dict[Day, pl.Series]) -> dict[str, pl.DataFrame]:
    terms = {
        "company": [point.company_id for point in points],
        "region": [point.region for point in points],
        "losses": [point.tlf * point.dlf for point in points],
    }
    frame = pl.DataFrame(terms | {str(day): mwh for day, mwh in days.items()})
    return {str(region): part for (region,), part in frame.partition_by("region", as_dict=True).items()}


class Baseline:
    """As at the end of one interval, with metering up to `LAST_METERED`."""

    def __init__(self, market: Market, end: Instant) -> None:
        self._end = end
        self._days = [day for day in range(OPENING, day_ended(end) + 1) if self._is_unpaid(period_of(day))]
        self._conditions = {day: conditions(market.seed, day) for day in self._days}
        loads = {day: pl.Series(-market.load_mwh(day)) for day in self._days if day <= LAST_METERED}
        units = {
            day: pl.Series(market.unit_mwh(day) if day <= LAST_METERED else market.scada_mw(day) * HOURS)
            for day in self._days
        }
        self._loads, self._units = _by_region(market.loads.points, loads), _by_region(market.units.points, units)
        self._facts = [row for row in facts(market, OPENING) if isinstance(row, Deposit | OtherAmount | Reallocation)]

    def _is_unpaid(self, period: Day) -> bool:
        return CALENDAR.dates(period).payment_time > self._end

    def outstandings(self) -> dict[str, float]:
        parts = [
            self._energy(frame, REGIONS.index(region), like_days=frames is self._loads)
            for frames in (self._loads, self._units)
            for region, frame in frames.items()
        ]
        money = pl.LazyFrame(self._money(), schema={"company": pl.String, "amount": pl.Float64}, orient="row")
        return dict(pl.concat([*parts, money]).group_by("company").agg(-pl.col("amount").sum()).collect().iter_rows())

    def _elapsed(self, day: Day) -> int:
        return Span.of_day(day).within(0, self._end).count

    def _energy(self, frame: pl.DataFrame, region: int, *, like_days: bool) -> pl.LazyFrame:
        amounts = []
        for day, today in self._conditions.items():
            column, rates = day, today.rrp[region] * (np.arange(INTERVALS) < self._elapsed(day))
            if like_days and day > LAST_METERED:
                column = CALENDAR.like_day(day)
                rates *= np.clip(today.demand_mw[region] / self._conditions[column].demand_mw[region], 0.25, 4)
            amounts.append(pl.col(str(column)).arr.dot(pl.lit(pl.Series(rates[np.newaxis]))))
        return frame.lazy().select("company", amount=pl.sum_horizontal(amounts) * pl.col("losses") * _GST)

    def _money(self) -> list[tuple[str, float]]:
        rows = []
        for row in self._facts:
            if isinstance(row, Deposit):
                rows.append((row.company_id, row.deposit * (row.at <= self._end)))
            elif isinstance(row, OtherAmount):
                rows.append((row.company_id, row.amount * self._is_unpaid(period_of_amount(row))))
            elif row.quantity and row.strike:
                region = REGIONS.index(row.region)
                rrp = np.hstack([today.rrp[region, : self._elapsed(day)] for day, today in self._conditions.items()])
                swap = float((rrp - row.strike).sum()) * row.quantity * HOURS
                rows += [(row.credit_company_id, swap), (row.debit_company_id, -swap)]
        return rows
