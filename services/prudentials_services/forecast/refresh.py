"""One round of the forecaster's work, over states that it only reads and one of its own."""

from collections.abc import Collection

from prudentials.events.notices.advice import Advice
from prudentials.events.notices.alarms import Alarm
from prudentials.market_time import day_at
from prudentials.rules.forecast.morning import breaching_steps, is_morning, morning_number
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.report import Band, forecast_of, project_cases
from prudentials.runtime.state import State
from prudentials.state.forecast.forecasts import ForecastRun, StandingForecast, StoredForecasts
from prudentials.state.forecast.outlook import read_outlook
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.positions import StoredPositions
from prudentials_services.forecast.warnings import morning_bulletin, warning_changes


def refresh(ledger: State, estimator: State, own: State, open_alarms: Collection[Alarm]) -> list[Advice]:
    """Forecast every company into `own`, and give whatever people have not yet been told."""
    tick, now = StoredPositions(ledger).tick(), Books(ledger).now
    assert tick
    outlook = read_outlook(ledger, estimator, now.parameters.at("forecast_days", now.at), kept=own)
    results, now = _forecasts(outlook), outlook.now
    run = ForecastRun(as_at=now.at, until=outlook.horizon.end, prices=outlook.prices.describe(outlook.horizon))
    StoredForecasts(own).write(run, results)
    if tick.history:
        return []
    tick, forecasts = tick.model_copy(update={"start": now.end, "end": now.end, "at": now.at}), _by_id(results)
    advice = [Advice(tick=tick, subject=each) for each in warning_changes(forecasts, open_alarms, now.parameters)]
    if is_morning(now.at, now.parameters) and own.table("told").get_json("morning") != day_at(now.at):
        own.table("told").put_json("morning", day_at(now.at))
        advice += [Advice(tick=tick, subject=each) for each in map(morning_bulletin, forecasts.values()) if each]
    return advice


def _by_id(results: list[tuple[StandingForecast, Band]]) -> dict[str, StandingForecast]:
    return {forecast.company_id: forecast for forecast, _ in results}


def _forecasts(outlook: Outlook) -> list[tuple[StandingForecast, Band]]:
    prices, idle, results = outlook.price_cases(), outlook.project_without_trading(), []
    for name, paths in project_cases(outlook, prices).items():
        forecast = StandingForecast(
            **dict(forecast_of(outlook, prices, paths)),
            morning=morning_number(paths),
            steps=breaching_steps(outlook.position(name), idle[name]),
        )
        results.append((forecast, Band.of(paths)))
    return results
