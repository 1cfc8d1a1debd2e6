"""AEMO's runs of forecast prices: those that still reach into the future, and a sample of past ones to verify."""

import heapq

from prudentials.events.codec import digest, dump
from prudentials.events.control import Void
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.market_time import DAY, Instant
from prudentials.rules.forecast.model.evidence import VERIFIED_DAYS, is_verified
from prudentials.runtime.state import State


def _end_of(name: str) -> Instant:
    return int(name.partition("/")[0])


class PriceForecasts:
    def __init__(self, estimator: State) -> None:
        self._table = estimator.table("price_forecasts")
        self._by_end = sorted((_end_of(name), name) for name in self._table.fields())

    @property
    def names(self) -> list[str]:
        return sorted(name for _, name in self._by_end)

    def add(self, forecast: PriceForecast, now: Instant) -> None:
        """Store a price forecast, and drop the forecasts that are of no use after `now`."""
        stored, end = dump(forecast), forecast.end + VERIFIED_DAYS * DAY * is_verified(forecast)
        self._table.put(name := f"{end}/{digest(stored)}", stored)
        heapq.heappush(self._by_end, (end, name))
        while self._by_end and self._by_end[0][0] <= now:
            self._table.delete(heapq.heappop(self._by_end)[1])

    def withdraw(self, void: Void) -> None:
        for name, stored in ({} if void.lines else self._table.everything()).items():
            forecast = PriceForecast.model_validate_json(stored)
            if void.covers(forecast.load, forecast.source):
                self._table.delete(name)

    def of_use_at(self, time: Instant) -> list[PriceForecast]:
        stored = self._table.get_many(name for name in self.names if _end_of(name) > time)
        return [PriceForecast.model_validate_json(each) for each in stored if each]
