"""What the transports add to an interval: `python benchmarks/transports.py [HOST:PORT]`, from the project's root.

On the demo's market, it times each interval from publishing its prices and SCADA until every service down to alerts
has committed it, and compares that with the same services called one after another with no Redis and no topics.
"""

import sys
import time
from collections.abc import Callable

import numpy as np

from prudentials.events.message import Message
from prudentials.events.topics import CHAIN
from prudentials.market_time import SLOT, Instant, Span
from prudentials.runtime.in_memory import InMemoryChain
from prudentials.runtime.progress import Chain
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.views import Views
from prudentials_services.app.running import system
from prudentials_services.app.running.wiring import factory_for
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.ingest.publishing import publish_batch

INTERVALS = 300
# The market's dates are long past, and with this much grace the clock still waits for each interval's feeds.
SETTINGS = Settings(go_live=timeline.GO_LIVE, grace_seconds=10**10, redis_url=None, kafka=None)


def milliseconds(market: InventedMarket, close: Callable[[list[Message], Instant], object]) -> list[float]:
    taken = []
    for end in range(timeline.GO_LIVE + SLOT, timeline.GO_LIVE + (INTERVALS + 1) * SLOT, SLOT):
        feeds: list[Message] = list(market.feeds(Span(end - SLOT, end)))
        time.sleep(0.05)  # live, the services are idle when an interval arrives
        started = time.perf_counter()
        close(feeds, end)
        taken.append(1000 * (time.perf_counter() - started))
    return taken


def called_directly(market: InventedMarket) -> list[float]:
    chain = InMemoryChain({name: factory_for(name, SETTINGS)(State()) for name in CHAIN})

    def close(inputs: list[Message], _: Instant) -> None:
        for message in inputs:
            chain.give("sequencer", message)
        chain.run_until_idle()

    close(list(timeline.history(market)), timeline.GO_LIVE)
    return milliseconds(market, close)


def on_transport(market: InventedMarket, kafka: str | None) -> list[float]:
    with system.started(SETTINGS.model_copy(update={"kafka": kafka})) as running:
        redis, namespace = running.redis, running.settings.namespace

        def close(feeds: list[Message], end: Instant) -> None:
            running.publisher.publish(*feeds)
            while Views(redis, namespace).loads.clock().end != end:
                time.sleep(0.002)
            while Chain.read(redis, namespace).backlog("sequencer"):
                time.sleep(0.002)

        publish_batch(running.publisher, timeline.payloads(timeline.history(market)))
        running.wait_drained()
        return milliseconds(market, close)


def main(kafka: str | None = None) -> None:
    market = InventedMarket()
    runs = {"called directly": called_directly(market), "embedded": on_transport(market, None)}
    if kafka:
        runs["on Kafka"] = on_transport(market, kafka)
    base = np.median(runs["called directly"])
    for name, taken in runs.items():
        median, p99 = np.percentile(taken, [50, 99])
        print(f"{name:16} median {median:6.1f} ms   p99 {p99:6.1f} ms   {median / base:4.1f} × called directly")


if __name__ == "__main__":
    main(*sys.argv[1:2])
