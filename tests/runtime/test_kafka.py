"""What only the Kafka transport has: an outbox, consumer groups, and offsets that hold no message."""

import asyncio
from contextlib import ExitStack
from threading import Event

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic, RecordsToDelete
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment

from prudentials.errors import UnavailableError
from prudentials.events import codec
from prudentials.events.topics import ACTIONS, JOURNAL, PRICES, PUBLIC_TOPICS, SCADA
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.process.programs import free_port
from prudentials.runtime.progress import Chain
from prudentials.runtime.transport.kafka_topics import kafka_topics
from tests.runtime.toys import Relay, Tally, eventually, note


def administer(brokers, work):
    async def connected():
        admin = AIOKafkaAdminClient(bootstrap_servers=brokers)
        await admin.start()
        try:
            return await work(admin)
        finally:
            await admin.close()

    return asyncio.run(connected())


class CutOff:
    """The real topics, over a line that drops once: before a send, or before its acknowledgement."""

    def __init__(self, topics, arrives):
        self.topics, self.arrives, self.dropped = topics, arrives, False

    def __getattr__(self, name):
        return getattr(self.topics, name)

    def send(self, messages):
        if self.dropped or self.arrives:
            self.topics.send(messages)
        if not self.dropped:
            self.dropped = True
            raise UnavailableError("The line dropped.")


@pytest.mark.parametrize(("arrives", "on_journal"), [(False, 2), (True, 3)])
def test_a_committed_message_is_sent_again_until_acknowledged_and_applied_once(kafka_rig, arrives, on_journal):
    rig = kafka_rig
    rig.start("sequencer", Relay, topics=CutOff(rig.topics, arrives))
    rig.start("estimator", Tally)
    rig.publish(note("first"))
    rig.seen("estimator", 1)
    rig.publish(note("second"))

    assert rig.seen("estimator", 2) == rig.seen("sequencer") == ["first", "second"]
    assert rig.topics.end_offsets([JOURNAL]) == {JOURNAL: on_journal}
    eventually(lambda: not rig.redis.keys(f"{rig.namespace}:runtime:outbox:*"))


def topics_held(rig):
    [answer] = administer(
        rig.settings.kafka, lambda admin: admin.describe_consumer_groups([f"{rig.namespace}.sequencer"])
    )
    [group] = answer.to_object()["groups"]
    if group["state"] != "Stable" or len(group["members"]) < 2:
        return None
    assignments = [ConsumerProtocolMemberAssignment.decode(one["member_assignment"]) for one in group["members"]]
    return sorted(len(assignment.partitions()) for assignment in assignments)


def test_one_sequencer_holds_all_its_inputs_and_the_other_stands_by(kafka_rig):
    rig = kafka_rig
    runners = [rig.start("sequencer", Relay) for _ in range(2)]

    assert eventually(lambda: topics_held(rig)) == [0, len(PUBLIC_TOPICS)]
    assert all(runner.health.ok for runner in runners)


def test_faust_delivers_from_the_offset_in_redis_and_acknowledges_what_is_committed(kafka_rig, monkeypatch):
    rig = kafka_rig
    monkeypatch.delattr(type(rig.topics), "fetch")  # no reading around Faust
    with ExitStack() as first:
        rig.start("sequencer", Tally, stack=first)
        rig.publish(*map(note, range(100)))
        rig.seen("sequencer", 100)
    rig.start("sequencer", Tally)
    rig.publish(note(100))

    def acknowledged():
        group = f"{rig.namespace}.sequencer"
        offsets = administer(rig.settings.kafka, lambda admin: admin.list_consumer_group_offsets(group))
        return [found.offset for found in offsets.values()] == [101]

    assert rig.seen("sequencer", 101) == [str(number) for number in range(101)]
    eventually(acknowledged)


def test_a_producer_that_uses_transactions_does_not_leave_its_topic_undrained(kafka_rig):
    rig = kafka_rig

    async def publish():
        async with AIOKafkaProducer(bootstrap_servers=rig.settings.kafka, transactional_id=rig.namespace) as producer:
            for name in ("first", "second"):
                async with producer.transaction():
                    await producer.send(rig.topics.names[ACTIONS], codec.dump(note(name)))

    asyncio.run(publish())
    rig.start("sequencer", Tally)

    assert rig.seen("sequencer", 2) == ["first", "second"]
    eventually(lambda: Chain.read(rig.redis, rig.namespace).offset("sequencer", ACTIONS) == 4)  # and two markers


def test_input_deleted_before_it_was_read_stops_the_service(kafka_rig):
    rig = kafka_rig
    rig.publish(note("lost"), note("kept"))
    doomed = {TopicPartition(rig.topics.names[ACTIONS], 0): RecordsToDelete(1)}
    administer(rig.settings.kafka, lambda admin: admin.delete_records(doomed))
    runner = rig.start("sequencer", Tally)

    eventually(lambda: "no longer holds offset 0" in (runner.health.error or ""))
    assert rig.seen("sequencer") == []


def produce(rig, work, **options):
    async def connected():
        async with AIOKafkaProducer(bootstrap_servers=rig.settings.kafka, **options) as producer:

            async def send(name, **where):
                await producer.send_and_wait(rig.topics.names[ACTIONS], name and codec.dump(note(name)), **where)

            await work(producer, send)

    asyncio.run(connected())


def test_every_codec_is_read_and_a_message_with_no_value_is_a_dead_letter(kafka_rig):
    rig, codecs = kafka_rig, ["gzip", "snappy", "lz4", "zstd"]
    produce(rig, lambda _, send: send(None, key=b"tombstone"))
    for name in codecs:  # aiokafka compresses only what it can shorten
        produce(rig, lambda _, send, name=name: send(name * 15), compression_type=name)
    rig.start("sequencer", Tally)

    assert rig.seen("sequencer", 4) == [name * 15 for name in codecs]
    assert [letter.offset for letter in read_dead_letters(rig.redis, rig.namespace)] == [0]


def test_an_aborted_transaction_is_never_applied_and_an_open_one_does_not_hold_the_clock(kafka_rig):
    rig, drained = kafka_rig, Event()

    class Watcher(Tally):
        def end_batch(self, flow):
            if flow.drained and self.count == 1:
                drained.set()
            return []

    async def work(producer, send):
        await producer.begin_transaction()
        await send("aborted before the start")
        await producer.abort_transaction()
        async with producer.transaction():
            await send("committed")
        rig.start("sequencer", Watcher)
        await asyncio.to_thread(rig.seen, "sequencer", 1)
        await producer.begin_transaction()
        await send("aborted while it was reading")
        rig.publish(note("behind it"))
        await asyncio.sleep(0.5)
        drained.clear()
        assert await asyncio.to_thread(drained.wait, 30)
        await producer.abort_transaction()

    produce(rig, work, transactional_id=rig.namespace)

    eventually(lambda: Chain.read(rig.redis, rig.namespace).offset("sequencer", ACTIONS) == 7)  # with three markers
    assert rig.seen("sequencer") == ["committed", "behind it"]


def test_a_partition_added_to_an_input_topic_is_read_while_running_and_after_a_restart(kafka_rig):
    rig = kafka_rig
    with ExitStack() as first:
        rig.start("sequencer", Tally, stack=first)
        rig.publish(note("first"))
        rig.seen("sequencer", 1)
        more = {rig.topics.names[ACTIONS]: NewPartitions(3)}
        administer(rig.settings.kafka, lambda admin: admin.create_partitions(more))
        produce(rig, lambda _, send: send("while running", partition=2))
        rig.seen("sequencer", 2)
    for name in ("while stopped", "and another"):
        produce(rig, lambda _, send, name=name: send(name, partition=1))

    with kafka_topics(rig.settings.kafka, rig.namespace) as reopened:
        reopened.check_settings()
    runners = [rig.start("sequencer", Tally) for _ in range(2)]
    assert rig.seen("sequencer", 4) == ["first", "while running", "while stopped", "and another"]
    assert eventually(lambda: topics_held(rig)) == [0, len(PUBLIC_TOPICS)]
    assert all(runner.health.ok for runner in runners)


def test_topics_made_by_hand_are_refused_if_they_could_drop_messages(kafka, namespace):
    settings = {PRICES: {}, JOURNAL: {"retention.ms": "-1", "cleanup.policy": "compact"}, SCADA: {"retention.ms": "-1"}}
    by_hand = [NewTopic(f"{namespace}.{topic}", 1, 1, topic_configs=each) for topic, each in settings.items()]
    administer(kafka, lambda admin: admin.create_topics(by_hand))

    with kafka_topics(kafka, namespace) as topics, pytest.raises(UnavailableError) as refusal:
        topics.check_settings()
    remedy = f"On {namespace}.market.prices, set retention.ms=-1; on {namespace}.journal, set cleanup.policy=delete. "
    assert remedy in str(refusal.value)


def test_a_broker_that_is_not_there_is_named(namespace):
    brokers = f"127.0.0.1:{free_port()}"
    with pytest.raises(UnavailableError, match=f"Kafka at {brokers} failed"), kafka_topics(brokers, namespace):
        pass
