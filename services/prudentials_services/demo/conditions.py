"""One invented day's weather, demand and prices. A matrix has a row for each region and a column for each interval."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from prudentials.arrays import Floats
from prudentials.market_time import DAY, HOUR, SLOT, Day, date_of, day_number
from prudentials.regions import Region
from prudentials_services.demo.cast import Fuel

REGIONS: tuple[Region, ...] = ("NSW1", "QLD1", "SA1", "TAS1", "VIC1")
INTERVALS = DAY // SLOT
# A hot, still evening in the south, which returns every four weeks.
FIRST_HEATWAVE: Day = day_number(date(2026, 11, 17))
_HEATWAVE_DAYS = 28

_HOUR_OF_DAY = (np.arange(INTERVALS) + 1) * SLOT / HOUR
_MEAN_DEMAND_MW: Floats = np.array([[7600.0], [6200], [1350], [1100], [4700]])
_USUAL_PRICE = np.array([[105], [95], [100], [80], [85]])
_ROOFTOP_SOLAR = np.array([[0.22], [0.26], [0.45], [0.04], [0.24]])
_HEAT = np.array([[0.02], [0], [1], [0], [0.9]])
_PRICE_CAP = 23_200


@dataclass(frozen=True)
class Conditions:
    load_shape: Floats  # about 1 on average
    rrp: Floats
    sun: Floats  # 0 to 1
    wind: Floats  # 0 to 1

    @property
    def demand_mw(self) -> Floats:
        return np.round(self.load_shape * _MEAN_DEMAND_MW, 2)

    def output(self, fuel: Fuel) -> Floats:
        """Return output as a share of capacity. A battery's output is negative while it charges."""
        dearness: Floats = self.rrp / _USUAL_PRICE
        if fuel in ("wind", "solar"):
            return (self.wind if fuel == "wind" else self.sun) * np.where(self.rrp < -20, 0.2, 1)
        if fuel == "battery":
            return np.broadcast_to(0.8 * _bump(18.5, 1.2) - 0.55 * _bump(12, 2), self.rrp.shape)
        floor, slope, threshold = {"coal": (0.5, 0.35, 0), "hydro": (0.1, 0.4, 0), "gas": (0, 1.2, 1.1)}[fuel]
        return np.clip(floor + slope * (dearness - threshold), floor, 0.97)


@lru_cache(maxsize=64)
def conditions(seed: int, day: Day) -> Conditions:
    random = np.random.default_rng([seed, day, 0])
    warmth, cloud, breeze = _weather(seed, day)
    heat = _HEAT * (day >= FIRST_HEATWAVE and (day - FIRST_HEATWAVE) % _HEATWAVE_DAYS == 0)
    sun = np.clip(np.cos((_HOUR_OF_DAY - 12) * np.pi / 13.5), 0, 1) ** 1.3 * np.clip(0.85 - 0.12 * cloud, 0.3, 1)
    wind = np.clip(0.36 + 0.14 * breeze + 0.05 * _ripple(random), 0.02, 0.95) * (1 - 0.85 * heat * _bump(18, 3))
    routine = 0.88 + 0.15 * _bump(7.5, 1.5) + 0.2 * _bump(13, 4) + 0.3 * _bump(18.5, 2.2) - 0.06 * _bump(3.5, 1.5)
    level = (0.93 if date_of(day).weekday() >= 5 else 1.02) + 0.025 * warmth + 0.008 * _ripple(random)
    shape = routine * level - _ROOFTOP_SOLAR * sun + 0.3 * heat * _bump(17, 3)
    usual = _USUAL_PRICE * (np.exp(1.6 * (shape - 1) + 0.08 * _ripple(random)) - 0.95 * sun - 0.7 * (wind - 0.36))
    spike = heat * 14_000 * np.clip(1.5 * _bump(18.25, 0.55) - 0.1, 0, 1) * random.uniform(0.7, 1.25, INTERVALS)
    rrp = np.round(np.minimum(usual + random.normal(0, 4, usual.shape) + spike, _PRICE_CAP), 2)
    return Conditions(shape, rrp, sun, wind)


def _bump(hour: float, width_hours: float) -> Floats:
    return np.exp(-0.5 * ((_HOUR_OF_DAY - hour) / width_hours) ** 2)


def _weather(seed: int, day: Day) -> Floats:
    """Draw three standard normal values for each region, each drifting into the next day's."""
    today, tomorrow = (np.random.default_rng([seed, on, 1]).normal(size=(3, len(REGIONS), 1)) for on in (day, day + 1))
    return today + (tomorrow - today) * _HOUR_OF_DAY / 24


def _ripple(random: np.random.Generator) -> Floats:
    """Make noise that changes over about an hour."""
    return np.array([np.interp(_HOUR_OF_DAY, np.arange(25), random.normal(size=25)) for _ in REGIONS])
