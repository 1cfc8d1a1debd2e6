"""Another team's program can follow positions and notices with only a Kafka client and a JSON parser."""

import asyncio
import json

import numpy as np
from aiokafka import AIOKafkaConsumer, TopicPartition

from prudentials.events import codec
from prudentials.events.control import Tick
from prudentials.events.matrix import pack_wholes
from prudentials.events.positions.published import Position, Positions
from prudentials.events.topics import POSITIONS
from prudentials.runtime.settings import Settings
from prudentials_services.app.running import system
from prudentials_services.ingest.publishing import publish_batch
from tests.system.test_faults import payloads, undisturbed

FIGURES = ("a", "b", "sda", "outstandings", "trading_limit", "trading_margin", "typical_accrual", "status", "complete")


async def consume(brokers, topic):
    consumer = AIOKafkaConsumer(topic, bootstrap_servers=brokers, auto_offset_reset="earliest")
    async with consumer:
        [end] = (await consumer.end_offsets([TopicPartition(topic, 0)])).values()
        return [json.loads((await consumer.getone()).value) for _ in range(end)]


def test_a_plain_consumer_learns_every_position_and_call_notice(redis_url, kafka):
    with system.started(Settings(redis_url=redis_url, kafka=kafka, replay=True)) as running:
        publish_batch(running.publisher, payloads())
        running.wait_drained(timeout=180)
        positions, notices = (
            asyncio.run(consume(kafka, f"{running.settings.namespace}.{topic}")) for topic in ("positions", "notices")
        )

    latest = {}
    for message in (each for each in positions if each["type"] == "positions"):
        columns = message["positions"]
        for row, company in enumerate(columns["company_id"]):
            latest[company] = {name: columns[name][row] for name in FIGURES}
            assert message["outstandings_cents"][row][-1] == round(columns["outstandings"][row] * 100)
    expected = undisturbed()
    assert latest == {name: each.model_dump(include=set(FIGURES)) for name, each in expected.positions.items()}

    subjects = (each["subject"] for each in notices if each["type"] == "notice")
    calls = {each["id"]: (each["state"], each["call_amount"]) for each in subjects if each["kind"] == "call_notice"}
    assert calls
    assert calls == {each.id: (each.state, each.call_amount) for each in expected.call_notices}


def run_of(companies, intervals):
    tick = Tick(opened="2025-03-02", start="2025-03-03", end="2025-03-04", at="2025-03-04")
    owing = {"a": 0, "b": -12.34, "sda": 0, "outstandings": 12.34, "accrued_liabilities": 12.34, "credit_support": 0}
    unassessed = {"trading_limit": None, "trading_margin": None, "typical_accrual": None, "status": "unassessed"}
    positions = [
        Position(company_id=f"C{number}", complete=True, opening_known=True, **owing, **unassessed)
        for number in range(companies)
    ]
    return Positions(tick=tick, positions=positions, outstandings_cents=np.full((companies, intervals), 1234))


def test_a_large_run_is_split_by_company_into_messages_that_each_stand_alone():
    messages = [json.loads(each) for each in codec.encode(run_of(1000, 288), between_services=True)]
    assert len(messages) > 1
    assert [name for each in messages for name in each["positions"]["company_id"]] == [f"C{n}" for n in range(1000)]
    assert {margin for each in messages for margin in each["positions"]["trading_margin"]} == {None}


def test_the_packed_positions_of_format_1_are_still_read():
    run = run_of(3, 2)
    packed = {
        "positions": {"terms": run.positions.company_terms.packed, "figures": pack_wholes(run.positions.figures.T)},
        "outstandings_cents": pack_wholes(run.outstandings_cents),
    }
    read = codec.decode(POSITIONS, json.dumps(json.loads(codec.dump(run)) | packed).encode())
    assert [(each.company_id, each.outstandings) for each in read.positions] == [(f"C{n}", 12.34) for n in range(3)]
    assert read.outstandings_cents.tolist() == [[1234, 1234]] * 3
