"""`prudentials demo`: the whole system, live, on an invented market with a fast clock."""

import socket
import sys
from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.market_time import show_time
from prudentials.runtime.process.programs import listen
from prudentials_services.app.demo import DemoFeed, MarketFeed, ParticipantFeed, started_demo, trade
from prudentials_services.demo import timeline
from prudentials_services.demo.timeline import MarketClock

_USUAL_PORT = 8000
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65_535, metavar="N", help=f"On 127.0.0.1. Default: {_USUAL_PORT}, or any that is free."),
]
AsParticipant = Annotated[bool, typer.Option("--participant", help="Show one participant, from AEMO's files alone.")]


def demo_command(port: Port = None, participant: AsParticipant = False) -> None:
    """Run everything on an invented market, in which a price spike brings call notices and a review."""
    from prudentials_services.api.server import serve_api  # here, or the help page would wait for every route

    feed: DemoFeed = ParticipantFeed() if participant else MarketFeed()
    clock = MarketClock(timeline.GO_LIVE)
    with suppress(KeyboardInterrupt), _listener(port) as listener, ExitStack() as stack:
        print(f"Loading a month of history for {feed.about}…", file=sys.stderr)
        running = stack.enter_context(started_demo(feed, clock))
        print(f"Console: {serve_api(running, listener, demo=clock)}", flush=True)
        print(
            f"It is {show_time(clock.now)} in the market. Prices spike in about ten seconds, and the clock then slows "
            f"so that you can {feed.role}.\nAlerts appear below. Ctrl-C stops everything.",
            file=sys.stderr,
        )
        trade(feed, clock, running)


def _listener(port: int | None) -> socket.socket:
    if port is not None:
        return listen(port)
    try:
        return listen(_USUAL_PORT)
    except RefusedError:
        return listen(0)
