"""An invented market of any size. A day's readings depend only on the seed and the day, so any day can be asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.inputs.facts import Point
from prudentials.events.inputs.readings import MAX_BLOCK_CELLS, Demand, Metering, Prices, Readings, Scada
from prudentials.market_time import HOUR, MINUTE, SLOT, Day, Span
from prudentials.money import Dollars
from prudentials_services.demo.cast import InventedCompany, cast
from prudentials_services.demo.conditions import FIRST_HEATWAVE, INTERVALS, REGIONS, conditions

HOURS = SLOT / HOUR
# What a unit's meter records of the output that its SCADA shows.
_METERED_SHARE = 0.985
_GST = 1.1


@dataclass(frozen=True)
class InventedPoints:
    """Points, each with its owner and its size: a customer's mean load, or a unit's capacity."""

    points: list[Point]
    owners: list[InventedCompany]
    mw: Floats

    @property
    def ids(self) -> list[str]:
        return [point.point_id for point in self.points]

    @property
    def region_rows(self) -> list[int]:
        return [REGIONS.index(point.region) for point in self.points]


class InventedMarket:
    """A seeded market whose `units` have SCADA and metering, and whose `points` are customers with only metering."""

    def __init__(self, companies: int = 12, units: int = 14, points: int = 48, seed: int = 1) -> None:
        if companies < 2 or units < 1 or points < 1:
            raise ValueError("A market needs at least two companies, one unit and one point.")
        self.seed = seed
        self.companies = cast(companies)
        random = np.random.default_rng(seed)
        self.units = _share_out([company for company in self.companies if company.fuel], units, random, units=True)
        self.loads = _share_out([company for company in self.companies if company.load_mw], points, random, units=False)
        self._scada: tuple[Day, Floats] | None = None

    def scada_mw(self, day: Day) -> Floats:
        if not self._scada or self._scada[0] != day:
            noise = np.random.default_rng([self.seed, day, 2]).normal(1, 0.015, (len(self.units.points), INTERVALS))
            self._scada = day, np.round(self._expected_output_mw(day) * noise, 3)
        return self._scada[1]

    def unit_mwh(self, day: Day) -> Floats:
        """Return the energy that each unit sent out, which is negative when it consumed."""
        return np.round(self.scada_mw(day) * HOURS * _METERED_SHARE, 6)

    def load_mwh(self, day: Day) -> Floats:
        random = np.random.default_rng([self.seed, day, 3])
        count = len(self.loads.points)
        noise = random.normal(1, 0.03, (count, 1)) + random.uniform(-0.04, 0.04, (count, INTERVALS))
        shape = conditions(self.seed, day).load_shape[self.loads.region_rows]
        return np.round(self.loads.mw[:, np.newaxis] * shape * noise * HOURS, 6)

    def feeds(self, span: Span) -> Iterator[Readings]:
        """Return the demand, SCADA and prices that the market publishes as these intervals end."""
        columns, today = span.columns_in(Span.of_day(span.day)), conditions(self.seed, span.day)
        first, minutes = span.start + SLOT, SLOT // MINUTE
        yield Demand(ids=list(REGIONS), first_interval=first, minutes=minutes, mw=today.demand_mw[:, columns])
        for ids, mw in _blocks(self.units.ids, self.scada_mw(span.day)[:, columns]):
            yield Scada(ids=ids, first_interval=first, minutes=minutes, mw=mw)
        yield Prices(ids=list(REGIONS), first_interval=first, minutes=minutes, rrp=today.rrp[:, columns])

    def metering(self, day: Day) -> Iterator[Metering]:
        """Return a whole day's actual metering."""
        first, minutes = Span.of_day(day).start + SLOT, SLOT // MINUTE
        for ids, mwh in _blocks(self.loads.ids, self.load_mwh(day)):
            yield Metering(ids=ids, first_interval=first, minutes=minutes, consumed_mwh=mwh)
        for ids, mwh in _blocks(self.units.ids, self.unit_mwh(day)):
            consumed, sent_out = np.maximum(-mwh, 0), np.maximum(mwh, 0)
            yield Metering(ids=ids, first_interval=first, minutes=minutes, consumed_mwh=consumed, sent_out_mwh=sent_out)

    def usual_daily_accruals(self) -> dict[str, Dollars]:
        """Return what each company comes to owe in a day, on average over the five weeks before the first heatwave."""
        days = range(FIRST_HEATWAVE - 35, FIRST_HEATWAVE)
        weather = [conditions(self.seed, day) for day in days]
        cost_of_a_mw = np.mean([(today.load_shape * today.rrp).sum(axis=1) for today in weather], axis=0)
        rows = self.units.region_rows
        earned = [(self._expected_output_mw(day) * conditions(self.seed, day).rrp[rows]).sum(axis=1) for day in days]
        costs = [*(self.loads.mw * cost_of_a_mw[self.loads.region_rows]), *-np.mean(earned, axis=0)]
        accruals = {company.company_id: 0.0 for company in self.companies}
        for point, cost in zip([*self.loads.points, *self.units.points], costs, strict=True):
            accruals[point.company_id] += float(cost) * HOURS * point.tlf * point.dlf * _GST
        return accruals

    def _expected_output_mw(self, day: Day) -> Floats:
        fuels = [owner.fuel for owner in self.units.owners if owner.fuel]
        by_fuel = {fuel: conditions(self.seed, day).output(fuel) for fuel in set(fuels)}
        shares: Floats = np.array([by_fuel[fuel][row] for fuel, row in zip(fuels, self.units.region_rows, strict=True)])
        return self.units.mw[:, np.newaxis] * shares


def _share_out(
    companies: Sequence[InventedCompany], count: int, random: np.random.Generator, *, units: bool
) -> InventedPoints:
    """Deal points to the companies in turn, and divide each company's size unevenly among its own."""
    turns, rows = np.divmod(np.arange(count), len(companies))
    owners = [companies[row] for row in rows]
    weights = random.lognormal(0, 0.3, count)
    sizes = np.array([owner.capacity_mw if units else owner.load_mw for owner in owners])
    tlf = random.uniform(0.93, 1.01, count).round(4)
    dlf = np.ones(count) if units else random.uniform(1.01, 1.06, count).round(4)
    points = [
        Point(
            point_id=f"{owner.company_id}-{'U' if units else 'L'}{turn + 1}",
            company_id=owner.company_id,
            region=owner.regions[turn % len(owner.regions)],
            kind="customer" if not units else "bidirectional" if owner.fuel == "battery" else "generator",
            tlf=tlf[index],
            dlf=dlf[index],
        )
        for index, (owner, turn) in enumerate(zip(owners, turns.tolist(), strict=True))
    ]
    return InventedPoints(points, owners, sizes * weights / np.bincount(rows, weights)[rows])


def _blocks(ids: list[str], values: Floats) -> Iterator[tuple[list[str], Floats]]:
    height = MAX_BLOCK_CELLS // values.shape[1]
    for top in range(0, len(ids), height):
        yield ids[top : top + height], values[top : top + height]
