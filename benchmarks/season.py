"""A seasonal review of 500 companies, and the pages of the routine: `python benchmarks/season.py [POINTS]`.

Each company has a contact and a guarantee. Steps and pages are timed over HTTP, and `/api/v1/session` is the floor.
"""

import json
import os
import sys
import time
from statistics import median
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.settings import Settings
from prudentials_services.api.server import serve_api
from prudentials_services.app.running import system
from prudentials_services.bench import scene
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.demo.timeline import MarketClock
from prudentials_services.ingest.publishing import publish_batch

ROUNDS, TARGET_MS = 7, 300
PAGES = ("/api/v1/session", "/", "/queue", "/handover", "/seasons/latest", "/companies", "/companies/PRETEND/contacts")
PAGES += ("/letters", "/guarantees", "/guarantees/issuers/Example%20Bank")


def timed(url: str, body: Any = None) -> tuple[float, bytes]:
    """Get a page, or post a body. Return the milliseconds that it took, and the answer."""
    request = Request(url, None if body is None else json.dumps(body).encode(), {"Content-Type": "application/json"})
    started = time.perf_counter()
    with build_opener(ProxyHandler({})).open(request) as response:
        answer = response.read()
    return 1000 * (time.perf_counter() - started), answer


def main(points: int) -> None:
    market, clock = InventedMarket(500, 600, points), MarketClock(scene.GO_LIVE)
    with system.started(Settings(go_live=scene.GO_LIVE, redis_url=None, kafka=None), clock) as running:
        log_to_stderr(alerts=False)
        publish_batch(running.publisher, timeline.payloads(scene.history(market)))
        running.wait_drained()
        address, steps = serve_api(running, 0), {}
        steps["Determine every company"], answer = timed(f"{address}/api/v1/seasons", {"season": "winter"})
        review = f"{address}/api/v1/seasons/{json.loads(answer)['id']}"
        steps["Approve"], _ = timed(f"{review}/approve", {"revision": 1, "reason": "Benchmark"})
        steps["Post the letters"], answer = timed(f"{review}/send", {})
        times = {page: [timed(address + page)[0] for _ in range(ROUNDS)] for page in PAGES}
    print(f"{json.loads(answer)['message']} {os.cpu_count()} cores; load average {os.getloadavg()[0]:.1f}")
    for step, milliseconds in steps.items():
        print(f"{step:36}{milliseconds / 1000:8.1f} s")
    print(f"{'ms':36}{'median':>8}{'worst':>8}{f'median ÷ {TARGET_MS}':>15}")
    for page, taken in times.items():
        print(f"{page:36}{median(taken):8.0f}{max(taken):8.0f}{median(taken) / TARGET_MS:15.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20_000)
