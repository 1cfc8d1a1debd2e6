"""What only the Kafka transport has: an outbox, consumer groups, and offsets that hold no message."""

import asyncio
from contextlib import ExitStack

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment

from prudentials.errors import UnavailableError
from prudentials.events import codec
from prudentials.events.topics import ACTIONS, JOURNAL, PUBLIC_TOPICS
from prudentials.runtime.kafka_topics import kafka_topics
from prudentials.runtime.programs import free_port
from prudentials.runtime.progress import Chain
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


def test_one_sequencer_holds_all_its_inputs_and_the_other_stands_by(kafka_rig):
    rig = kafka_rig
    runners = [rig.start("sequencer", Relay) for _ in range(2)]

    def topics_held():
        [answer] = administer(
            rig.settings.kafka, lambda admin: admin.describe_consumer_groups([f"{rig.namespace}.sequencer"])
        )
        [group] = answer.to_object()["groups"]
        if group["state"] != "Stable" or len(group["members"]) < 2:
            return None
        assignments = [ConsumerProtocolMemberAssignment.decode(one["member_assignment"]) for one in group["members"]]
        return sorted(len(assignment.partitions()) for assignment in assignments)

    assert eventually(topics_held) == [0, len(PUBLIC_TOPICS)]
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


def test_a_topic_with_several_partitions_is_refused(kafka, namespace):
    administer(kafka, lambda admin: admin.create_topics([NewTopic(f"{namespace}.{JOURNAL}", 3, 1)]))
    with pytest.raises(UnavailableError, match="journal has 3 partitions"), kafka_topics(kafka, namespace):
        pass


def test_a_broker_that_is_not_there_is_named(namespace):
    brokers = f"127.0.0.1:{free_port()}"
    with pytest.raises(UnavailableError, match=f"Kafka at {brokers} failed"), kafka_topics(brokers, namespace):
        pass
