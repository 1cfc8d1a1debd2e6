"""What-if and stress on a running system, as the API's worker processes call them."""

from collections.abc import Iterator
from contextlib import contextmanager

from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.scenario import Scenario
from prudentials.rules.forecast.stress import PastPrices, Shock, Stress, flat_price, past_prices, price_cap, stress
from prudentials.rules.forecast.what_if import WhatIf, what_if
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.forecast.outlook import read_outlook


def shock_for(outlook: Outlook, price: float | None, past: PastPrices | None) -> Shock:
    """With neither a price nor past prices, it is the market price cap."""
    if price is not None:
        return flat_price(outlook, price)
    return past_prices(outlook, past) if past else price_cap(outlook)


@contextmanager
def _states(settings: Settings) -> Iterator[list[State]]:
    with open_redis(settings.redis_url or "") as redis:
        yield [State(redis, settings.namespace, name) for name in ("ledger", "estimator", "forecast")]


def try_scenario(settings: Settings, company_id: str, scenario: Scenario) -> WhatIf:
    with _states(settings) as (ledger, estimator, kept):
        return what_if(read_outlook(ledger, estimator, scenario.days, company_id=company_id, kept=kept), scenario)


def stress_market(settings: Settings, days: float, price: float | None) -> Stress:
    with _states(settings) as (ledger, estimator, kept):
        outlook = read_outlook(ledger, estimator, days, kept=kept, past_default=True)
    return stress(outlook, shock_for(outlook, price, None), days)
