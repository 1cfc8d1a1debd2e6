"""When the invented market's messages are published: a month of history, then an interval at a time."""

from collections.abc import Iterable, Iterator

from prudentials.events import codec
from prudentials.events.facts import Facts, Parameter
from prudentials.events.message import Message
from prudentials.events.topics import public_topic_for
from prudentials.market_time import DAY, HOUR, SLOT, Day, Instant, Span, day_at, midnight, period_of, spans_between
from prudentials_services.demo.conditions import FIRST_HEATWAVE
from prudentials_services.demo.credit import facts
from prudentials_services.demo.limits_example import demo_regional_parameters
from prudentials_services.demo.market import Market

OPENING: Day = period_of(FIRST_HEATWAVE) - 28
GO_LIVE: Instant = midnight(FIRST_HEATWAVE) + 12 * HOUR
# From the start of a day to the arrival of its metering.
_METERING_DELAY = 2 * DAY + 6 * HOUR


def last_metered_day(time: Instant) -> Day:
    return day_at(time - _METERING_DELAY)


def history(market: Market, opening: Day = OPENING, until: Instant = GO_LIVE) -> Iterator[Message]:
    """Everything that had been published by a time, with the metering last."""
    # Nobody is there to confirm each week's payments.
    paid_when_due = Parameter(parameter="assume_paid", value=1)
    yield Facts(facts=[*facts(market, opening), *demo_regional_parameters(), paid_when_due], source="demo")
    for span in spans_between(midnight(opening), until):
        yield from market.feeds(span)
    for day in range(opening, last_metered_day(until) + 1):
        yield from market.metering(day)


def interval(market: Market, end: Instant) -> Iterator[Message]:
    """What is published as one interval ends."""
    yield from market.feeds(Span(end - SLOT, end))
    if last_metered_day(end) > last_metered_day(end - SLOT):
        yield from market.metering(last_metered_day(end))


def payloads(messages: Iterable[Message]) -> Iterator[tuple[str, bytes]]:
    return ((public_topic_for(message), payload) for message in messages for payload in codec.encode(message))
