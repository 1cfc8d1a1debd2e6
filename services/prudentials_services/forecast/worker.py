"""The forecaster's loop. Nothing in the chain waits for it, and it writes only keys of its own."""

import threading
import time
from collections.abc import Collection

import structlog
from redis import Redis

from prudentials.events.codec import digest
from prudentials.events.notices.advice import Advice, NotedForecast, NotedForecasts
from prudentials.events.notices.alarms import Alarm
from prudentials.market_time import HOUR, Day, day_at
from prudentials.rules.forecast.company_paths import simulate
from prudentials.rules.forecast.morning import breaching_steps, is_morning, morning_number
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.report import Band, forecast_of
from prudentials.rules.forecast.scorecard import notes_of, price_scores
from prudentials.runtime.process.health import Health, attend
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.progress import Chain
from prudentials.runtime.recording import is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.forecast.forecasts import ForecastRun, StandingForecast, StoredForecasts, entries_digest
from prudentials.state.forecast.outlook import read_outlook
from prudentials.state.forecast.price_forecasts import PriceForecasts
from prudentials.state.forecast.scorecards import StoredNotes, StoredScorecards
from prudentials.state.ledger.books import Books, CreditFacts
from prudentials.state.ledger.history import StoredHistory
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.views import Views
from prudentials_services.forecast.reporting import difference_warnings, post_report, reports_due
from prudentials_services.forecast.warnings import morning_bulletin, warning_changes

_LOOK_SECONDS = 1
_RETRY_SECONDS = 10
# After working it rests this many times as long, so that a stream of restatements cannot keep it busy.
_REST = 2
_FIELDS_IN_A_WRITE = 50
_DAYS_DROPPED = 60

log = structlog.get_logger()


def refresh(ledger: State, estimator: State, own: State, open_alarms: Collection[Alarm]) -> list[Advice]:
    """Forecast every company into `own`, and give whatever people have not yet been told."""
    tick, books = StoredPositions(ledger).tick(), Books(ledger)
    assert tick
    outlook = read_outlook(ledger, estimator, books.now.parameters.at("forecast_days", books.now.at), kept=own)
    (results, notes), now, noted = _forecasts(outlook), outlook.now, StoredNotes(estimator)
    entries = digest("".join(forecast.entries for forecast, _ in results).encode())
    run = ForecastRun(as_at=now.at, until=outlook.horizon.end, prices=outlook.prices.describe(), entries=entries)
    StoredForecasts(own).write(run, results)
    StoredScorecards(own).refresh(noted, StoredHistory(ledger), now.end, price_scores(outlook.prices))
    if tick.history:
        return []
    tick, forecasts = tick.model_copy(update={"start": now.end, "end": now.end, "at": now.at}), _by_id(results)
    warnings = [*warning_changes(forecasts, open_alarms), *difference_warnings(books, open_alarms)]
    advice = [Advice(tick=tick, subject=each) for each in warnings]
    if notes and not noted.has_day_of(now.end):
        advice.append(Advice(tick=tick, subject=NotedForecasts(made_at=now.end, forecasts=notes)))
    if is_morning(now.at, now.parameters) and own.table("told").get_json("morning") != day_at(now.at):
        own.table("told").put_json("morning", day_at(now.at))
        advice += [Advice(tick=tick, subject=each) for each in map(morning_bulletin, forecasts.values()) if each]
    return advice


def _by_id(results: list[tuple[StandingForecast, Band]]) -> dict[str, StandingForecast]:
    return {forecast.company_id: forecast for forecast, _ in results}


def _forecasts(outlook: Outlook) -> tuple[list[tuple[StandingForecast, Band]], list[NotedForecast]]:
    idle, now, results = outlook.project_without_trading(), outlook.now, []
    notes: list[NotedForecast] = []
    soon = now.at + round(now.parameters.at("forecast_warning_hours", now.at) * HOUR)
    for paths in simulate(outlook, outlook.market_paths(), also=[soon]):
        name, figures = paths.company.id, forecast_of(outlook, paths)
        forecast = StandingForecast(
            **dict(figures),
            probability_soon=paths.breach_probability(soon),
            morning=morning_number(paths, figures.confidence),
            entries=entries_digest(paths.company, outlook.reallocations),
            steps=breaching_steps(outlook.position(name), idle[name]),
        )
        results.append((forecast, Band.of(paths)))
        notes += notes_of(paths, figures.trading_limit is not None and not figures.in_breach)
    return results, notes


class Forecaster:
    """Keeps the forecasts fresh.

    Two may run at once, as they write the same results and a repeated warning is dropped.
    """

    def __init__(self, redis: Redis, settings: Settings, publisher: Publisher) -> None:
        self._redis, self._settings, self._publisher = redis, settings, publisher
        self._worked_from: object = None
        self._credit = CreditFacts()
        self._reports_due: list[str] = []
        self.health = Health(service="forecast", ok=True)

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            started = time.monotonic()
            try:
                self.refresh_if_due()
                self.post_next_report()
            except Exception as error:
                if self.health.ok:
                    log.error(
                        "The forecast failed, and will be tried again", cause=str(error), exc_info=if_defect(error)
                    )
                self.health = Health(service="forecast", ok=False, error=str(error))
                stop.wait(_RETRY_SECONDS)
            else:
                self.health = Health(service="forecast", ok=True)
                stop.wait(max(_LOOK_SECONDS, _REST * (time.monotonic() - started)))

    def refresh_if_due(self) -> bool:
        """Refresh the forecasts if the ledger has changed or new forecast prices have come."""
        tick = self._views.tick
        if tick is None or is_rebuilding(self._redis, self._settings):
            return False
        ledger = Chain.read(self._redis, self._settings.namespace).services.get("ledger")
        inputs = tick, ledger and ledger.version, PriceForecasts(self._views.estimator).names
        if inputs == self._worked_from and self._views.forecasts.run():
            return False
        self.refresh()
        attend(self._redis, self._settings, "forecast")
        self._reports_due = self._reports_due or reports_due(self._views, self._credit.read(self._views.ledger))
        self._drop_days_before(day_at(tick.end))
        self._worked_from = inputs
        return True

    def post_next_report(self) -> None:
        """Reports go one at a time, so that no round waits long. One that fails is listed again later."""
        if self._reports_due and not is_rebuilding(self._redis, self._settings):
            post_report(self._redis, self._views, self._credit.read(self._views.ledger), self._reports_due.pop(0))

    def refresh(self) -> None:
        """Forecast every company. Advice is sent before saving, so that a crash repeats it and never loses it."""
        ledger, estimator, own = self._views.ledger, self._views.estimator, self._views.forecaster
        standing = self._views.open_alarms
        self._publisher.publish(*refresh(ledger, estimator, own, standing))
        self._save(own)

    def _drop_days_before(self, today: Day) -> None:
        own = self._views.forecaster
        self._redis.unlink(*(own.table(f"flows:{day}").key for day in range(today - _DAYS_DROPPED, today)))

    @property
    def _views(self) -> Views:
        return Views(self._redis, self._settings.namespace)

    def _save(self, own: State) -> None:
        """Save the forecasts in small writes, since each write blocks Redis. What vouches for a table is put last."""
        for table in own.tables.values():
            values = [(field, value) for field, value in table.pending.items() if value is not None]
            if gone := [field for field, value in table.pending.items() if value is None]:
                self._redis.hdel(table.key, *gone)
            for first in range(0, len(values), _FIELDS_IN_A_WRITE):
                self._redis.hset(table.key, mapping=dict(values[first : first + _FIELDS_IN_A_WRITE]))
