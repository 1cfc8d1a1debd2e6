"""`prudentials demo`: the whole system, live, on an invented market with a fast clock."""

import socket
import sys
import time
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from prudentials.errors import RefusedError
from prudentials.market_time import show_time
from prudentials.runtime.process.programs import listen
from prudentials_services.api.server import serve_api
from prudentials_services.app import system
from prudentials_services.app.arguments import settings_from
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.demo.predispatch import predispatch
from prudentials_services.demo.timeline import MarketClock
from prudentials_services.ingest.publishing import publish_batch

_LOOK_SECONDS = 0.02
_USUAL_PORT = 8000
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65_535, metavar="N", help=f"On 127.0.0.1. Default: {_USUAL_PORT}, or any that is free."),
]


def command(port: Port = None) -> None:
    """Run everything on an invented market, in which a price spike brings call notices and a review."""
    market, clock = InventedMarket(), MarketClock(timeline.GO_LIVE)
    # The fast clock reaches only services in this process, so the environment's Kafka is not used.
    settings = settings_from(go_live=timeline.GO_LIVE, replay=False).model_copy(update={"kafka": None})
    with suppress(KeyboardInterrupt), _listener(port) as listener, system.started(settings, clock) as running:
        print(f"Loading a month of history for {len(market.companies)} invented companies…", file=sys.stderr)
        publish_batch(running.publisher, timeline.payloads(timeline.history(market)), by="the demo")
        running.publisher.publish(*predispatch(market, clock.now))
        running.spawn_forecaster()
        running.wait_drained()
        print(f"Console: {serve_api(running, listener, demo=clock)}", flush=True)
        print(
            f"It is {show_time(clock.now)} in the market. Prices spike in about ten seconds, and the clock then slows "
            "so that you can act as an officer.\nAlerts appear below. Ctrl-C stops everything.",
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


def _trade(market: InventedMarket, clock: MarketClock, running: system.System) -> NoReturn:
    while True:
        began = time.monotonic()
        running.publisher.publish(*timeline.interval(market, clock.advance()), *predispatch(market, clock.now))
        running.wait_drained()
        running.check()
        while not clock.is_due(time.monotonic() - began):
            time.sleep(_LOOK_SECONDS)
            running.check_parts()
