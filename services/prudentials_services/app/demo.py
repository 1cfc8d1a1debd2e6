"""Running a temporary system, live, on the invented market."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from prudentials_services.app import system
from prudentials_services.app.arguments import settings_from
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.demo.predispatch import predispatch
from prudentials_services.demo.timeline import MarketClock
from prudentials_services.ingest.publishing import publish_batch

_LOOK_SECONDS = 0.02


@contextmanager
def started_demo(market: InventedMarket, clock: MarketClock) -> Iterator[system.System]:
    """Give a system that has taken in the market's history, with a forecaster beside it."""
    # The fast clock reaches only services in this process, so the environment's Kafka is not used.
    settings = settings_from(go_live=timeline.GO_LIVE, replay=False).model_copy(update={"kafka": None})
    with system.started(settings, clock) as running:
        publish_batch(running.publisher, timeline.payloads(timeline.history(market)), by="the demo")
        running.publisher.publish(*predispatch(market, clock.now))
        running.spawn_forecaster()
        running.wait_drained()
        yield running


def trade(market: InventedMarket, clock: MarketClock, running: system.System) -> NoReturn:
    """Publish one interval after another, at the pace of the clock."""
    while True:
        began = time.monotonic()
        running.publisher.publish(*timeline.interval(market, clock.advance()), *predispatch(market, clock.now))
        running.wait_drained()
        running.check()
        while not clock.is_due(time.monotonic() - began):
            time.sleep(_LOOK_SECONDS)
            running.check_parts()
