"""How long forecasts take at market scale, and whether the forecaster slows the live path.

Run: python benchmarks/forecast_speed.py [--points N] [--units N] [--companies N] [--days N]
"""

import argparse
import statistics
import time

from prudentials.events.inputs.readings import Readings
from prudentials.market_time import DAY, SLOT, Span
from prudentials.rules.forecast.scenario import Scenario
from prudentials.rules.forecast.what_if import what_if
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.forecast.forecasts import StoredForecasts
from prudentials.state.forecast.outlook import read_outlook
from prudentials_services.app.positions import forecast
from prudentials_services.app.running.system import started
from prudentials_services.bench import scene
from prudentials_services.bench.stopwatch import stopwatch
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.forecast.worker import Forecaster
from prudentials_services.ingest.publishing import publish_batch

SCENARIO = Scenario(price=2000, guarantee=100_000, load_percent=10)
INTERVALS, PAUSE_SECONDS = 30, 0.2


def timed(label, work, *arguments):
    wall, cpu = time.perf_counter(), time.thread_time()
    result = work(*arguments)
    print(f"{label:<52}{time.perf_counter() - wall:7.2f} s  ({time.thread_time() - cpu:.2f} s of CPU)", flush=True)
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in {"companies": 500, "units": 600, "points": 20_000, "days": 35}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    size = parser.parse_args()
    market = InventedMarket(size.companies, size.units, size.points)
    first = scene.GO_LIVE - (size.days + 2) * DAY
    history = (each for each in scene.history(market) if not isinstance(each, Readings) or each.end > first)
    settings = Settings(go_live=scene.GO_LIVE, grace_seconds=10**9, redis_url=None, kafka=None)
    with started(settings, lambda: scene.GO_LIVE + 10**7) as system:
        log_to_stderr(alerts=False)
        timed("Sending the history", publish_batch, system.publisher, timeline.payloads(history))
        timed("Waiting for the services to take it in", system.wait_drained)
        with stopwatch(system.settings, system.check) as time_interval:
            measure(system, market, time_interval)


def measure(system, market, time_interval):
    redis, settings = system.redis, system.settings
    ends = iter(range(scene.GO_LIVE + SLOT, 2 * scene.GO_LIVE, SLOT))

    def states():
        return State(redis, settings.namespace, "ledger"), State(redis, settings.namespace, "estimator")

    def tick():
        end = next(ends)
        return time_interval(list(timeline.payloads(market.feeds(Span(end - SLOT, end)))), end)

    def ticks(label):
        times = [(tick(), time.sleep(PAUSE_SECONDS))[0] for _ in range(INTERVALS)]
        print(f"{label:<52}median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms", flush=True)

    name = market.loads.owners[0].company_id
    cold = timed("One what-if, nothing kept", lambda: what_if(read_outlook(*states(), 7, company_id=name), SCENARIO))
    forecaster = Forecaster(redis, settings, system.publisher)
    timed("The forecaster's first round", forecaster.refresh_if_due)
    record = StoredForecasts(State(redis, settings.namespace, "forecast"))
    assert all(record.of(company.company_id) for company in market.companies)
    warm = timed("One what-if, beside a forecaster", forecast.what_if, settings, name, SCENARIO)
    assert cold.cures and (warm.before, warm.after, warm.cures) == (cold.before, cold.after, cold.cures)
    system.wait_drained()
    tick()
    assert timed("The forecaster's round after an interval", forecaster.refresh_if_due)
    timed("One weekly report, between rounds", forecaster.post_next_report)
    timed("The price-cap stress, 7 days and 7 of default", forecast.stress, settings, 7, None)
    system.wait_drained()
    ticks("Price to alert, with no forecaster")
    before = record.run()
    system.spawn_forecaster()
    while record.run() == before:
        ticks("Price to alert, with the forecaster at work")


if __name__ == "__main__":
    main()
