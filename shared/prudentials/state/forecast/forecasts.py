"""The forecaster's latest results. They lie outside the chain, and can be worked out again at any time."""

from collections.abc import Iterable

from pydantic import Field

from prudentials.compression import compress, decompress
from prudentials.events.codec import digest, dump
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import Reallocation
from prudentials.market_time import HOUR, Instant
from prudentials.rules.forecast.morning import KnownEvent, MorningNumber
from prudentials.rules.forecast.report import Band, Forecast
from prudentials.rules.register.companies import Company
from prudentials.runtime.state import State

_RUN = ""  # no company has an empty id
_STALE_SECONDS = 2 * HOUR


class StandingForecast(Forecast):
    probability_soon: float = Field(description="Of a breach within `forecast_warning_hours`.")
    morning: MorningNumber | None = Field(description="The deposit to order now.")
    steps: list[KnownEvent] = Field(
        description="Payments, expiries and limits ahead that would each cause a breach alone."
    )
    entries: str = Field("", description="A digest of the company's entries that it was worked from.")


def entries_digest(company: Company, reallocations: Iterable[Reallocation]) -> str:
    """Give a value that changes whenever an entry or a reallocation of the company is made, corrected or voided."""
    own = [row for row in reallocations if not company.ids.isdisjoint((row.credit_company_id, row.debit_company_id))]
    origins = sorted((row.load or "", row.line or 0, row.received_at or 0) for row in (*company.entries, *own))
    return digest(repr(origins).encode())


class ForecastRun(Model):
    as_at: Time
    until: Time
    prices: str
    entries: str = ""  # a digest of every company's

    def is_stale(self, now: Instant) -> bool:
        return now - self.as_at > _STALE_SECONDS


class StoredForecasts:
    def __init__(self, forecast: State) -> None:
        self._latest, self._bands = forecast.table("latest"), forecast.table("bands")

    def write(self, run: ForecastRun, results: Iterable[tuple[StandingForecast, Band]]) -> None:
        gone = set(self._bands.fields())
        for forecast, band in results:
            gone.discard(forecast.company_id)
            self._latest.put_model(forecast.company_id, forecast)
            self._bands.put(forecast.company_id, compress(dump(band)))
        for name in gone:
            self._latest.delete(name)
            self._bands.delete(name)
        self._latest.put_model(_RUN, run)

    def run(self) -> ForecastRun | None:
        """Return the latest run's times and prices, or None until the first forecast is made."""
        return self._latest.get_model(_RUN, ForecastRun)

    def every(self) -> list[StandingForecast]:
        """List the latest forecasts in the order of company id."""
        return [StandingForecast.model_validate_json(each) for name, each in self._latest.everything().items() if name]

    def of(self, company_id: str) -> StandingForecast | None:
        return self._latest.get_model(company_id, StandingForecast) if company_id else None

    def band(self, company_id: str) -> Band | None:
        stored = self._bands.get(company_id)
        return Band.model_validate_json(decompress(stored)) if stored else None
