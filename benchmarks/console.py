"""How long the console takes to answer at market scale: `python benchmarks/console.py`, from the project's root.

500 companies, 600 units and 20,000 points, with five weeks held, in the evening of a price spike. An interval closes
before each round, and each page is timed over HTTP. `/healthz` is the floor: what any request costs.
"""

import os
import time
from urllib.request import ProxyHandler, build_opener

import numpy as np

from prudentials.market_time import HOUR
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.settings import Settings
from prudentials_services.api.server import serve_api
from prudentials_services.app import system
from prudentials_services.bench import scene
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.demo.timeline import MarketClock
from prudentials_services.ingest.publishing import publish_batch

ROUNDS, TARGET_MS = 20, 300
PAGES = ("/healthz", "/", "/companies/PRETEND", "/companies/PRETEND?days=65", "/queue", "/api/v1/positions")
PAGES += ("/reports", "/parameters", "/audit?search=a")


def milliseconds(url: str) -> float:
    started = time.perf_counter()
    with build_opener(ProxyHandler({})).open(url) as response:
        response.read()
    return 1000 * (time.perf_counter() - started)


def main() -> None:
    market, clock = InventedMarket(500, 600, 20_000), MarketClock(scene.GO_LIVE)
    with system.started(Settings(go_live=scene.GO_LIVE, redis_url=None, kafka=None), clock) as running:
        log_to_stderr(alerts=False)

        def close_interval() -> None:
            running.publisher.publish(*timeline.interval(market, clock.advance()))
            running.wait_drained()

        publish_batch(running.publisher, timeline.payloads(scene.history(market)))
        running.wait_drained()
        while clock.now < scene.GO_LIVE + 7 * HOUR:
            close_interval()
        address, rounds = serve_api(running, 0), []
        for _ in range(1 + ROUNDS):
            close_interval()
            rounds.append([milliseconds(address + page) for page in PAGES])
        still_open = sum(running.views.open_counts.values())
    print(f"{still_open} notices and alarms open; {os.cpu_count()} cores; load average {os.getloadavg()[0]:.1f}")
    print(f"{'ms':28}{'first':>8}{'median':>8}{'worst':>8}{f'median ÷ {TARGET_MS}':>15}")
    for page, (first, *rest) in zip(PAGES, zip(*rounds, strict=True), strict=True):
        print(f"{page:28}{first:8.0f}{np.median(rest):8.0f}{max(rest):8.0f}{np.median(rest) / TARGET_MS:15.2f}")


if __name__ == "__main__":
    main()
