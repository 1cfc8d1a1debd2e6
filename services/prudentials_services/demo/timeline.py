"""The invented market's clock, and when its messages are published."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from prudentials import market_time
from prudentials.events import codec
from prudentials.events.inputs.facts import Facts, Parameter
from prudentials.events.message import Message
from prudentials.events.topics import public_topic_for
from prudentials_services.demo.conditions import FIRST_HEATWAVE
from prudentials_services.demo.credit import facts
from prudentials_services.demo.limits_example import demo_regional_parameters
from prudentials_services.demo.market import InventedMarket

OPENING: market_time.Day = market_time.period_of(FIRST_HEATWAVE) - 28
GO_LIVE: market_time.Instant = market_time.midnight(FIRST_HEATWAVE) + 12 * market_time.HOUR
# From the start of a day to the arrival of its metering.
_METERING_DELAY = 2 * market_time.DAY + 6 * market_time.HOUR


def last_metered_day(time: market_time.Instant) -> market_time.Day:
    return market_time.day_at(time - _METERING_DELAY)


def history(
    market: InventedMarket, opening: market_time.Day = OPENING, until: market_time.Instant = GO_LIVE
) -> Iterator[Message]:
    """Return everything that had been published by a time, with the metering last."""
    # Nobody is there to confirm each week's payments.
    paid_when_due = Parameter(parameter="assume_paid", value=1)
    yield Facts(facts=[*facts(market, opening), *demo_regional_parameters(), paid_when_due], source="demo")
    for span in market_time.spans_between(market_time.midnight(opening), until):
        yield from market.feeds(span)
    for day in range(opening, last_metered_day(until) + 1):
        yield from market.metering(day)


def interval(market: InventedMarket, end: market_time.Instant) -> Iterator[Message]:
    """Return what is published as one interval ends."""
    yield from market.feeds(market_time.Span(end - market_time.SLOT, end))
    if last_metered_day(end) > last_metered_day(end - market_time.SLOT):
        yield from market.metering(last_metered_day(end))


def payloads(messages: Iterable[Message]) -> Iterator[tuple[str, bytes]]:
    return ((public_topic_for(message), payload) for message in messages for payload in codec.encode(message))


SLOWS_AT: market_time.Instant = GO_LIVE + 6 * market_time.HOUR + 30 * market_time.MINUTE
_SECONDS_AN_INTERVAL = {"fast": 1 / 6, "slow": 3, "paused": float("inf")}


@dataclass
class MarketClock:
    """A clock that moves only when an interval is published, so that a slow machine never makes a feed look late."""

    now: market_time.Instant = GO_LIVE
    speed: Literal["paused", "slow", "fast"] = "fast"

    def __call__(self) -> float:
        return self.now

    def advance(self) -> market_time.Instant:
        self.now += market_time.SLOT
        if self.now == SLOWS_AT and self.speed == "fast":
            self.speed = "slow"
        return self.now

    def is_due(self, seconds_since_last: float) -> bool:
        return seconds_since_last >= _SECONDS_AN_INTERVAL[self.speed]
