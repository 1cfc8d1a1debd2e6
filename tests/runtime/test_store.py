"""The commit is all or nothing, and only the worker that loaded the latest state may make it."""

import orjson
import pytest
from redis import ResponseError

from prudentials.errors import UnavailableError
from prudentials.events.topics import ACTIONS, ENERGY, JOURNAL, NOTICES
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.progress import Progress, progress_key
from prudentials.runtime.state import State
from prudentials.runtime.store import Store, SupersededError
from prudentials.runtime.transport.streams import Streams, stream_key
from prudentials.runtime.transport.topics import Outgoing, TopicMessage
from tests.runtime.toys import Relay, Tally, eventually, note

MESSAGE = Outgoing(JOURNAL, b"\x00 any bytes", b"sequencer/a/1")


class Worker:
    def __init__(self, redis, namespace, in_redis=True):
        self.store = Store(redis, namespace, "sequencer", in_redis)
        self.progress, self.unsent = self.store.load()
        self.state = State(redis, namespace, "sequencer")

    def commit(self, messages=(), **values):
        for field, value in values.items():
            self.state.table("t").put(field, value)
        self.store.commit(self.progress, self.state, messages)


def test_puts_deletions_and_empty_values_are_stored(redis, namespace):
    worker = Worker(redis, namespace)
    worker.commit(kept=b"1", gone=b"2")
    worker.state.table("t").delete("gone")
    worker.commit(empty=b"")

    assert State(redis, namespace, "sequencer").table("t").everything() == {"empty": b"", "kept": b"1"}
    assert worker.state.table("t").pending == {}


def test_a_field_may_be_any_text(redis, namespace):
    rows = {name: name.encode() for name in ("", "12", 'a "b"\\\t\n\x00\x7f', "Énergie ⚡ 😀 \u2028")}
    Worker(redis, namespace).commit(**rows)

    assert State(redis, namespace, "sequencer").table("t").everything() == rows


def test_a_worker_that_has_been_superseded_writes_nothing(redis, namespace):
    zombie, successor = Worker(redis, namespace), Worker(redis, namespace)
    successor.commit(who=b"successor")

    with pytest.raises(SupersededError):
        zombie.commit([MESSAGE], who=b"zombie")
    assert successor.state.table("t").get("who") == b"successor"
    assert Streams(redis, namespace).end_offsets([JOURNAL]) == {JOURNAL: 0}


def test_a_commit_that_cannot_finish_does_not_start(redis, namespace):
    redis.set(stream_key(namespace, JOURNAL), "not a stream")

    with pytest.raises(ResponseError, match="journal is a string, not a stream"):
        Worker(redis, namespace).commit([MESSAGE], field=b"value")
    assert redis.keys(f"{namespace}:*") == [stream_key(namespace, JOURNAL).encode()]


def test_the_outbox_outlives_its_worker_and_only_the_latest_worker_clears_it(redis, namespace):
    zombie = Worker(redis, namespace, in_redis=False)
    zombie.commit([MESSAGE])
    successor = Worker(redis, namespace, in_redis=False)
    assert successor.unsent == [MESSAGE]

    later = Outgoing("dead-letters", b"later")
    successor.store.clear_outbox()
    successor.commit([later])
    zombie.store.clear_outbox()
    assert Worker(redis, namespace, in_redis=False).unsent == [later]


def test_state_built_on_one_transport_is_refused_by_the_other(redis, namespace):
    Worker(redis, namespace).commit()
    with pytest.raises(UnavailableError, match="was built without Kafka"):
        Worker(redis, namespace, in_redis=False)


def test_state_of_another_format_is_refused(redis, namespace):
    redis.hset(progress_key(namespace), "sequencer", orjson.dumps({"format": 999}))
    with pytest.raises(UnavailableError, match="has format 999, and this release reads format 2"):
        Worker(redis, namespace)


def test_two_writers_to_one_topic_are_numbered_apart():
    progress = Progress(in_redis=True, offsets={})
    stamps = [b"calls/a/1", b"reviews/b/1", b"calls/a/2", b"reviews/b/1", b"reviews/b/2"]
    admitted = [progress.admit("alerts", TopicMessage(NOTICES, 0, b"", stamp)) for stamp in stamps]
    assert admitted == [True, True, True, False, True]


def test_streams_are_trimmed_once_read_but_the_journal_is_kept(streams_rig):
    rig = streams_rig
    for name, kind in (("sequencer", Relay), ("estimator", Relay), ("ledger", Tally)):
        rig.start(name, kind)
    rig.publish(*map(note, range(40)))
    rig.seen("ledger", 40)

    def lengths():
        return [rig.redis.xlen(stream_key(rig.namespace, topic)) for topic in (ACTIONS, JOURNAL, ENERGY)]

    eventually(lambda: lengths() == [0, 40, 0])
    rig.publish(note("after"))
    assert rig.seen("ledger", 41)[-1] == "after"


def test_only_the_latest_hundred_dead_letters_are_listed(streams_rig):
    rig = streams_rig
    rig.topics.send([Outgoing(ACTIONS, b"bad")] * 105)
    rig.publish(note("after"))
    runner = rig.start("sequencer", Tally)

    eventually(lambda: runner.health.dead_letters == 105)
    assert [letter.offset for letter in read_dead_letters(rig.redis, rig.namespace)] == list(range(5, 105))
