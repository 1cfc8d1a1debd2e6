"""Everything that a forecast starts from, and the companies' paths at given prices."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.inputs.facts import Deregistration, OtherAmount, Reallocation, ReallocationPeriod
from prudentials.events.positions.published import Position
from prudentials.market_time import DAY, Instant
from prudentials.regions import REGION_ROW
from prudentials.rules.billing.periods import NOTHING, Moment, Traded
from prudentials.rules.billing.reallocations import Reallocations
from prudentials.rules.forecast import trades
from prudentials.rules.forecast.energy import Flows
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.market_paths import MarketPaths
from prudentials.rules.forecast.model.volumes import PastVolumes
from prudentials.rules.forecast.price_outlook import PriceOutlook
from prudentials.rules.forecast.projection import PeriodTotals, Projection, Timeline
from prudentials.rules.position import Account
from prudentials.rules.register.companies import Company
from prudentials.wording import some_of

_RECURRING_DAYS = 14


@dataclass(frozen=True)
class Outlook:
    now: Moment
    horizon: Horizon
    companies: Mapping[str, Company]
    so_far: PeriodTotals
    flows: Flows
    prices: PriceOutlook
    volumes: PastVolumes
    reallocations: list[Reallocation]
    reallocation_periods: list[ReallocationPeriod]
    deregistrations: list[Deregistration]

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.now, self.horizon)

    @cached_property
    def reallocation_terms(self) -> Reallocations:
        return Reallocations(self.reallocations, self.reallocation_periods, self.deregistrations)

    def only(self, company_id: str) -> "Outlook":
        company = self.companies[company_id]
        # Another row of the same reallocation may amend this company's out of it.
        own = {row.reallocation_id for row in self.reallocations if _is_party(company, row)}
        return replace(
            self,
            companies={company_id: company},
            flows=self.flows.owned_by(company.ids),
            volumes=self.volumes.of(company.ids),
            reallocations=[row for row in self.reallocations if row.reallocation_id in own],
        )

    def market_paths(self, seed: int = 0, count: int | None = None) -> MarketPaths:
        return MarketPaths(self.prices, self.now.parameters, seed, count)

    def with_recurring_amounts(self) -> "Outlook":
        """Add to the money that is known what usually comes each day, such as residues."""
        terms = self.now.at, self.horizon, min(self.prices.history_days, _RECURRING_DAYS)
        return replace(self, companies={name: _with_recurring(each, *terms) for name, each in self.companies.items()})

    def project(self, by_slot: Floats) -> dict[str, Projection]:
        rrp = self.horizon.by_interval(by_slot)
        return self._project(trades.value(self.flows, self.reallocation_terms, rrp, self.horizon, self.now.parameters))

    def project_without_trading(self) -> dict[str, Projection]:
        return self._project(trades.Trades(self.horizon.count, {}, {}))

    def _project(self, ahead: trades.Trades) -> dict[str, Projection]:
        return {
            name: Projection(company, self.so_far, ahead, self.timeline) for name, company in self.companies.items()
        }

    def position(self, company_id: str) -> Position:
        """Give a company's position as it stands now."""
        account, current = Account(self.companies[company_id], self.so_far, self.now), self.so_far.get(self.now.current)
        return account.position(
            Traded.total((current or {}).get(name, NOTHING) for name in account.trading_ids), self.now
        )

    def gaps(self, company: Company, by_slot: Floats) -> list[str]:
        """Describe the prices and energy that the forecast has had to count as nothing."""
        flows, unpriced = self.flows.owned_by(company.ids), np.isnan(by_slot[:, -1])
        regions = {holding.region for holding in flows.holdings}
        regions |= {
            row.region
            for row in self.reallocations
            if _is_party(company, row) and row.type != "dollar" and row.overlaps(self.horizon.start, self.horizon.end)
        }
        gaps = [f"No price is known for {region}." for region in sorted(regions) if unpriced[REGION_ROW[region]]]
        if points := {point for _, point in flows.missing}:
            gaps.append(f"No like-day for {some_of(points)}: some energy ahead is left out.")
        return gaps


def _is_party(company: Company, row: Reallocation) -> bool:
    return row.credit_company_id in company.ids or row.debit_company_id in company.ids


def _with_recurring(company: Company, now: Instant, horizon: Horizon, history_days: int) -> Company:
    """Each day ahead ends with the median of its recent days' other amounts, so that a one-off is not repeated.

    A company that has some announced for the future keeps only those.
    """
    if not company.other_amounts or any(row.at > now for row in company.other_amounts):
        return company
    daily = np.zeros(history_days)
    for row in company.other_amounts:
        if (days_ago := (now - row.at) // DAY) < history_days:
            daily[days_ago] += row.amount
    if not (usual := float(np.median(daily))):
        return company
    ends = [span.end for span in horizon.spans if span.end == span.of_day(span.day).end]
    ahead = [OtherAmount(company_id=company.id, description="Recurring", amount=usual, at=end) for end in ends]
    return replace(company, other_amounts=[*company.other_amounts, *ahead])
