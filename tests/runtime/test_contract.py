"""What the runtime promises on either transport. Every test runs on Redis Streams and on Apache Kafka."""

import base64
import os
import sys
from contextlib import ExitStack
from threading import Event

import pytest
from prometheus_client import REGISTRY

from prudentials.events import codec
from prudentials.events.control import Barrier
from prudentials.events.dead_letters import LetterDecision
from prudentials.events.topics import ACTIONS, DEAD_LETTERS, JOURNAL, MARKET_TOPICS, PRICES
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.process.health import read_health
from prudentials.runtime.process.programs import running
from prudentials.runtime.progress import Chain
from prudentials.runtime.transport.topics import Outgoing
from tests.runtime.toys import Relay, Tally, eventually, note


def names(count):
    return [str(number) for number in range(count)]


def from_sequencer(number, text, epoch="a"):
    return Outgoing(JOURNAL, codec.dump(note(text)), f"sequencer/{epoch}/{number}".encode())


def sample(metric, **labels):
    return REGISTRY.get_sample_value(metric, labels) or 0


def health_of(rig, service):
    return next(health for health in read_health(rig.redis, rig.namespace) if health.service == service)


def test_messages_pass_down_the_chain_in_order_and_are_counted(rig):
    events = sample("prudentials_events_total", service="ledger")
    batches = sample("prudentials_batch_seconds_count", service="ledger")
    rig.publish(*map(note, names(150)))
    for name, kind in (("sequencer", Relay), ("estimator", Relay), ("ledger", Tally)):
        rig.start(name, kind)
    rig.publish(*map(note, names(300)[150:]))

    assert rig.seen("ledger", 300) == names(300)
    eventually(lambda: sample("prudentials_events_total", service="ledger") == events + 300)
    assert sample("prudentials_batch_seconds_count", service="ledger") > batches
    eventually(lambda: Chain.read(rig.redis, rig.namespace).backlog("sequencer") == 0)
    assert health_of(rig, "ledger").ok
    assert not health_of(rig, "alerts").ok  # it was never started


def test_a_malformed_message_becomes_a_dead_letter_and_stops_nothing(rig):
    refused = sample("prudentials_errors_total", service="sequencer", kind="refused")
    bad = {
        b"\xff not json": "It is not JSON",
        b"": "It is not JSON",
        b'{"type": "tick"}': '"type" is one of void',
        b'{"type": "void", "id": "x"}': "Field required",
        b" " * (codec.MAX_MESSAGE_BYTES + 1): "the limit is 524,288",
        codec.dump(note("refuse me")): "It asked to be refused",
    }
    rig.publish(note("before"))
    rig.topics.send(Outgoing(ACTIONS, payload) for payload in bad)
    rig.publish(note("after"))
    rig.start("sequencer", Relay)

    assert rig.seen("sequencer", 2) == ["before", "after"]
    letters = [codec.decode(DEAD_LETTERS, record.payload) for record in rig.on_topic(DEAD_LETTERS, len(bad))]
    assert [(letter.topic, letter.offset) for letter in letters] == [(ACTIONS, offset) for offset in range(1, 7)]
    for letter, (payload, reason) in zip(letters, bad.items(), strict=True):
        assert reason in letter.reason
        assert (letter.size, base64.b64decode(letter.payload_base64)) == (len(payload), payload[: 256 * 1024])
    assert [letter.reason for letter in read_dead_letters(rig.redis, rig.namespace)] == [x.reason for x in letters]
    assert sample("prudentials_errors_total", service="sequencer", kind="refused") == refused + len(bad)


def test_a_failure_in_a_service_acknowledges_nothing_until_it_is_mended(rig):
    mended = Event()

    class Faulty(Relay):
        def forward(self, name):  # by now it has written to its state
            return super().forward(name) if name != "1" or mended.is_set() else 1 / 0

    rig.publish(note(0), note(1), note(2))
    runner = rig.start("sequencer", Faulty)
    rig.seen("sequencer", 1)
    rig.on_topic(JOURNAL, 1)

    eventually(lambda: health_of(rig, "sequencer").error == "ZeroDivisionError: division by zero")
    assert not runner.health.ok
    assert rig.seen("sequencer") == ["0"]
    assert Chain.read(rig.redis, rig.namespace).offset("sequencer", ACTIONS) == 1
    assert rig.topics.end_offsets([JOURNAL, DEAD_LETTERS]) == {JOURNAL: 1, DEAD_LETTERS: 0}

    mended.set()
    assert rig.seen("sequencer", 3) == names(3)
    eventually(lambda: health_of(rig, "sequencer").ok)


def test_a_live_service_quarantines_what_it_keeps_failing_on_and_takes_it_again_when_asked(rig):
    mended = Event()

    class Faulty(Relay):
        def forward(self, name):
            return super().forward(name) if name != "1" or mended.is_set() else 1 / 0

    rig.publish(note(0), note(1), note(2))
    rig.start("sequencer", Relay)
    runner = rig.start("estimator", Faulty, quarantines=True)
    rig.start("ledger", Tally)

    assert rig.seen("ledger", 2) == rig.seen("estimator") == ["0", "2"]
    [letter] = [codec.decode(DEAD_LETTERS, record.payload) for record in rig.on_topic(DEAD_LETTERS, 1)]
    assert (letter.id, letter.kind, letter.offset) == ("estimator-1", "quarantined", 1)
    eventually(lambda: runner.health.ok)

    mended.set()
    rig.publish(LetterDecision(id="d", letter=letter.id, decision="retry", by="test", reason="Mended"))
    assert rig.seen("ledger", 3) == ["0", "2", "1"]


def test_repeats_are_dropped_and_a_stranger_on_an_inner_topic_is_refused(rig):
    stranger = Outgoing(JOURNAL, codec.dump(note("stranger")))
    rig.topics.send([*(from_sequencer(number, number) for number in (1, 2, 1, 2)), stranger, from_sequencer(3, 3)])
    rig.start("estimator", Tally)

    assert rig.seen("estimator", 3) == ["1", "2", "3"]
    [letter] = read_dead_letters(rig.redis, rig.namespace)
    assert (letter.offset, letter.reason[:30]) == (4, "Only services write to journal")


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (from_sequencer(3, "third"), "is message 3 from sequencer, but 2 never came"),
        (from_sequencer(1, "again", epoch="b"), "has lost its state"),
        (Outgoing(JOURNAL, b"{}", b"sequencer/a/2"), "cannot be read"),
    ],
    ids=["gap", "new epoch", "unreadable"],
)
def test_a_reader_stops_rather_than_skip_a_message_from_another_service(rig, message, cause):
    rig.topics.send([from_sequencer(1, "first")])
    runner = rig.start("estimator", Tally)
    rig.seen("estimator", 1)
    rig.topics.send([message])

    eventually(lambda: cause in (runner.health.error or ""))
    assert rig.seen("estimator") == ["first"]
    assert read_dead_letters(rig.redis, rig.namespace) == []


def test_input_is_not_drained_until_all_that_was_published_is_handled(rig):
    counts_when_drained = []

    class Watcher(Relay):
        def end_batch(self, flow):
            if flow.drained:
                counts_when_drained.append((self.count, flow.backlog))
            return []

    rig.publish(*(Barrier(batch="b", topic=topic, edge="end") for topic in MARKET_TOPICS), *map(note, names(96)))
    rig.start("sequencer", Watcher)

    assert eventually(lambda: counts_when_drained)[0] == (100, 100)  # and nothing downstream has taken any


def test_two_workers_of_one_service_apply_each_message_once_and_either_can_stop(rig):
    rig.start("estimator", Tally)
    with ExitStack() as first:
        rig.start("sequencer", Relay, stack=first)
        rig.publish(*map(note, names(50)))
        rig.seen("estimator", 50)
        second = rig.start("sequencer", Relay)
        for name in names(150)[50:]:
            rig.publish(note(name))
        rig.seen("estimator", 150)
    rig.publish(*map(note, names(200)[150:]))
    rig.seen("estimator", 200)
    rig.publish(Barrier(batch="b", topic=PRICES, edge="end"))

    assert rig.seen("estimator", 201) == rig.seen("sequencer") == [*names(200), "barrier"]
    assert second.health.ok


def test_a_killed_worker_loses_and_repeats_nothing(rig):
    values = rig.settings.model_dump(include={"redis_url", "namespace", "kafka"}, exclude_none=True)
    environment = os.environ | {f"PRUDENTIALS_{name.upper()}": value for name, value in values.items()}
    command = [sys.executable, "-m", "tests.runtime.toys", "sequencer"]
    rig.start("estimator", Tally)
    rig.publish(*map(note, names(600)))
    with running(command, environment) as worker:
        rig.seen("estimator", 20)
        worker.kill()
    assert len(rig.seen("sequencer")) < 600

    rig.start("sequencer", Relay)
    assert rig.seen("estimator", 600) == rig.seen("sequencer") == names(600)
