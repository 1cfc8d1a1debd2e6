"""What is done only for speed must change nothing."""

import numpy as np
import pytest

from prudentials.events import codec
from prudentials.events.topics import METERING, PRICES
from prudentials.market_time import day_at
from prudentials.records.estimates import Estimates
from prudentials.runtime.settings import Settings
from prudentials.runtime.streams import Streams
from prudentials.runtime.transport import Outgoing
from prudentials_services.cli import system
from prudentials_services.ingest.publishing import publish_batch
from tests.ledger.scenario import SUNDAY, after, metering, point, prices, replay
from tests.system.test_faults import payloads


def test_a_message_handed_over_in_one_process_is_what_its_bytes_say(redis_url, monkeypatch):
    handed, decode = [], codec.decode

    def noting(topic, payload, known=None):
        handed.extend([(topic, payload, known)] if known else [])
        return decode(topic, payload, known)

    monkeypatch.setattr(codec, "decode", noting)
    with system.started(Settings(redis_url=redis_url, replay=True)) as running:
        publish_batch(running.publisher, payloads())
        running.wait_drained(timeout=60)
    assert {"facts", "tick", "energy", "positions", "notice"} <= {each.type for *_, each in handed}
    for topic, payload, message in handed:
        np.testing.assert_equal(dict(codec.load(topic, payload)), dict(message))


@pytest.mark.parametrize("sunday", [SUNDAY, "2019-03-03"], ids=["five minutes", "half-hours"])
def test_a_day_prepared_in_steps_takes_a_revision_of_its_like_day(sunday):
    chain = replay(point(), prices(100, sunday, days=14), metering(2, sunday, days=14))
    estimates, day = Estimates(chain.states["estimator"]), day_at(after(sunday, 14))
    span = estimates._holding(day).span

    def consumed():
        [(_, estimate)] = estimates.estimate(estimates.points, span)
        return np.unique(estimate.consumed_mwh.round(9)).tolist()

    for _ in range(3):
        estimates.prepare(day)
    assert consumed() == [2]
    for block in metering(3, sunday, days=14, known_at=after(sunday, 14)):
        estimates.readings.add(block)
        estimates.readings_changed(lambda: estimates.points, block.day, metering=True)
    for _ in range(30):
        estimates.prepare(day)
    assert not estimates._held[day].stale.any()
    assert consumed() == [3]


def test_a_day_with_no_points_needs_no_preparing():
    estimates, day = Estimates(replay(prices(100)).states["estimator"]), day_at(after(SUNDAY, 1))
    for _ in range(30):
        estimates.prepare(day)
    assert list(estimates.estimate(estimates.points, estimates._holding(day).span)) == []


def test_a_price_waits_behind_only_a_few_large_blocks_of_metering(redis, namespace):
    streams, offsets = Streams(redis, namespace), {PRICES: 0, METERING: 0}
    assert streams.read(offsets, 0) == []
    streams.send([Outgoing(METERING, bytes(200_000))] * 40)
    assert len(streams.read(offsets, 0)) == 4
    streams.send([Outgoing(PRICES, b"{}")])
    assert [record.topic for record in streams.read(offsets | {METERING: 4}, 0)] == [PRICES, *[METERING] * 4]
