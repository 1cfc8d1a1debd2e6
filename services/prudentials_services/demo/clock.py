"""The invented market's clock: fast as far as the spike, then slow enough for a visitor to act."""

from dataclasses import dataclass
from typing import Literal

from prudentials.market_time import HOUR, MINUTE, SLOT, Instant
from prudentials_services.demo.timeline import GO_LIVE

SLOWS_AT: Instant = GO_LIVE + 6 * HOUR + 30 * MINUTE
_SECONDS_AN_INTERVAL = {"fast": 1 / 6, "slow": 3, "paused": float("inf")}


@dataclass
class MarketClock:
    """Moves only when an interval is published, so that a slow machine never makes a feed look late."""

    now: Instant = GO_LIVE
    speed: Literal["paused", "slow", "fast"] = "fast"

    def __call__(self) -> float:
        return self.now

    def advance(self) -> Instant:
        self.now += SLOT
        if self.now == SLOWS_AT and self.speed == "fast":
            self.speed = "slow"
        return self.now

    def is_due(self, seconds_since_last: float) -> bool:
        return seconds_since_last >= _SECONDS_AN_INTERVAL[self.speed]
