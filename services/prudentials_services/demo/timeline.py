"""The invented market's clock, and when its messages are published."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from prudentials.events import codec
from prudentials.events.inputs.facts import Facts, Parameter
from prudentials.events.message import Message
from prudentials.events.topics import public_topic_for
from prudentials.market_time import (
    DAY,
    HOUR,
    MINUTE,
    SLOT,
    Day,
    Instant,
    Span,
    day_at,
    midnight,
    period_of,
    spans_between,
)
from prudentials_services.demo.conditions import FIRST_HEATWAVE
from prudentials_services.demo.credit import facts
from prudentials_services.demo.limits_example import demo_regional_parameters
from prudentials_services.demo.market import InventedMarket

OPENING: Day = period_of(FIRST_HEATWAVE) - 28
GO_LIVE: Instant = midnight(FIRST_HEATWAVE) + 12 * HOUR
# From the start of a day to the arrival of its metering.
_METERING_DELAY = 2 * DAY + 6 * HOUR


def last_metered_day(time: Instant) -> Day:
    return day_at(time - _METERING_DELAY)


def history(market: InventedMarket, opening: Day = OPENING, until: Instant = GO_LIVE) -> Iterator[Message]:
    """Return everything that had been published by a time, with the metering last."""
    # Nobody is there to confirm each week's payments.
    paid_when_due = Parameter(parameter="assume_paid", value=1)
    yield Facts(facts=[*facts(market, opening), *demo_regional_parameters(), paid_when_due], source="demo")
    for span in spans_between(midnight(opening), until):
        yield from market.feeds(span)
    for day in range(opening, last_metered_day(until) + 1):
        yield from market.metering(day)


def interval(market: InventedMarket, end: Instant) -> Iterator[Message]:
    """Return what is published as one interval ends."""
    yield from market.feeds(Span(end - SLOT, end))
    if last_metered_day(end) > last_metered_day(end - SLOT):
        yield from market.metering(last_metered_day(end))


def payloads(messages: Iterable[Message]) -> Iterator[tuple[str, bytes]]:
    return ((public_topic_for(message), payload) for message in messages for payload in codec.encode(message))


SLOWS_AT: Instant = GO_LIVE + 6 * HOUR + 30 * MINUTE
_SECONDS_AN_INTERVAL = {"fast": 1 / 6, "slow": 3, "paused": float("inf")}


@dataclass
class MarketClock:
    """A clock that moves only when an interval is published, so that a slow machine never makes a feed look late."""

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
