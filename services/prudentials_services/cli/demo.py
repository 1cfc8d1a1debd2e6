"""`prudentials demo`: the whole system, live, on an invented market with a fast clock."""

import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

import typer

from prudentials.market_time import DAY, SLOT, Instant, show_time
from prudentials_services.cli import options, system
from prudentials_services.demo import timeline
from prudentials_services.demo.market import Market
from prudentials_services.ingest.publishing import publish_batch

_INTERVALS_A_SECOND = 6
Port = Annotated[int, typer.Option(min=0, max=65_535, metavar="N", help="On 127.0.0.1. 0 takes any free port.")]


@dataclass
class MarketClock:
    """Moves only when an interval is published, so that a slow machine never makes a feed look late."""

    now: Instant

    def __call__(self) -> float:
        return self.now


def command(port: Port = 8000) -> None:
    """Run everything on an invented market, in which a price spike brings call notices and a review."""
    market, clock = Market(), MarketClock(timeline.GO_LIVE)
    settings = options.settings_from(go_live=timeline.GO_LIVE).model_copy(update={"kafka": None, "replay": False})
    with suppress(KeyboardInterrupt), system.started(settings, clock=clock) as running:
        print(f"Loading a month of history for {len(market.companies)} invented companies…", file=sys.stderr)
        publish_batch(running.publisher, timeline.payloads(timeline.history(market)))
        running.wait_drained()
        print(f"Positions: {running.serve_api(port)}", flush=True)
        print(
            f"It is {show_time(clock.now)} in the market, and a day passes in {DAY // SLOT // _INTERVALS_A_SECOND} "
            "seconds. Prices spike from about 17:00. Alerts appear below. Ctrl-C stops everything.",
            file=sys.stderr,
        )
        while True:
            due = time.monotonic() + 1 / _INTERVALS_A_SECOND
            clock.now += SLOT
            running.publisher.publish(*timeline.interval(market, clock.now))
            running.wait_drained()
            time.sleep(max(0, due - time.monotonic()))
