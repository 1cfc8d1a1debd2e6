"""Running the ledger forward: the forecast, a what-if on one company, and a stress of the whole market."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.formats.past_prices import read_past_prices
from prudentials.formats.values.typed import read_typed
from prudentials.market_time import DAY, SLOT, Instant
from prudentials.rules.forecast import stress as stress_rules
from prudentials.rules.forecast import what_if as what_if_rules
from prudentials.rules.forecast.horizon import MAX_DAYS, MIN_DAYS
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.report import Forecast, forecast_all
from prudentials.rules.forecast.scenario import Scenario
from prudentials.state.forecast.outlook import read_outlook
from prudentials_services.app.arguments import time_option
from prudentials_services.app.replay import Source, opened

USUAL_DAYS, LONGEST_USUAL_DAYS = 7, 42


@dataclass(frozen=True)
class MarketForecast:
    as_at: Instant
    until: Instant
    prices: str
    forecasts: list[Forecast]
    problems: list[Problem]


def forecast(
    source: Source,
    days: float,
    price: float | None = None,
    company_id: str | None = None,
    confidence: float | None = None,
) -> MarketForecast:
    _check_days(days)
    outlook, problems = _outlook(source, days, company_id)
    forecasts = forecast_all(outlook, price, confidence)
    return MarketForecast(outlook.now.at, outlook.horizon.end, outlook.prices.describe(price), forecasts, problems)


def what_if(source: Source, company_id: str, scenario: Scenario) -> what_if_rules.WhatIf:
    outlook, problems = _outlook(source, scenario.days, company_id)
    return what_if_rules.what_if(outlook, scenario).model_copy(update={"problems": problems})


def stress(
    source: Source, days: float | None, price: float | None = None, past: stress_rules.PastPrices | None = None
) -> stress_rules.Stress:
    """Stress the market with a flat price, or past prices, or else the market price cap."""
    if days is None:
        days = min(math.ceil(past.by_slot.shape[1] * SLOT / DAY) + 1, LONGEST_USUAL_DAYS) if past else USUAL_DAYS
    _check_days(days)
    outlook, problems = _outlook(source, days, past_default=True)
    if price is not None:
        shock = stress_rules.flat_price(outlook, price)
    else:
        shock = stress_rules.past_prices(outlook, past) if past else stress_rules.price_cap(outlook)
    return stress_rules.stress(outlook, shock, days).model_copy(update={"problems": problems})


def scenario_from(arguments: Mapping[str, object]) -> Scenario:
    """Read those of a function's arguments that are named as the fields of a scenario."""
    given = {field.alias or name: arguments[name] for name, field in Scenario.model_fields.items()}
    return read_typed(Scenario, given, option_name)


def option_name(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def past_prices_option(
    price: float | None, cap: bool, prices: list[Path] | None, prices_from: str | None
) -> stress_rules.PastPrices | None:
    """Check that exactly one stress was chosen, and read the past prices if they are that one."""
    if (price is not None) + cap + bool(prices) != 1:
        raise RefusedError("Choose one stress: --price P, --cap or --prices PATH.")
    if prices_from is not None and not prices:
        raise RefusedError("--prices-from picks a start within past prices. Give them with --prices PATH.")
    return read_past_prices(prices, time_option("--prices-from", prices_from)) if prices else None


def _check_days(days: float) -> None:
    if not MIN_DAYS <= days <= MAX_DAYS:
        raise RefusedError(f"--days is {days:g}, which is out of range. Give from {MIN_DAYS:g} to {MAX_DAYS}.")


def price_option(text: str | None) -> float | None:
    """Read a price as a what-if does, so that $17,500 is one."""
    return read_typed(Scenario, {"price": text}, "--{}".format).price


def confidence_option(text: str | None) -> float | None:
    return read_typed(Scenario, {"confidence": text}, option_name).confidence


def _outlook(
    source: Source, days: float, company_id: str | None = None, *, past_default: bool = False
) -> tuple[Outlook, list[Problem]]:
    with opened(source) as subject:
        kept = subject.views.forecaster if subject.batch is None else None
        ledger, estimator = subject.views.ledger, subject.views.estimator
        outlook = read_outlook(ledger, estimator, days, company_id=company_id, kept=kept, past_default=past_default)
        return outlook, subject.problems
