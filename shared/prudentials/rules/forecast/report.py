"""A forecast as it is told. Money is in dollars, to the cent."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.market_time import HOUR, Instant
from prudentials.money import Dollars, cents_to_dollars
from prudentials.rules.breach import breaches
from prudentials.rules.forecast.outlook import Outlook, PriceCases
from prudentials.rules.forecast.prices import Case
from prudentials.rules.forecast.projection import Projection
from prudentials.rules.parameters import Parameters

Paths = Mapping[Case, Projection]


class Result(Model):
    breach_at: Time | None = Field(description="The first assessment ahead with outstandings over the trading limit.")
    peak_outstandings: Dollars
    deposit_to_cure: Dollars = Field(description="The largest excess over the trading limit ahead, or 0.")
    call_amount: Dollars | None = Field(description="What a notice raised at `breach_at` would call for.")

    @classmethod
    def of(cls, path: Projection) -> "Result":
        return Result(
            breach_at=path.breach_at,
            peak_outstandings=path.peak_outstandings,
            deposit_to_cure=path.deposit_to_cure(),
            call_amount=path.call_amount(path.breach_column),
        )


class Forecast(Result):
    """One company. The figures at the top are the middle case's."""

    company_id: str
    name: str | None
    as_at: Time
    until: Time
    outstandings: Dollars = Field(description="Now.")
    trading_limit: Dollars | None = Field(description="Now.")
    earliest_breach_at: Time | None = Field(description="In any case. For a generator, low prices are the danger.")
    cases: dict[Case, Result]
    caveats: list[str] = Field(description="Why the figures may be too low.")

    @property
    def in_breach(self) -> bool:
        return breaches(self.outstandings, self.trading_limit)


class Band(Model):
    """Outstandings ahead, for a chart: each hour, and on both sides of every step and at every case's first breach."""

    times: list[Time]
    least: list[Dollars] = Field(description="Of the three cases.")
    middle: list[Dollars]
    greatest: list[Dollars]
    trading_limit: list[Dollars | None]

    @classmethod
    def of(cls, paths: Paths) -> "Band":
        middle = paths["middle"]
        ends, cents = middle.timeline.horizon.ends, np.array([path.outstandings_cents for path in paths.values()])
        shown = ends % HOUR == 0
        runs = [each.columns for path in paths.values() for each in path.stretches]
        shown[[edge for run in runs for edge in (run.start, run.stop - 1)]] = True
        shown[[path.breach_column or 0 for path in paths.values()]] = True
        return cls(
            times=ends[shown].tolist(),
            least=cents_to_dollars(cents.min(axis=0)[shown]).tolist(),
            middle=cents_to_dollars(middle.outstandings_cents[shown]).tolist(),
            greatest=cents_to_dollars(cents.max(axis=0)[shown]).tolist(),
            trading_limit=[None if np.isnan(limit) else limit for limit in middle.trading_limits[shown].tolist()],
        )


def is_imminent(breach_at: Instant | None, now: Instant, parameters: Parameters) -> bool:
    """Say whether a forecast breach is near enough to warn of."""
    return breach_at is not None and breach_at - now <= parameters.at("forecast_warning_hours", now) * HOUR


def project_cases(outlook: Outlook, prices: PriceCases) -> dict[str, Paths]:
    """Project each company in each case of prices, by company id."""
    by_case = {case: outlook.in_case(case).project(path) for case, path in prices.items()}
    return {name: {case: paths[name] for case, paths in by_case.items()} for name in outlook.companies}


def forecast_of(outlook: Outlook, prices: PriceCases, paths: Paths) -> Forecast:
    company, cases = paths["middle"].company, {case: Result.of(path) for case, path in paths.items()}
    now = outlook.position(company.id)
    return Forecast(
        **dict(cases["middle"]),
        company_id=company.id,
        name=company.name,
        as_at=outlook.now.at,
        until=outlook.horizon.end,
        outstandings=now.outstandings,
        trading_limit=now.trading_limit,
        earliest_breach_at=min((each.breach_at for each in cases.values() if each.breach_at), default=None),
        cases=cases,
        caveats=[*now.caveats, *outlook.gaps(company, prices["middle"])],
    )


def forecast_all(outlook: Outlook, price: float | None = None) -> list[Forecast]:
    prices = outlook.price_cases(price)
    return [forecast_of(outlook, prices, paths) for paths in project_cases(outlook, prices).values()]
