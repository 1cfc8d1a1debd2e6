"""How loading grows with the number of points: `python benchmarks/points.py [POINTS] [MINUTES]`.

A live market with one day of prices is given POINTS points (default 20,000), and then that day's metering in intervals
of MINUTES (default 5). The same is done with ten times the points. Each size has a process of its own, in which the
real services run in memory. The run fails unless outstandings are what the metering comes to.
"""

import resource
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from prudentials.events import codec
from prudentials.events.inputs.facts import Facts, Point
from prudentials.events.inputs.readings import MAX_BLOCK_CELLS, Metering, Prices
from prudentials.events.message import Message
from prudentials.events.topics import public_topic_for
from prudentials.market_time import DAY, MINUTE, SLOT, instant
from prudentials.runtime.in_memory import InMemoryChain
from prudentials.runtime.service import TopicLag
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.views import Views
from prudentials_services.estimator.service import Estimator
from prudentials_services.ingest.publishing import between_barriers
from prudentials_services.ledger.service import Ledger
from prudentials_services.sequencer.service import Sequencer

OPENED = instant("2026-09-06")
NOW = OPENED + DAY + SLOT
COMPANIES, RRP, MWH_A_DAY, ROWS_IN_A_MESSAGE, MESSAGES_IN_A_BATCH = 50, 100, 0.288, 500, 8


def names(first: int, count: int, points: int) -> list[str]:
    return [f"41{number:08}" for number in range(first, min(first + count, points))]


def points_table(points: int) -> Iterator[Facts]:
    for first in range(0, points, ROWS_IN_A_MESSAGE):
        ids = names(first, ROWS_IN_A_MESSAGE, points)
        rows = [Point(point_id=n, company_id=f"C{int(n) % COMPANIES}", region="NSW1", kind="customer") for n in ids]
        yield Facts(facts=rows, load="points")


def metering(points: int, minutes: int) -> Iterator[Metering]:
    columns, rows = DAY // (minutes * MINUTE), MAX_BLOCK_CELLS * SLOT // DAY
    for first in range(0, points, rows):
        ids = names(first, rows, points)
        mwh = np.full((len(ids), columns), MWH_A_DAY / columns)
        yield Metering(ids=ids, first_interval=OPENED + minutes * MINUTE, minutes=minutes, consumed_mwh=mwh, load="day")


def load(chain: InMemoryChain, messages: Iterable[Message]) -> float:
    """Give the processor time of one load, which reaches the services in small batches as it does when live."""
    payloads = [(public_topic_for(message), codec.dump(message)) for message in messages]
    started = time.process_time()
    for number, (topic, payload) in enumerate(between_barriers(payloads)):
        chain.publish(topic, codec.decode(topic, payload))
        if number % MESSAGES_IN_A_BATCH == 0:
            chain.run_until_idle(TopicLag(drained=False))
    for _ in range(2):  # the second finds the services idle
        chain.run_until_idle()
    return time.process_time() - started


def measure(points: int, minutes: int) -> tuple[float, float, float]:
    states = {name: State() for name in ("sequencer", "estimator", "ledger")}
    states["sequencer"].beside = states
    sequencer = Sequencer(states["sequencer"], Settings(go_live=NOW), lambda: NOW)
    later = {"estimator": Estimator(states["estimator"]), "ledger": Ledger(states["ledger"])}
    chain = InMemoryChain({"sequencer": sequencer, **later})
    days = {OPENED: DAY // SLOT, OPENED + DAY: 1}
    rrp = {start + SLOT: np.full((1, count), float(RRP)) for start, count in days.items()}
    load(chain, (Prices(ids=["NSW1"], first_interval=first, minutes=5, rrp=row) for first, row in rrp.items()))
    seconds = load(chain, points_table(points)), load(chain, metering(points, minutes))
    owed = sum(position.outstandings for position in Views.over(states).positions.snapshot().positions)
    if abs(owed - points * MWH_A_DAY * RRP * 1.1) > 0.01 * COMPANIES:
        sys.exit(f"With {points:,} points, outstandings of {owed:,.2f} are wrong.")
    return *seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def main(points: int = 20_000, minutes: int = 5) -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        few, many = pool.map(measure, (points, 10 * points), (minutes, minutes))
    print(f"{'':22}{points:>10,}{10 * points:>10,}     ratio")
    for what, less, more in zip(("Points table, s", "A day's metering, s", "Peak memory, MB"), few, many, strict=True):
        print(f"{what:22}{less:10.2f}{more:10.2f}{more / less:10.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
