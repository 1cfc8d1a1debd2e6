"""The invented market's own forecast of its prices, which grows less sure the further it looks."""

import numpy as np

from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.market_time import DAY, HALF_HOUR, SLOT, Instant, day_at, midnight
from prudentials_services.demo.conditions import REGIONS, conditions
from prudentials_services.demo.market import InventedMarket

_HALF_HOURS = DAY // HALF_HOUR


def predispatch(market: InventedMarket, now: Instant) -> list[PriceForecast]:
    """Invent a predispatch run for the next 24 hours, on each half-hour."""
    if now % HALF_HOUR:
        return []
    today, first = day_at(now), (now - midnight(day_at(now))) // HALF_HOUR
    rrp = np.hstack([conditions(market.seed, day).rrp for day in (today, today + 1)])
    coming = rrp.reshape(len(REGIONS), -1, HALF_HOUR // SLOT).mean(axis=2)[:, first : first + _HALF_HOURS]
    error = np.random.default_rng([market.seed, now]).normal(1, np.linspace(0.02, 0.15, _HALF_HOURS), coming.shape)
    run = PriceForecast(
        run="predispatch",
        issued_at=now,
        regions=list(REGIONS),
        first_interval=now + HALF_HOUR,
        minutes=30,
        rrp=np.round(coming * error, 2),
        source="demo",
    )
    return [run]
