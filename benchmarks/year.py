"""A year of live running on a fast clock, with the record kept: does memory level off?

    python benchmarks/year.py [--days 364] [--step-minutes 360] [--points 48]

Feeds arrive a step at a time and metering daily. Each company gets a statement a week, and an officer
confirms a payment. At the end Redis is wiped and rebuilt, and must give the same positions.
"""

import argparse
import os
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from prudentials.events.actions.money_actions import ConfirmPayment
from prudentials.events.inputs.facts import Facts, Statement
from prudentials.events.message import Message
from prudentials.events.topics import CHAIN
from prudentials.market_time import MINUTE, Day, Span, midnight, period_of
from prudentials.record.folder import RecordFolder
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.process.redis_server import local_redis
from prudentials.runtime.settings import Settings
from prudentials_services.app.running.system import System, lifetime
from prudentials_services.demo import timeline
from prudentials_services.demo.credit import facts
from prudentials_services.demo.market import InventedMarket

MB = 1e6
CALENDAR = BillingCalendar()


def paperwork(system: System, day: Day) -> Iterator[Message]:
    """The day's preliminary statements, at our own estimates, and an officer's confirmation of one payment."""
    positions = system.views.positions.snapshot().positions
    for period in range(timeline.OPENING, period_of(day), 7):
        dates, start = CALENDAR.dates(period), midnight(period)
        if dates.preliminary == day:
            issued = {"statement": "preliminary", "period_start": start, "issued_at": midnight(day)}
            rows = [
                Statement(company_id=position.company_id, amount=position.periods[-2].amount, **issued)
                for position in positions
            ]
            yield Facts(facts=rows)
        if dates.payment + 1 == day:
            about = {"company_id": positions[0].company_id, "period_start": start}
            yield ConfirmPayment(id=f"paid-{period}", by="officer-1", reason="On the bank statement", **about)


def sizes(system: System) -> Counter[str]:
    """Bytes in Redis, by table, with a table's days added together."""
    found: Counter[str] = Counter()
    for key in system.redis.scan_iter(count=1000):
        found[":".join(key.decode().split(":")[1:3])] += system.redis.memory_usage(key, samples=0) or 0
    return found


def process_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def main(days: int, step: int, market: InventedMarket) -> None:
    now = first = midnight(timeline.OPENING)
    with lifetime() as stack:
        log_to_stderr(alerts=False)
        record = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        system = System(Settings(redis_url=stack.enter_context(local_redis()), record=record, go_live=first), stack)
        system.run_archive()
        system.run_services(CHAIN, lambda: now)
        system.wait_rebuilt()
        system.publisher.publish(Facts(facts=facts(market, timeline.OPENING)))
        print(f"{'Day':>4} {'Redis MB':>9} {'Process MB':>11} {'Record MB':>10}")
        samples = []
        for day in range(timeline.OPENING, timeline.OPENING + days):
            while now < midnight(day + 1):
                system.publisher.publish(*market.feeds(Span(now, now + step)))
                system.wait_drained()
                now += step
            system.publisher.publish(*market.metering(day - 2), *paperwork(system, day + 1))
            if (elapsed := day + 1 - timeline.OPENING) % 28 == 0:
                system.wait_drained()
                samples.append(sizes(system))
                disk = sum(path.stat().st_size for path in record.rglob("[!.]*") if path.is_file())
                figures = samples[-1].total() / MB, process_bytes() / MB, disk / MB
                print("{:4} {:9.2f} {:11.0f} {:10.0f}".format(elapsed, *figures), flush=True)
        if len(samples) > 3:
            growth = (samples[-1] - samples[-4]).most_common(5)
            print("Grew most in the last 12 weeks:", ", ".join(f"{name} {size / 1e3:.0f} kB" for name, size in growth))
        check_rebuild(system, now)


def check_rebuild(system: System, now: int) -> None:
    while system.views.loads.clock().end != now:
        time.sleep(0.1)
    system.wait_drained()
    RecordFolder.behind(system.redis, system.settings)
    before = system.views.positions.snapshot()
    started = time.monotonic()
    system.redis.flushall()
    system.wait_rebuilt()
    same = system.views.positions.snapshot().positions == before.positions
    print(f"Wiped and rebuilt in {time.monotonic() - started:.1f} s, with {'the same' if same else 'OTHER'} positions.")
    raise SystemExit(not same)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=364)
    parser.add_argument("--step-minutes", type=int, default=360, choices=[5, 30, 60, 120, 360])
    parser.add_argument("--points", type=int, default=48)
    asked = parser.parse_args()
    main(asked.days, asked.step_minutes * MINUTE, InventedMarket(points=asked.points))
