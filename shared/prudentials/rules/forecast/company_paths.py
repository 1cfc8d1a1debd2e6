"""A company's outstandings on each of the market's paths, and the odds that they give.

The ledger's own rules value the middle path. Each other path adds what its prices and volumes change in the trading
amounts, for as long as the billing period that holds the change is unpaid.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from prudentials.arrays import Floats, Ints, Singles, or_zero
from prudentials.events.positions.energy import NANO
from prudentials.market_time import HOUR, NEVER, SLOT, Instant, midnight
from prudentials.money import Dollars, cents_to_dollars, to_cent, to_micro_array
from prudentials.regions import REGION_ROW
from prudentials.rules.billing.reallocations import Reallocations, unit_value
from prudentials.rules.energy.amounts import with_gst
from prudentials.rules.forecast.market_paths import MarketPaths
from prudentials.rules.forecast.model.volumes import Drift, volume_errors
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.prices import Case
from prudentials.rules.forecast.projection import Projection

PERCENTILES = (10, 50, 90)


class TradingChanges:
    """This values how far each path's trading lies from the middle path's, in dollars by hour and path."""

    def __init__(self, outlook: Outlook, market: MarketPaths) -> None:
        self._outlook, self._market, horizon = outlook, market, market.horizon
        self._slots_each = (horizon.ends - horizon.starts) // SLOT
        gst = np.hstack([outlook.now.parameters.over("gst", span) for span in horizon.spans])
        self._gst = market.in_hours(np.repeat(gst, self._slots_each, axis=1).T)
        self._flow_rows: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for row, holding in enumerate(outlook.flows.holdings):
            self._flow_rows[holding.owner][holding.region].append(row)

    @cached_property
    def _borrowed(self) -> Ints:
        market = self._market
        return self._outlook.volumes.hours_borrowed(market.hour_starts, market.horizon.start, market.draws.days_back)

    @cached_property
    def _past_levels(self) -> Floats:
        volumes = self._outlook.volumes
        return self._outlook.prices.levels_before(volumes.end, max(map(len, volumes.mwh.values())))

    def of(self, ids: Iterable[str]) -> tuple[Floats, float]:
        """Also give the MWh that the ids sell on balance, which says whether high prices or low are their danger."""
        market, names = self._market, sorted(ids)
        changes, sold = np.zeros((len(market.hour_starts), market.count)), dict[str, Floats]()
        if market.is_certain:
            return changes, 0
        for region, mwh in [*self._energy(names, changes), *self._reallocations(names, changes)]:
            sold[region] = sold.get(region, 0) + mwh
        for region, mwh in sold.items():
            changes += (mwh[:, np.newaxis].astype(np.float32) @ market.departures(region))[:, 0]
        return changes, sum(float(mwh.sum()) for mwh in sold.values())

    def _energy(self, names: list[str], changes: Floats) -> Iterator[tuple[str, Floats]]:
        """Give each account's MWh with GST, by hour and five minutes, and add the value of its errors to `changes`."""
        market, outlook = self._market, self._outlook
        for name in names:
            for region, rows in self._flow_rows[name].items():
                by_interval = outlook.flows.nano_mwh[rows].sum(axis=0) / NANO
                mwh = market.in_hours(np.repeat(by_interval / self._slots_each, self._slots_each))
                gst = self._gst[..., REGION_ROW[region]]
                if (errors := self._volume_errors(name, region, mwh.sum(axis=1))) is not None:
                    errors *= market.hourly_prices(region)
                    changes += with_gst(errors, gst.max(axis=1, keepdims=True))
                yield region, with_gst(mwh, gst)

    def _volume_errors(self, name: str, region: str, hourly_mwh: Floats) -> Floats | None:
        if (past := self._outlook.volumes.mwh.get((name, region))) is None:
            return None
        drift = Drift(self._market.draws.drift, self._market.scores(region), self._past_levels[REGION_ROW[region]])
        return volume_errors(past, hourly_mwh, self._borrowed, drift)

    def _reallocations(self, names: list[str], changes: Floats) -> Iterator[tuple[str, Floats]]:
        """Give the MWh of each energy reallocation and swap, and add the value of caps and floors to `changes`."""
        market, terms = self._market, self._outlook.reallocation_terms
        for row, fact in enumerate(terms.rows):
            side = (fact.credit_company_id in names) - (fact.debit_company_id in names)
            if not side or fact.type == "dollar" or terms.end[row] <= market.horizon.start:
                continue
            mwh, strike = self._terms(terms, row)
            if fact.type in ("energy", "swap"):
                yield fact.region, side * mwh
                continue
            middle = market.in_hours(or_zero(market.middle[REGION_ROW[fact.region]])).astype(np.float32)[
                ..., np.newaxis
            ]
            strikes = strike.astype(np.float32)[..., np.newaxis]
            paid = unit_value(fact.type, middle + market.departures(fact.region), strikes)  # type: ignore[arg-type]
            paid -= unit_value(fact.type, middle, strikes)  # type: ignore[arg-type]
            changes += side * (mwh[:, np.newaxis].astype(np.float32) @ paid)[:, 0]

    def _terms(self, terms: Reallocations, row: int) -> tuple[Floats, Floats]:
        horizon = self._market.horizon
        first = (horizon.start - midnight(horizon.spans[0].day)) // SLOT
        by_slot = np.concatenate([terms.terms(span.day, [row]) for span in horizon.spans], axis=2)
        mwh, strike = by_slot[:, 0, first : first + horizon.slots]
        return self._market.in_hours(mwh), self._market.in_hours(strike)


class CompanyPaths:
    """A matrix here has a row for each path, and a column for each of `times`. Money is in dollars."""

    def __init__(self, central: Projection, market: MarketPaths, changes: Floats, sells: bool, columns: Ints) -> None:
        self.central, self.market, self.company, self.columns = central, market, central.company, columns
        self.times: Ints = market.horizon.ends[columns]
        self.trading_limits = central.trading_limits[columns]
        self._sells = sells
        edges = np.clip(np.append(market.hour_starts, NEVER), market.horizon.start, market.horizon.end)
        self._more_owed = -self._unpaid(changes, edges)  # by time and path

    def _unpaid(self, amounts: Floats, edges: Ints) -> Floats:
        """Add up amounts that fall evenly between `edges`, to each of `times`, less the periods paid by then."""
        sums = np.zeros((len(edges), amounts.shape[1]))
        np.cumsum(amounts, axis=0, out=sums[1:])
        after = np.searchsorted(edges, self.times)
        unpaid = sums[after]
        within = np.flatnonzero(edges[after] > self.times)
        still_to_come = (edges[after] - self.times)[within] / np.diff(edges)[after[within] - 1]
        unpaid[within] -= still_to_come[:, np.newaxis] * amounts[after[within] - 1]
        for period, columns in self.central.settled_periods():
            first, last = np.searchsorted(edges, np.clip([midnight(period), midnight(period + 7)], edges[0], edges[-1]))
            unpaid[slice(*np.searchsorted(self.columns, [columns.start, columns.stop]))] -= sums[last] - sums[first]
        return np.asarray(unpaid)

    def unpaid(self, dollars: Floats) -> Floats:
        """Add up any amounts that are by path and interval, leaving out each billing period once it is paid."""
        horizon = self.market.horizon
        return self._unpaid(dollars.T, np.append(horizon.start, horizon.ends)).T

    @cached_property
    def outstandings(self) -> Floats:
        return np.asarray(cents_to_dollars(self.central.outstandings_cents[self.columns]) + self._more_owed.T)

    @cached_property
    def excess(self) -> Floats:
        """Give OS − TL, or minus infinity while there is no limit to exceed."""
        return np.asarray(cents_to_dollars(self.central.excess_cents[self.columns]) + self._more_owed.T)

    def _largest_excess(self, until: Instant | None, since: Instant) -> Floats:
        during = slice(np.searchsorted(self.times, since), np.searchsorted(self.times, until or NEVER, "right"))
        return np.asarray(self.excess[:, during].max(axis=1, initial=0).round(2))

    def breach_probability(self, until: Instant | None = None, since: Instant = 0) -> float:
        """Give the share of paths with OS > TL at some assessment up to a time."""
        return float(np.mean(self._largest_excess(until, since) > 0))

    def deposit_for(self, confidence: float, until: Instant | None = None, since: Instant = 0) -> Dollars:
        """Give the least deposit that keeps this share of the paths within the limit at every assessment to a time."""
        return to_cent(float(np.quantile(self._largest_excess(until, since), confidence, method="inverted_cdf")))

    @cached_property
    def cases(self) -> dict[Case, Projection]:
        """The cases follow the percentiles of outstandings. The high case is the one that high prices lead to."""
        if self.market.is_certain:
            return {"middle": self.central}
        ordered = np.sort(self._more_owed.astype(np.float32), axis=1)
        least, middle, greatest = (self._following(ordered, percentile) for percentile in PERCENTILES)
        low, high = (greatest, least) if self._sells else (least, greatest)
        return {"low": low, "middle": middle, "high": high}

    def case(self, case: Case) -> Projection:
        return self.cases.get(case, self.central)

    def _following(self, ordered: Singles, percentile: int) -> Projection:
        place = min(max(percentile / 100 * self.market.count - 0.5, 0), self.market.count - 1)
        more_owed = ordered[:, [int(np.floor(place)), int(np.ceil(place))]].mean(axis=1, dtype=np.float64)
        by_interval = np.interp(self.market.horizon.ends, self.times, more_owed)
        return self.central.owing_more(to_micro_array(by_interval))


def simulate(
    outlook: Outlook, market: MarketPaths, step: int = HOUR, also: Sequence[Instant] = ()
) -> Iterator[CompanyPaths]:
    """Give each company's paths, at every `step`, and on both sides of its own events and of the times in `also`."""
    outlook = outlook if market.is_certain else outlook.with_recurring_amounts()
    horizon, changes = outlook.horizon, TradingChanges(outlook, market)
    asked = np.searchsorted(horizon.ends, [*outlook.timeline.landmarks, *also])
    shared = np.concatenate([np.flatnonzero((horizon.ends - midnight(0)) % step == 0), asked - 1, asked])
    for central in outlook.project(market.middle).values():
        own, sold_mwh = changes.of(central.company.ids)
        columns = np.unique(np.clip([*shared, *central.turning_points()], 0, horizon.count - 1))
        yield CompanyPaths(central, market, own, sold_mwh > 0, columns)
