"""The loop that runs services and commits their work. A failure commits nothing, and its messages are tried again.

On Kafka each service has a scheduler of its own. On Redis Streams several can share one: a step is then one read, each
service in turn, and one commit for them all. A price becomes an alert with two calls to Redis and one write to its
disk. Every message is still appended to its topic, and the stored state is what the services would have left apart.

No service can hold up the others for long. One that fails drops out until its next try. One that is slow keeps the
thread and commits by itself, while the rest go on in a new thread; it joins them again afterwards.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import inf
from threading import Event, Thread
from typing import TypeVar

from redis import Redis

from prudentials.events.topics import CHAIN, JOURNAL, METERING
from prudentials.runtime.batch import ServiceBatch
from prudentials.runtime.progress import Chain, is_head
from prudentials.runtime.runner import IDLE_SECONDS, Loaded, Runner
from prudentials.runtime.store import SupersededError, Transaction
from prudentials.runtime.transport.streams import Streams
from prudentials.runtime.transport.topics import Offsets, TopicMessage
from prudentials.runtime.turns import LeftBehind, Turns

T = TypeVar("T")


class InProcessScheduler:
    def __init__(self, runners: Sequence[Runner], redis: Redis, namespace: str) -> None:
        self._runners = sorted(runners, key=lambda runner: list(CHAIN).index(runner.name))
        self._redis, self._namespace = redis, namespace
        self._streams = Streams(redis, namespace)
        self._scheduled: dict[Runner, Loaded] = {}
        self._away_until: dict[Runner, float] = {}
        self._sitting_out: set[Runner] = set()  # until a step has ended, or two slow ones would take every turn
        self._turns = Turns[Runner]()
        self._patience = 0.0
        # Of this step: what is yet to be committed, and where each topic ends without it and with it.
        self._batches: dict[Runner, ServiceBatch] = {}
        self._stored_ends: Offsets = {}
        self._ends: dict[str, int] = {}

    def run(self, stop: Event) -> None:
        threads: list[Thread] = []
        while not stop.is_set():
            driver = Thread(target=self._drive, args=[stop], name="scheduler", daemon=True)
            threads = [driver, *filter(Thread.is_alive, threads)]
            driver.start()
            while driver.is_alive() and not self._turns.leave_the_slow_behind(self._go_on_without):
                driver.join(self._turns.seconds_left)
        for thread in threads:
            thread.join()
        for runner in self._runners:
            runner.sign_off()

    def _drive(self, stop: Event) -> None:
        try:
            while not stop.is_set():
                self.step()
                if not self._scheduled:
                    stop.wait(self._patience)
        except LeftBehind:
            return
        except Exception:
            stop.set()  # no service can be blamed, so the scheduler ends, for whoever started it to notice
            raise

    def step(self) -> None:
        self._batches = {}
        self._load_services()
        handled: dict[Runner, int] = {}
        with self._trying(*self._scheduled):
            if self._scheduled and len(self._runners) == 1:
                self._runners[0].step()
            elif self._scheduled:
                self._read()
                handled = self._work()
                self._report(handled)
        self._sitting_out.clear()
        now = time.monotonic()
        waits = [loaded.patience for loaded in self._scheduled.values()]
        waits += [max(0, at - now) for runner, at in self._away_until.copy().items() if runner not in self._scheduled]
        self._patience = 0 if any(handled.values()) else min([IDLE_SECONDS, *waits])
        for runner in self._runners:
            if self._away_until.get(runner) != inf:
                runner.turned()

    @contextmanager
    def _trying(self, *runners: Runner) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            for runner in runners:
                self._scheduled.pop(runner, None)
                self._away_until[runner] = time.monotonic() + runner.recover(error)

    def _load_services(self) -> None:
        if len(self._scheduled) == len(self._runners):
            return
        self._scheduled = {}
        for runner in self._runners:
            if runner not in self._sitting_out and time.monotonic() >= self._away_until.get(runner, 0):
                with self._trying(runner):
                    self._scheduled[runner] = self._in_turn(runner, runner.load, lambda _: None)

    def _read(self) -> None:
        """Read for each service with nothing waiting. Of two that read one topic, the one in front waits."""
        readers = [loaded for loaded in self._scheduled.values() if not loaded.waiting]
        offsets: dict[str, int] = {}
        for loaded in readers:
            for topic, offset in loaded.progress.offsets.items():
                offsets[topic] = min(offset, offsets.get(topic, offset))
        patience = self._patience if len(readers) == len(self._scheduled) else 0
        arrivals, self._stored_ends = self._streams.read_with_ends(offsets, patience)
        self._ends = dict(self._stored_ends)
        for loaded in readers if arrivals else ():
            wanted = loaded.progress.offsets
            loaded.waiting += [each for each in arrivals if each.topic in wanted and each.offset >= wanted[each.topic]]

    def _work(self) -> dict[Runner, int]:
        """Give each service its turn, and commit. Return how many messages each service that ran has handled."""
        idle, chain = not any(loaded.waiting for loaded in self._scheduled.values()), self._chain()
        # What one service cannot commit must not hold up the others, so after a failure each commits alone.
        alone = any(runner.failures for runner in self._scheduled)
        caught_up = [runner for runner, loaded in self._scheduled.items() if not loaded.waiting]
        handled: dict[Runner, int] = {}
        for runner, loaded in list(self._scheduled.items()):
            has_work = loaded.waiting or loaded.service.busy or is_head(runner.name)
            gives_way = JOURNAL in loaded.progress.offsets and self._is_a_load_arriving()
            if idle or runner.has_news or (has_work and not gives_way):
                with self._trying(runner):
                    batch = self._in_turn(runner, runner.handle, runner.finish)
                    end_batch = partial(runner.end_batch, batch, runner.lag(chain, self._ends_of), chain)
                    if self._in_turn(runner, end_batch, partial(self._commit_alone, runner, batch)):
                        self._pass_on(runner, batch, None if alone else caught_up)
                    handled[runner] = batch.messages_read
        self._commit()
        return handled

    def _is_a_load_arriving(self) -> bool:
        """Say whether inputs other than metering are unread. The estimator then takes only one batch a second."""
        heads = (loaded.progress.offsets for runner, loaded in self._scheduled.items() if is_head(runner.name))
        return any(at < self._ends[topic] for offsets in heads for topic, at in offsets.items() if topic != METERING)

    def _chain(self) -> Chain:
        """Combine the progress of the scheduled services, as it moves, with that of any others as Redis holds it."""
        stored = {} if len(self._scheduled) == len(CHAIN) else Chain.read(self._redis, self._namespace).services
        return Chain({**stored, **{runner.name: loaded.progress for runner, loaded in self._scheduled.items()}})

    def _ends_of(self, topics: Sequence[str]) -> Offsets:
        return {topic: self._ends[topic] for topic in topics}

    def _pass_on(self, runner: Runner, batch: ServiceBatch, readers: list[Runner] | None) -> None:
        """Hand a batch's messages to the readers that are up to date. With None, commit the batch at once instead."""
        if readers is None:
            runner.commit(batch)
            return
        self._batches[runner] = batch
        if not (topic := CHAIN[batch.name].writes) or not batch.messages:
            return
        first = self._ends[topic]
        self._ends[topic] += len(batch.messages)
        numbered = enumerate(batch.messages, first)
        arrivals = [TopicMessage(topic, offset, out.payload, out.stamp, out.message) for offset, out in numbered]
        for loaded in filter(None, map(self._scheduled.get, readers)):
            if topic in loaded.progress.offsets and loaded.progress.offsets[topic] + len(loaded.waiting) == first:
                loaded.waiting += arrivals

    def _commit(self) -> None:
        """Commit the step. It fails if another worker has written to its topics, since the offsets would be wrong."""
        if not self._batches:
            return
        transaction = Transaction(self._redis, self._namespace)
        extended = {topic: end for topic, end in self._stored_ends.items() if end != self._ends[topic]}
        self._streams.expect_ends(transaction.expect, extended)
        for runner, batch in self._batches.items():
            runner.store.stage(transaction, batch.progress, batch.state, batch.outgoing, batch.ticked_at)
        transaction.run()
        for runner, batch in self._batches.items():
            runner.store.committed()
            runner.committed(batch)

    def _report(self, handled: dict[Runner, int]) -> None:
        """Report health from what Redis holds, which also shows a wipe or a commit by another worker."""
        if any(handled.values()) and not any(runner.has_news for runner in handled):
            return
        chain = Chain.read(self._redis, self._namespace)
        for runner, count in handled.items():
            with self._trying(runner):
                runner.report(count, runner.check_against(chain), runner.lag(chain, self._ends_of))

    # A slow service

    def _in_turn(self, runner: Runner, work: Callable[[], T], rest: Callable[[T], object]) -> T:
        """Do some of a service's work. If it is slow, this thread does the `rest` of that service's step, and ends."""

        # Quoted, or the union would be built at every turn.
        def alone(outcome: "T | Exception", is_sound: bool) -> None:
            wait = 0.0
            try:
                if isinstance(outcome, Exception):
                    raise outcome
                if not is_sound:
                    raise SupersededError
                rest(outcome)
            except Exception as error:
                wait = runner.recover(error)
            self._away_until[runner] = time.monotonic() + wait

        return self._turns.take(runner, work, alone)

    def _commit_alone(self, runner: Runner, batch: ServiceBatch, has_effect: bool) -> None:
        if has_effect:
            runner.commit(batch)
        chain = runner.check_against(Chain.read(self._redis, self._namespace))
        runner.report(batch.messages_read, chain, runner.lag(chain, self._streams.end_offsets))

    def _go_on_without(self, runner: Runner) -> bool:
        """Commit the work of the services before a slow one. Return False if that fails, with all they handed on."""
        self._away_until[runner], self._patience = inf, 0
        self._scheduled.pop(runner, None)
        self._sitting_out.add(runner)
        with self._trying(*self._scheduled):
            self._commit()
            return True
        return False
