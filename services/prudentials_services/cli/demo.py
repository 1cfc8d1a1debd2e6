"""`prudentials demo`: the whole system, live, on an invented market with a fast clock."""

import socket
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, NoReturn

import typer

from prudentials.errors import RefusedError
from prudentials.market_time import DAY, SLOT, Instant, show_time
from prudentials.runtime.programs import listen
from prudentials_services.cli import options, system
from prudentials_services.demo import timeline
from prudentials_services.demo.market import Market
from prudentials_services.ingest.publishing import publish_batch

_INTERVALS_A_SECOND = 6
_USUAL_PORT = 8000
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65_535, metavar="N", help=f"On 127.0.0.1. Default: {_USUAL_PORT}, or any that is free."),
]


@dataclass
class MarketClock:
    """Moves only when an interval is published, so that a slow machine never makes a feed look late."""

    now: Instant

    def __call__(self) -> float:
        return self.now


def command(port: Port = None) -> None:
    """Run everything on an invented market, in which a price spike brings call notices and a review."""
    market, clock = Market(), MarketClock(timeline.GO_LIVE)
    # The fast clock reaches only services in this process, so the environment's Kafka is not used.
    settings = options.settings_from(go_live=timeline.GO_LIVE, replay=False).model_copy(update={"kafka": None})
    with suppress(KeyboardInterrupt), _listener(port) as listener, system.started(settings, clock) as running:
        print(f"Loading a month of history for {len(market.companies)} invented companies…", file=sys.stderr)
        publish_batch(running.publisher, timeline.payloads(timeline.history(market)))
        running.wait_drained()
        print(f"Console: {running.serve_api(listener, demo=True)}", flush=True)
        print(
            f"It is {show_time(clock.now)} in the market, and a day passes in {DAY // SLOT // _INTERVALS_A_SECOND} "
            "seconds. Prices spike from about 17:00.\nAlerts appear below. Ctrl-C stops everything.",
            file=sys.stderr,
        )
        _trade(market, clock, running)


def _listener(port: int | None) -> socket.socket:
    if port is not None:
        return listen(port)
    try:
        return listen(_USUAL_PORT)
    except RefusedError:
        return listen(0)


def _trade(market: Market, clock: MarketClock, running: system.System) -> NoReturn:
    while True:
        due = time.monotonic() + 1 / _INTERVALS_A_SECOND
        clock.now += SLOT
        running.publisher.publish(*timeline.interval(market, clock.now))
        running.wait_drained()
        running.check()
        time.sleep(max(0, due - time.monotonic()))
