"""Faults on real Kafka and real Redis, in a live market with officers at work. `make faults` runs the long set."""

import os
import random
import tempfile
import time
from contextlib import ExitStack, nullcontext
from functools import partial
from pathlib import Path

import httpx
import pytest

from prudentials.events.actions.money_actions import LodgeDeposit
from prudentials.events.topics import CARRIES, CHAIN, DEAD_LETTERS, PUBLIC_TOPICS
from prudentials.runtime.process.health import read_health
from prudentials.runtime.progress import Chain
from prudentials.runtime.state import State
from prudentials.runtime.store import outbox_key
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.loads.holds import StoredHolds
from prudentials.state.notices.alerts import StoredAlerts
from prudentials.state.notices.notices import stored_call_notices, stored_reviews
from prudentials.state.views import Views
from prudentials_services.demo import timeline
from prudentials_services.ingest.publishing import publish_batch
from tests.faults import injections
from tests.faults.cluster import BESIDE, SERVICES, Cluster, until
from tests.faults.script import Script
from tests.faults.worker import SCHEDULER
from tests.web import PATIENT

LONG_SEEDS = [int(seed) for seed in os.environ.get("FAULT_SEEDS", "").split()]
QUIET_STEPS = 2
DOWNTIME = "downtime"  # the third step, in which the prices spike


def fault(kind, *names):
    return f"{kind.__name__} {' '.join(names)}".strip(), lambda cluster: kind(cluster, *names)


SERVER_FAULTS = [
    fault(injections.redis_restarted),
    fault(injections.redis_failed_over),
    fault(injections.redis_wiped),
    fault(injections.redis_wiped_before_it_was_archived),
    fault(injections.kafka_restarted),
]
# A broker takes ten seconds to give up on a worker, so the short set loses several at once.
SHORT = [*SERVER_FAULTS, fault(injections.killed, *SERVICES), fault(injections.frozen, "sequencer", "calls")]
LONG = [
    *SERVER_FAULTS * 2,
    *(fault(injections.killed, name) for name in SERVICES),
    *(fault(injections.frozen, name) for name in CHAIN),
]
# Without Kafka, a wipe loses what is in flight. tests/record wipes a scheduler's Redis at rest.
EMBEDDED = [
    fault(injections.redis_restarted),
    fault(injections.redis_failed_over),
    fault(injections.killed, SCHEDULER),
    fault(injections.killed, SCHEDULER, *BESIDE),
    fault(injections.frozen_and_replaced, SCHEDULER),
]


def story(states):
    """All that must not depend on faults. Times of receipt, and who an API names as the officer, are left out."""
    life = {"id", "state", "raised_at", "closed_at", "outstandings", "trading_limit", "call_amount"}
    alerts, notices = StoredAlerts(states["alerts"]), stored_call_notices(states["calls"]).every()
    return {
        "positions": list(StoredPositions(states["ledger"]).snapshot().positions),
        "notices": [(notice.model_dump(include=life), notice.amount, notice.amount_due) for notice in notices],
        "reviews": stored_reviews(states["reviews"]).every(),
        "actions": [(e.number, e.action.id, e.action.at, e.outcome.state) for e in Views.over(states).audit.entries()],
        "alerts": sorted(alert.id for alert in alerts.between(0, alerts.count) if alert.severity == "critical"),
    }


class Driver:
    """Waits only for the sequencer between steps, so that the rest of the chain is at work when a fault strikes."""

    def __init__(self, cluster):
        self.cluster, self.system, self.namespace = cluster, cluster.system, cluster.settings.namespace
        self.states = {name: State(self.system.redis, self.namespace, name) for name in CHAIN}
        self.notices_seen = set()

    def publish(self, payloads):
        """What a producer does when it gets no answer: send it again."""
        until(lambda: self.system.publisher.send(payloads) is None)

    def journalled(self, now=None):
        ends = until(lambda: self.system.topics.end_offsets(PUBLIC_TOPICS))

        def done():
            self.notices_seen |= set(self.states["calls"].table("notices").fields())
            progress, sequencer = Chain.read(self.system.redis, self.namespace), self.states["sequencer"]
            return (
                all(progress.offset("sequencer", topic) >= end for topic, end in ends.items())
                and not any(sequencer.table(name).fields() for name in ("parked", "actions", "batches"))
                and (clock := self.system.views.loads.clock()).end is not None
                and now in (None, clock.end)
                and not self.system.redis.exists(outbox_key(self.namespace, "sequencer"))
            )

        until(done)

    def drained(self):
        ends = until(lambda: self.system.topics.end_offsets(PUBLIC_TOPICS))
        until(lambda: Chain.read(self.system.redis, self.namespace).drained(ends))

    def act(self, action):
        if not isinstance(action, LodgeDeposit):
            return self.publish(list(timeline.payloads([action])))
        url = f"http://127.0.0.1:{self.cluster.api_port}/api/v1/companies/{action.company_id}/deposits"
        body = action.model_dump(include={"id", "reason", "amount"})
        answer = until(lambda: (got := httpx.post(url, json=body, **PATIENT)).status_code != 503 and got)
        assert answer.status_code in (200, 202), answer.text
        return None

    def drop(self, step):
        files = {self.cluster.folder / "drop" / f"{name}-{step.now}.csv": text for name, text in step.files.items()}
        for path, text in files.items():
            path.write_text(text)
        return list(files)

    def play_downtime(self, step):
        with injections.switched_off(self.cluster):
            self.drop(step)
            self.publish(step.inputs)
            self.cluster.set_clock(step.now)
        self.journalled(step.now)
        for action in step.actions:
            self.act(action)
            self.journalled()

    def play(self, step, strike, moment):
        """The fault strikes just after the inputs are published (0), the clock moves (1) or an officer acts (2)."""
        with ExitStack() as lasting:

            def perhaps(now):
                lasting.enter_context(strike(self.cluster) if strike and now == moment else nullcontext())

            dropped = self.drop(step)
            self.publish(step.inputs)
            perhaps(0)
            until(lambda: not any(path.exists() for path in dropped))
            self.journalled()
            self.cluster.set_clock(step.now)
            perhaps(1)
            self.journalled(step.now)
            for turn, action in enumerate(step.actions):
                self.act(action)
                perhaps(2 + turn)
                self.journalled()
            if strike:
                self.drained()


def survive(seed, faults, on_kafka=True):
    choose = random.Random(seed)
    quiet = [("none", None)] * QUIET_STEPS
    plan = [*quiet, (DOWNTIME, None), *choose.sample(faults, len(faults)), *quiet]
    script = Script(seed, len(plan), {at for at, (name, _) in enumerate(plan) if "ingest" in name}, {QUIET_STEPS})
    expected = story(script.undisturbed.states)
    replayed = story(script.replayed.states)
    assert (
        expected["notices"] and expected["reviews"] and expected["alerts"] and len(expected["actions"]) == 2 * len(plan)
    )

    with ExitStack() as stack:
        cluster = Cluster(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="faults-"))), stack, on_kafka)
        driver = Driver(cluster)
        publish_batch(cluster.system.publisher, timeline.payloads(script.history))
        driver.journalled(timeline.GO_LIVE)
        for step, (name, strike) in zip(script.steps, plan, strict=True):
            started = time.monotonic()
            if name == DOWNTIME:
                driver.play_downtime(step)
            else:
                driver.play(step, strike, 0 if step.files else choose.randrange(3))
            print(f"seed {seed}: {name}: {time.monotonic() - started:.1f} s")
        driver.drained()

        assert (found := story(driver.states)) == expected
        assert all(found[part] == replayed[part] for part in ("positions", "notices", "reviews"))
        assert len(StoredHolds(driver.states["sequencer"]).every()) == len(plan)
        assert driver.notices_seen <= {notice["id"] for notice, _, _ in expected["notices"]}
        until(lambda: all(health.ok for health in read_health(cluster.system.redis, driver.namespace)))
        assert Chain.read(cluster.system.redis, driver.namespace).services["sequencer"].dead_letters >= script.malformed
        if on_kafka:
            until(partial(topics_are_trimmed, cluster.system.topics))
        assert set(cluster.stop()) == {0}


def topics_are_trimmed(topics):
    names = [*(topic for topic in CARRIES if topic != DEAD_LETTERS), "commits"]
    return topics.start_offsets(names) == topics.end_offsets(names)


@pytest.mark.timeout(900)
@pytest.mark.skipif(bool(LONG_SEEDS), reason="The long set is running instead.")
def test_the_short_set_of_faults_changes_no_position_notice_or_action():
    survive(1, SHORT)


@pytest.mark.timeout(900)
@pytest.mark.parametrize("seed", LONG_SEEDS or [1])
def test_faults_in_a_scheduler_change_no_position_notice_or_action(seed):
    survive(seed, EMBEDDED * (4 if LONG_SEEDS else 1), on_kafka=False)


if LONG_SEEDS:

    @pytest.mark.timeout(3600)
    @pytest.mark.parametrize("seed", LONG_SEEDS)
    def test_the_long_set_of_faults_changes_no_position_notice_or_action(seed):
        survive(seed, LONG)
