"""Several services in one thread, on Redis Streams: one read, each service in turn, then one commit for them all.

A price then becomes an alert with two calls to Redis and one write to its disk, where services apart make several
each. Every message is still appended to its topic, and the stored state is what the services would have left apart.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Event

from redis import Redis

from prudentials.events.topics import CHAIN
from prudentials.runtime.batch import Batch
from prudentials.runtime.progress import Chain, is_head
from prudentials.runtime.runner import IDLE_SECONDS, Loaded, Runner
from prudentials.runtime.store import Transaction
from prudentials.runtime.streams import Streams
from prudentials.runtime.transport import Offsets, Record


class Convoy:
    """A service that fails drops out until its next try, and the others carry on."""

    def __init__(self, runners: Sequence[Runner], redis: Redis, namespace: str) -> None:
        self._runners = sorted(runners, key=lambda runner: list(CHAIN).index(runner.name))
        self._redis, self._namespace = redis, namespace
        self._streams = Streams(redis, namespace)
        self._aboard: dict[Runner, Loaded] = {}
        self._retry_at: dict[Runner, float] = {}
        self._ends: dict[str, int] = {}  # of each topic, counting what is yet to be committed
        self._patience = self._worked_seconds = 0.0

    def run(self, stop: Event) -> None:
        while not stop.is_set():
            self.step()
            if not self._aboard:
                stop.wait(self._patience)
        for runner in self._runners:
            runner.sign_off()

    def step(self) -> None:
        self._board()
        handled: dict[Runner, int] = {}
        with self._trying(*self._aboard):
            if self._aboard:
                held_up = self._held_up()
                self._read()
                started = time.monotonic()
                handled = self._work(held_up)
                self._worked_seconds = time.monotonic() - started
                self._report(handled)
        waits = [loaded.patience for loaded in self._aboard.values()]
        waits += [max(0, at - time.monotonic()) for runner, at in self._retry_at.items() if runner not in self._aboard]
        self._patience = 0 if any(handled.values()) else min([IDLE_SECONDS, *waits])
        for runner in self._runners:
            runner.turned()

    @contextmanager
    def _trying(self, *runners: Runner) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            for runner in runners:
                self._aboard.pop(runner, None)
                self._retry_at[runner] = time.monotonic() + runner.recover(error)

    def _board(self) -> None:
        if len(self._aboard) == len(self._runners):
            return
        self._aboard = {}
        for runner in self._runners:
            if time.monotonic() >= self._retry_at.get(runner, 0):
                with self._trying(runner):
                    self._aboard[runner] = runner.load()

    def _held_up(self) -> list[Runner]:
        """Those upstream of unfinished work, so that no alert waits for a restatement that came after it.

        The head is never held up: it has its own limit on what it lets in, and must keep up with its inputs.
        """
        behind = [place for place, loaded in enumerate(self._aboard.values()) if loaded.waiting]
        return [runner for runner in list(self._aboard)[: max(behind, default=0)] if not is_head(runner.name)]

    def _read(self) -> None:
        """For those with nothing waiting. Where two read one topic, the one in front waits for the other."""
        hungry = [loaded for loaded in self._aboard.values() if not loaded.waiting]
        offsets: dict[str, int] = {}
        for loaded in hungry:
            for topic, offset in loaded.progress.offsets.items():
                offsets[topic] = min(offset, offsets.get(topic, offset))
        patience = self._patience if len(hungry) == len(self._aboard) else 0
        records, self._ends = self._streams.read_with_ends(offsets, patience)
        for loaded in hungry if records else ():
            wanted = loaded.progress.offsets
            loaded.waiting += [each for each in records if each.topic in wanted and each.offset >= wanted[each.topic]]

    def _work(self, held_up: list[Runner]) -> dict[Runner, int]:
        """Returns how many records each service that ran has handled."""
        idle = not any(loaded.waiting for loaded in self._aboard.values())
        chain = self._chain()
        # What one service cannot commit must not hold up the others, so after a failure each commits alone.
        alone = any(runner.failures for runner in self._aboard)
        ends_before = dict(self._ends)
        caught_up = [runner for runner, loaded in self._aboard.items() if not loaded.waiting and not alone]
        handled: dict[Runner, int] = {}
        batches: dict[Runner, Batch] = {}
        for runner, loaded in list(self._aboard.items()):
            has_work = runner not in held_up and (loaded.waiting or loaded.service.busy or is_head(runner.name))
            if not (has_work or idle or runner.has_news):
                continue
            with self._trying(runner):
                batch = runner.handle() if has_work else runner.begin()
                due = runner.settle(batch, runner.lag(chain, self._ends_of), chain, self._worked_seconds)
                if due and alone:
                    self._commit({runner: batch}, {})
                elif due:
                    batches[runner] = batch
                    self._hand_over(batch, caught_up)
                handled[runner] = batch.records
        if batches:
            self._commit(batches, {topic: end for topic, end in ends_before.items() if end != self._ends[topic]})
        return handled

    def _chain(self) -> Chain:
        """With the progress of those aboard as it moves, and that of any others as Redis holds it."""
        stored = {} if len(self._aboard) == len(CHAIN) else Chain.read(self._redis, self._namespace).services
        return Chain({**stored, **{runner.name: loaded.progress for runner, loaded in self._aboard.items()}})

    def _ends_of(self, topics: Sequence[str]) -> Offsets:
        return {topic: self._ends[topic] for topic in topics}

    def _hand_over(self, batch: Batch, caught_up: list[Runner]) -> None:
        """To the readers that have had all that came before. The others will read it from the topic."""
        if not (topic := CHAIN[batch.name].writes) or not batch.messages:
            return
        first = self._ends[topic]
        self._ends[topic] += len(batch.messages)
        records = [
            Record(topic, at, out.payload, out.stamp, out.message) for at, out in enumerate(batch.messages, first)
        ]
        for loaded in filter(None, map(self._aboard.get, caught_up)):
            if topic in loaded.progress.offsets and loaded.progress.offsets[topic] + len(loaded.waiting) == first:
                loaded.waiting += records

    def _commit(self, batches: dict[Runner, Batch], ends: Offsets) -> None:
        """Refused unless these topics still end there, since what was handed over took its offsets from that."""
        transaction = Transaction(self._redis, self._namespace)
        self._streams.expect_ends(transaction.expect, ends)
        for runner, batch in batches.items():
            runner.store.stage(transaction, batch.progress, batch.state, batch.outgoing, batch.ticked_at)
        transaction.run()
        for runner, batch in batches.items():
            runner.store.committed()
            runner.count(batch)

    def _report(self, handled: dict[Runner, int]) -> None:
        """Only from what Redis holds, which shows too whether it has been wiped or another worker has committed."""
        if any(handled.values()) and not any(runner.has_news for runner in handled):
            return
        chain = Chain.read(self._redis, self._namespace)
        for runner, count in handled.items():
            with self._trying(runner):
                runner.report(count, runner.check_against(chain), runner.lag(chain, self._ends_of))
