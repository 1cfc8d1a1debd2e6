"""What explaining and the position history cost at market scale: `python benchmarks/explain.py [DAYS]`.

It loads DAYS of the invented market (default 14), and asks about the company with the most points. Each time is set
beside that of recomputing a past position from the start of the journal, which is what the history saves a chart.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from prudentials.events import codec
from prudentials.events.positions.published import Positions
from prudentials.events.topics import POSITIONS
from prudentials.explain.lines import Place
from prudentials.explain.questions import Question
from prudentials.market_time import DAY, SLOT, date_of, day_at, midnight
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.transport.topics import read_topic
from prudentials.state.ledger.history import StoredHistory
from prudentials_services.app.positions.explain import explain
from prudentials_services.app.positions.past import market_report, positions_at
from prudentials_services.app.running import system
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.ingest.publishing import publish_batch

NOW = timeline.GO_LIVE
SETTINGS = Settings(go_live=NOW, grace_seconds=10**10, redis_url=None, kafka=None)


def milliseconds(work: Callable[[], object], rounds: int = 5) -> float:
    taken = []
    for _ in range(rounds):
        started = time.perf_counter()
        work()
        taken.append(1000 * (time.perf_counter() - started))
    return float(np.median(taken))


def history_costs(running: system.System, company: str) -> dict[str, float]:
    """The last positions are written again for each interval of 66 days, a day at a time but for the last two."""
    messages = (codec.load(POSITIONS, record.payload or b"") for record in read_topic(running.topics, POSITIONS))
    *_, last = (message for message in messages if isinstance(message, Positions))
    state, random = State(), np.random.default_rng(1)
    record, owed, start = StoredHistory(state), last.outstandings_cents[:, -1:], midnight(day_at(NOW))
    taken = []
    for seconds in [DAY] * 64 + [SLOT] * 2 * (DAY // SLOT):
        owed = owed[:, -1:] + random.integers(0, 500_000, (len(owed), seconds // SLOT)).cumsum(axis=1)
        tick = last.tick.model_copy(update={"start": start, "end": start + seconds, "at": start + seconds})
        run, start = last.model_copy(update={"tick": tick, "outstandings_cents": owed}), start + seconds
        taken.append(milliseconds(partial(record.write, [run]), rounds=1))
    stored = State(running.redis, running.settings.namespace, "benchmark")
    for name, table in state.tables.items():
        running.redis.hset(stored.table(name).key, mapping=table.everything())
    size = sum(len(value) for table in state.tables.values() for value in table.everything().values())
    print(f"65 days of {len(owed)} companies' positions take {size / 1e6:.0f} MB.")
    return {
        "History: write a tick": float(np.median(taken[64:])),
        "History: the slowest tick, in closing a day": max(taken[-(DAY // SLOT) :]),
        "History: read one company's 65 days": milliseconds(partial(StoredHistory(stored).of, company)),
    }


def main(days: int) -> None:
    market = InventedMarket(companies=500, units=600, points=20_000)
    company, points = Counter(point.company_id for point in market.loads.points).most_common(1)[0]
    yesterday = date_of(day_at(NOW) - 1)
    with system.started(SETTINGS, lambda: NOW + 10**7) as running:
        publish_batch(running.publisher, timeline.payloads(timeline.history(market, day_at(NOW) - days)))
        running.wait_drained()

        def ask(rounds: int = 5, **asked: object) -> float:
            return milliseconds(partial(explain, running.settings, Question(company_id=company, **asked)), rounds)

        daily_sheet = partial(market_report, running.settings, yesterday, yesterday)
        figures = history_costs(running, company) | {
            "Outstandings": ask(),
            f"A day, by its {points} points": ask(place=Place(day=yesterday)),
            "A day, by interval": ask(place=Place(day=yesterday, by="interval")),
            "As known a day ago, from the journal's start": (whole := ask(1, as_known=NOW - DAY)),
            "What changed since then, with that held": ask(since=NOW - DAY),
            "Every position then, with that held": milliseconds(partial(positions_at, running.settings, NOW - DAY)),
            "A daily sheet, from the journal's start": milliseconds(daily_sheet, rounds=1),
            "The same, with that held": milliseconds(daily_sheet),
        }
    for name, taken in figures.items():
        print(f"{name:46} {taken:10,.2f} ms {whole / taken:10,.0f} ×")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 14)
