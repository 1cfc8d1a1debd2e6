import numpy as np
import pytest

from prudentials.events.control import Barrier, Problem, Receipt, Tick, Void
from prudentials.events.inputs.facts import Deposit, Facts
from prudentials.events.inputs.readings import Metering, Prices, Scada
from prudentials.events.topics import CREDIT, MARKET_TOPICS, METERING, PRICES
from prudentials.market_time import instant, show_time
from prudentials.runtime.service import TopicLag
from prudentials_services.sequencer.service import METERING_WINDOW
from tests.chain import Chain


def prices(first, count=1, region="NSW1", minutes=5, **more):
    return Prices(ids=[region], first_interval=first, minutes=minutes, rrp=[[100] * count], **more)


def scada(first, count=1):
    return Scada(ids=["UNIT"], first_interval=first, minutes=5, mw=[[50] * count])


def metering(mwh, **more):
    return Metering(ids=["P"], first_interval="2025-03-03 11:00", minutes=5, consumed_mwh=[[mwh, mwh]], **more)


def deposits(*rows, **more):
    return Facts(facts=[Deposit(company_id="A", deposit=1, at="2025-03-01", **row) for row in rows or [{}]], **more)


def void(load, **more):
    return Void(**{"id": "v1", "load": load, "reason": "wrong file", "by": "officer"} | more)


def barriers(edge, topics=MARKET_TOPICS, batch="files/1"):
    return [Barrier(batch=batch, topic=topic, edge=edge) for topic in topics]


def story(messages):
    """Ticks as the times of day that they span, and everything else by its type."""
    return [f"{show_time(m.start)[11:]}-{show_time(m.end)[11:]}" if isinstance(m, Tick) else m.type for m in messages]


@pytest.fixture
def replay():
    return Chain(["sequencer"])


@pytest.fixture
def live():
    """Live since 12:00, with prices and SCADA up to then, and an empty journal."""
    chain = Chain(["sequencer"], now="2025-03-03 12:00")
    chain.load([prices("2025-03-03 11:00", 13), scada("2025-03-03 11:00", 13)])
    chain.journal.clear()
    return chain


def test_a_replay_ticks_a_day_at_a_time_from_the_first_price_to_the_last(replay):
    replay.replay([prices("2025-03-05 00:05", 12), prices("2025-03-03 23:05", 12)])
    assert story(replay.ticks) == ["23:00-00:00", "00:00-00:00", "00:00-01:00"]
    assert all(tick.history and tick.assess and tick.opened == instant("2025-03-03 23:00") for tick in replay.ticks)


def test_a_replay_waits_for_the_end_of_every_topic(replay):
    replay.send(*barriers("begin"), prices("2025-03-03 00:05"), *barriers("end", MARKET_TOPICS[:3]))
    assert not replay.ticks
    assert story(replay.restart().send(*barriers("end", [METERING])).ticks) == ["00:00-00:05"]


def test_a_replay_longer_than_one_commit_runs_to_its_end(replay):
    replay.replay([prices("2025-01-01 00:05")], until="2026-01-01")
    assert len(replay.ticks) == 365


@pytest.mark.parametrize(("known", "cut"), [("00:30", "00:25"), ("00:31", "00:30")])
def test_a_fact_enters_just_before_the_first_assessment_at_which_it_is_known(replay, known, cut):
    replay.replay([deposits({}, {"known_at": f"2025-03-03 {known}"}), prices("2025-03-03 00:05", 12)])
    assert story(replay.journal) == ["facts", "prices", f"00:00-{cut}", "facts", f"{cut}-01:00"]


def test_a_replay_to_the_middle_of_an_interval_takes_what_was_known_by_then(replay):
    facts = deposits({"known_at": "2025-03-03 00:11"}, {"known_at": "2025-03-03 00:13"})
    replay.replay([facts, prices("2025-03-03 00:05", 12)], until="2025-03-03 00:12")
    assert story(replay.journal) == ["prices", "00:00-00:10", "facts", "00:10-00:10"]
    assert (replay.ticks[-1].at, replay.ticks[-1].assess) == (instant("2025-03-03 00:12"), False)


def test_a_half_hour_is_priced_by_a_trading_price_or_all_six_dispatch_prices(replay):
    # Dispatch prices from 00:10 to 01:10 fill only the half-hour that ends at 01:00.
    assert story(replay.replay([prices("2019-03-03 00:10", 13)]).ticks) == ["00:30-01:00"]
    assert story(replay.replay([prices("2019-03-03 01:30", minutes=30)]).ticks[1:]) == ["01:00-01:30"]


def test_an_interval_closes_once_it_has_ended_and_its_feeds_are_in(live):
    live.send(prices("2025-03-03 12:05")).wait_until("2025-03-03 12:05:10")
    assert not live.ticks
    live.send(scada("2025-03-03 12:05"), flow=TopicLag(drained=False))
    assert story(live.ticks) == ["12:00-12:05"]
    assert not live.ticks[0].history and not live.ticks[0].missing_feeds


def test_early_feeds_wait_for_the_interval_to_end(live):
    live.send(prices("2025-03-03 12:05"), scada("2025-03-03 12:05")).wait_until("2025-03-03 12:04:59")
    assert not live.ticks
    assert story(live.wait_until("2025-03-03 12:05").ticks) == ["12:00-12:05"]


def test_after_the_grace_period_the_tick_names_what_is_missing_unless_input_is_waiting(live):
    live.send(prices("2025-03-03 12:05")).now = instant("2025-03-03 12:07")
    assert not live.send(flow=TopicLag(drained=False)).ticks
    assert [tick.missing_feeds for tick in live.send().ticks] == [["scada"]]


def test_a_silent_feed_is_awaited_once_and_named_until_it_returns(live):
    live.send(prices("2025-03-03 12:05", 2)).wait_until("2025-03-03 12:07").wait_until("2025-03-03 12:10")
    live.restart().send(scada("2025-03-03 12:10"))
    assert story(live.ticks) == ["12:00-12:05", "12:05-12:10", "12:10-12:10"]
    assert [tick.missing_feeds for tick in live.ticks] == [["scada"], ["scada"], []]


def test_scada_is_in_for_each_interval_that_any_unit_has_a_reading_for(live):
    mw = [[None, None, 50], [0, None, None]]
    live.send(
        prices("2025-03-03 12:05", 3), Scada(ids=["UNIT", "B"], first_interval="2025-03-03 12:05", minutes=5, mw=mw)
    )
    missing = [live.wait_until(f"2025-03-03 12:{at}").journal[-1].missing_feeds for at in ("09", "14", "19")]
    assert missing == [[], ["scada"], []]


def test_a_late_fact_restates_positions_without_assessing(live):
    live.wait_until("2025-03-03 12:01").send(deposits())
    assert [(tick.at, tick.assess) for tick in live.ticks] == [(instant("2025-03-03 12:01"), False)]


def test_an_earlier_price_moves_the_opening_back(live):
    assert live.send(prices("2025-03-01 00:05")).ticks[-1].opened == instant("2025-03-01")


def test_history_is_cut_at_the_go_live_time():
    chain = Chain(["sequencer"], now="2025-03-03 12:00", go_live="2025-03-03 11:30")
    chain.load([prices("2025-03-03 11:05", 12)])
    assert story(chain.ticks) == ["11:00-11:25", "11:25-12:00"]
    assert [tick.history for tick in chain.ticks] == [True, False]


def test_going_live_does_not_wait_for_the_next_interval():
    chain = Chain(["sequencer"], now="2025-03-03 12:03").load([prices("2025-03-03 11:05", 12)])
    assert story(chain.ticks) == ["11:00-12:00", "12:00-12:00"]
    assert [tick.history for tick in chain.ticks] == [True, False]


def test_the_clock_waits_where_old_history_stops_and_says_so():
    chain = Chain(["sequencer"], now="2025-03-03 12:00").load([prices("2025-02-01 00:05", 288)])
    assert chain.ticks[-1].end == instant("2025-02-02")
    assert [problem.kind for problem in chain.problems] == ["not_live"]
    chain.restart().load([prices("2025-03-03 12:00")])
    assert (chain.ticks[-1].end, chain.ticks[-1].history, chain.problems) == (chain.now, False, [])


def test_a_repeat_keeps_its_first_receipt_even_under_a_new_name(live):
    live.send(deposits(load="L", source="a.csv")).restart().wait_until("2025-03-03 12:01")
    live.send(deposits(load="L", source="copy of a.csv"))
    assert story(live.journal).count("facts") == 1


def test_files_of_one_batch_are_received_together_and_before_the_next_batch(live):
    live.send(*barriers("begin"), deposits(load="1")).wait_until("2025-03-03 12:00:09")
    live.send(deposits(load="2"), *barriers("end")).load([deposits(load="3")]).load([deposits(load="4")])
    first, second, third, fourth = (m.received_at for m in live.journal if isinstance(m, Facts))
    assert first == second < third < fourth


def test_a_load_holds_a_live_clock_briefly_and_never_for_metering(live):
    live.wait_until("2025-03-03 12:05").send(*barriers("begin"), prices("2025-03-03 12:05"), scada("2025-03-03 12:05"))
    assert not live.ticks
    assert story(live.send(*barriers("end", MARKET_TOPICS[:3])).ticks) == ["12:00-12:05"]


def test_a_load_whose_publisher_died_frees_the_clock_and_is_reported_until_it_is_loaded_again(live):
    live.wait_until("2025-03-03 12:05").send(*barriers("begin"), prices("2025-03-03 12:05"), scada("2025-03-03 12:05"))
    assert story(live.wait_until("2025-03-03 12:05:31").ticks) == ["12:00-12:05"]
    assert [problem.kind for problem in live.wait_until("2025-03-03 12:06:01").problems] == ["unfinished_load"]
    assert not live.send(*barriers("begin", batch="files/2"), *barriers("end", batch="files/2")).problems


def test_metering_waits_for_the_ledger_while_prices_go_ahead(live):
    live.now = instant("2025-03-03 12:05")
    blocks = [metering(mwh) for mwh in range(METERING_WINDOW + 3)]
    live.send(*blocks, prices("2025-03-03 12:05"), scada("2025-03-03 12:05"), flow=TopicLag(backlog=METERING_WINDOW))
    assert story(live.journal) == ["metering"] * METERING_WINDOW + ["prices", "scada", "12:00-12:05"]
    live.journal.clear()
    assert story(live.restart().send().journal) == ["metering"] * 3 + ["12:05-12:05"]


def test_a_void_acts_once_and_is_followed_by_its_own_assessment(live):
    live.send(deposits(load="L")).wait_until("2025-03-03 12:02").journal.clear()
    live.send(void("L"), void("L"))
    assert story(live.journal) == ["12:00-12:00", "void", "decided", "12:00-12:00"]
    assert (live.journal[1].at, live.journal[1].loaded_at) == (live.now, instant("2025-03-03 12:00"))
    assert [(tick.at, tick.assess) for tick in live.ticks] == [(live.now, False), (live.now, True)]


def test_voided_rows_that_were_not_yet_known_never_enter(live):
    soon = "2025-03-03 12:03"
    live.send(deposits({"known_at": soon, "line": 2}, {"known_at": soon, "line": 3}, load="L"))
    live.send(metering(1, known_at=soon, lines=[[2, 3]], load="L"), void("L", lines=[2])).journal.clear()
    facts, block, _ = live.restart().wait_until(soon).journal
    assert [fact.line for fact in facts.facts] == [3]
    np.testing.assert_equal(block.consumed_mwh, [[np.nan, 1]])


def test_voiding_a_load_withdraws_its_problems_and_its_later_messages(live):
    live.send(Receipt(load="L", source="a.csv", problems=[Problem(kind="gap", message="A day is missing.")]))
    assert len(live.problems) == 1
    live.send(void("L")).journal.clear()
    assert not live.problems and not live.send(deposits(load="L")).journal


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (prices("2015-03-03 12:00"), "Check the year"),
        (scada("2052-03-03 12:00"), "Check the year"),
    ],
)
def test_a_message_that_cannot_be_right_is_refused_and_changes_nothing(live, message, reason):
    live.send(message)
    assert reason in live.refused[0][1]
    assert not live.journal


def test_a_void_of_no_load_is_refused_and_assesses_nobody(live):
    (decided,) = live.send(void("nothing")).journal
    assert decided.outcome.state == "refused" and "no load nothing" in decided.outcome.message


def test_a_repeated_barrier_does_not_hold_the_clock_again(replay):
    replay.send(*barriers("begin"), *barriers("end"), *barriers("begin", [CREDIT, PRICES]), prices("2025-03-03 00:05"))
    assert story(replay.ticks) == ["00:00-00:05"]
