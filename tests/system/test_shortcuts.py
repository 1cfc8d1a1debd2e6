"""What is done only for speed must change nothing."""

import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.inputs.facts import Deposit, Facts
from prudentials.events.inputs.readings import Prices, Scada
from prudentials.events.matrix import pack_wholes
from prudentials.events.topics import METERING, NOTICES, POSITIONS, PRICES, SCADA
from prudentials.market_time import SLOT, day_at
from prudentials.rules.billing.periods import NOTHING, Traded
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.store import keep
from prudentials.runtime.transport.streams import Streams
from prudentials.runtime.transport.topics import Outgoing
from prudentials.state.energy.estimates import Estimates
from prudentials.state.ledger.totals import Totals
from prudentials_services.app.running import system
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.ingest.publishing import publish_batch
from tests.chain import Chain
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


def through_a_spike(between_ticks):
    """Three hours of the invented market, in which a feed stops and returns, and deposits come and go."""
    market, start = InventedMarket(), timeline.GO_LIVE + 56 * SLOT
    chain = Chain(now=start, go_live=start, grace_seconds=0).load(list(timeline.history(market, until=start)))
    for number in range(1, 37):
        chain.now = end = start + number * SLOT
        feeds = [each for each in timeline.interval(market, end) if not (isinstance(each, Prices) and 3 < number < 6)]
        if number in (28, 32):
            amount = 1e9 if number == 28 else -1e9
            feeds.append(Facts(facts=[Deposit(company_id=name, deposit=amount, at=end) for name in chain.positions]))
        between_ticks(chain).send(*feeds)
    return chain


def test_what_services_remember_from_tick_to_tick_changes_no_position_and_no_notice():
    remembering, forgetting = through_a_spike(lambda chain: chain), through_a_spike(Chain.restart)
    told = {getattr(each.subject, "cause", None) or each.subject.state for each in remembering.topics[NOTICES]}
    assert {"raised", "met", "near_limit", "breach_worsened", "stale_feed", "incomplete_position"} <= told
    for topic in (POSITIONS, NOTICES):
        assert list(map(codec.dump, remembering.topics[topic])) == list(map(codec.dump, forgetting.topics[topic]))


MICRO = st.integers(-(10**15), 10**15) | st.just(0)
DATED = st.lists(st.tuples(st.integers(1, 2**33), MICRO), max_size=2).map(tuple)
TRADED = st.builds(Traded, MICRO, MICRO, DATED, MICRO, MICRO, st.lists(st.text(max_size=3), max_size=1).map(tuple))


@given(st.dictionaries(st.text('A%d"\\é', min_size=1, max_size=3), TRADED | st.just(NOTHING)))
def test_a_days_totals_are_read_back_whatever_the_ids(totals):
    Totals(state := State()).put(1, totals)
    kept = {name: traded for name, traded in totals.items() if traded != NOTHING}
    assert Totals(state).days == {1: kept}
    some = set(list(totals)[::2])
    assert Totals(state, some).days[1] == {name: traded for name, traded in kept.items() if name in some}


def scada(ids, **more):
    block = {"type": "scada", "ids": ids, "first_interval": "2025-03-03 12:00", "minutes": 5, "mw": [[1], [2]]}
    return orjson.dumps(block | more)


@pytest.mark.parametrize("ids", [["A\nB"], ["A\nB", ""], ["A", 1], ["A", ["B"]], ["A", "A"], "AB", [], ["A", ""]])
def test_ids_that_have_been_checked_once_vouch_for_no_others(ids):
    assert codec.load(SCADA, scada(["A", "B"])).ids == ["A", "B"]
    for _ in range(2):
        with pytest.raises(RefusedError):
            codec.load(SCADA, scada(ids, mw=[[1]] * max(1, len(ids))))


def test_a_block_is_written_from_its_values_however_it_was_read():
    packed = orjson.loads(codec.dump(codec.load(SCADA, scada(["A", "B"]))))["mw"]
    block = codec.load(SCADA, scada(["A", "B"], mw=pack_wholes(np.array([[10**9], [2 * 10**9]]), blank=b"\0")))
    assert orjson.loads(codec.dump(block))["mw"] == packed
    with pytest.raises(ValueError, match="read-only"):
        block.mw[0] = 5
    assert codec.load(SCADA, codec.dump(block.model_copy(update={"mw": block.mw * 2}))).mw.tolist() == [[2], [4]]

    own = np.array([[1.0], [2.0]])
    Scada(ids=["A", "B"], first_interval="2025-03-03 12:00", minutes=5, mw=own)
    assert own.flags.writeable


def test_an_indexed_table_finds_what_was_stored_before_and_since(redis, namespace):
    redis.hset(f"{namespace}:calls:t", mapping={"old": "1", "gone": "2"})
    table = (state := State(redis, namespace, "calls")).table("t")
    table.index()
    table.put("new", b"3")
    table.delete("gone")
    keep(redis, namespace, state)
    assert [table.get(field) for field in ("old", "new", "gone", "never")] == [b"1", b"3", None, None]


def test_a_price_waits_behind_only_a_few_large_blocks_of_metering(redis, namespace):
    streams, offsets = Streams(redis, namespace), {PRICES: 0, METERING: 0}
    assert streams.read(offsets, 0) == []
    streams.send([Outgoing(METERING, bytes(200_000))] * 40)
    assert len(streams.read(offsets, 0)) == 4
    streams.send([Outgoing(PRICES, b"{}")])
    assert [record.topic for record in streams.read(offsets | {METERING: 4}, 0)] == [PRICES, *[METERING] * 4]
