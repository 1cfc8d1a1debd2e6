"""How long every page of the console takes to answer: `python benchmarks/console.py [COMPANIES]`.

500 companies, 600 units and 20,000 points, with a month held, on the night of a price spike. The pages are found from
the routes. Each is asked for over HTTP as a browser asks, and an interval closes before every request. `/healthz` is
the floor: what any request costs.
"""

import os
import sys
import time
from typing import NamedTuple

from console_scene import PASSWORD, Scene, scene

from prudentials_services.demo.market import InventedMarket

ROUNDS, TARGET_MS = 2, 300
AS_A_BROWSER = {"Accept": "text/html"}


class Timing(NamedTuple):
    """Milliseconds. A page that waits for a worker answers at once, and is whole only later."""

    answer: float
    processor: float
    whole: float


def timed(made: Scene, page: str) -> Timing:
    made.close_interval()
    started, used = time.perf_counter(), time.process_time()
    response = made.client.get(page, headers=AS_A_BROWSER)
    answer, processor = time.perf_counter() - started, time.process_time() - used
    if response.status_code == 202:
        response = made.client.get(page, headers=AS_A_BROWSER)
    assert response.status_code in (200, 303), (page, response.status_code)
    return Timing(1000 * answer, 1000 * processor, 1000 * (time.perf_counter() - started))


def report(made: Scene, page: str, label: str) -> float:
    """Print a page's line, and return its slowest answer."""
    first, *_ = rounds = [timed(made, page) for _ in range(ROUNDS)]
    last, worst = rounds[-1], max(each.answer for each in rounds)
    figures = (first.answer, last.answer, first.processor, last.processor, last.whole)
    print(f"{label[:60]:60}{''.join(f'{each:10.0f}' for each in figures)}{worst / TARGET_MS:12.2f}", flush=True)
    return worst


def main(companies: int) -> None:
    with scene(InventedMarket(companies, companies * 6 // 5, companies * 40)) as made:
        headings = ("first", "again", "first CPU", "again CPU", "whole")
        print(f"{'ms':60}{''.join(f'{each:>10}' for each in headings)}{f'worst ÷ {TARGET_MS}':>12}")
        worst = [report(made, page, page) for page in ("/healthz", *made.pages())]
        made.client.post("/api/v1/session", json={"name": "treasurer", "password": PASSWORD}).raise_for_status()
        worst.append(report(made, "/", "/, for a participant"))
    over = sum(each > TARGET_MS for each in worst)
    print(f"{over} of {len(worst)} over {TARGET_MS} ms; {os.cpu_count()} cores; load average {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)
