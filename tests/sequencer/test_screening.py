"""What is held as implausible, and what must not be."""

import random

import numpy as np
import pytest

from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials.events.inputs.readings import FIRM, Channel, Metering, Prices, Scada
from prudentials.market_time import DAY, HOUR, instant, iso
from prudentials.state.loads.feeds import interval_feeds
from prudentials.state.loads.holds import StoredHolds
from tests.chain import Chain
from tests.ledger.scenario import SUNDAY, after, demand, messages, metering, point, prices, scada
from tests.sequencer.test_sequencer import void

NOW = "2024-03-10"  # a week after SUNDAY
SHAPE = 1 + 0.5 * np.sin(np.arange(288) / 288 * 2 * np.pi)
A_WEEK = 7 * 288 * 100 * 1.1  # 1 MWh an interval, on average, at $100


def history():
    return messages(point(), prices(100, days=7), metering(SHAPE, days=7))


@pytest.fixture
def live():
    return Chain(now=NOW).load(history())


def holds(chain):
    return StoredHolds(chain.states["sequencer"]).every()


def kinds(chain):
    return [hold.kind for hold in holds(chain)]


def release(load="L"):
    return ReleaseLoad(id=f"release-{load}", load=load, by="officer", reason="Checked with the sender")


def price(first, *rrp, **more):
    return Prices(ids=["NSW1"], first_interval=first, minutes=5, rrp=[list(rrp)], **{"load": "L"} | more)


def owed(chain):
    return pytest.approx(chain.position("X").outstandings, abs=0.01)


@pytest.mark.parametrize(("rrp", "why"), [(-1000.01, "below the floor of"), (30_000, "far above the cap of $16,600")])
def test_an_impossible_price_is_held_with_its_line_and_the_rest_of_its_block_counts(live, rrp, why):
    live.load([price("2024-03-09 23:55", rrp, 200, source="p.csv", lines=[[2, 3]])])
    (problem,) = live.problems
    assert problem.message.startswith("p.csv line 2: the price for NSW1 at 2024-03-09 23:55 is")
    assert why in problem.message
    assert owed(live) == A_WEEK + 100 * SHAPE[-1] * 1.1
    assert [alarm.cause for alarm in live.alarms if alarm.is_open and alarm.about == "L"] == ["held_data"]
    live.restart().send(release())
    assert owed(live) == A_WEEK + (100 * SHAPE[-1] + (rrp - 100) * SHAPE[-2]) * 1.1
    assert not live.problems and not [alarm for alarm in live.alarms if alarm.is_open and alarm.about == "L"]


def test_the_floor_the_cap_and_negative_demand_pass(live):
    assert not holds(live.load([price("2024-03-09 23:55", -1000, 16_600), *demand(-232, "2024-03-09")]))


@pytest.mark.parametrize(
    ("first", "kind"),
    [
        ("2023-03-09 12:00", "time"),
        ("2024-02-09 12:00", "time"),
        ("2025-03-09 12:00", "future"),
        ("2024-03-10 01:00", "future"),
    ],
)
def test_a_mistyped_time_moves_neither_the_opening_nor_a_feed(live, first, kind):
    before = live.position("X"), interval_feeds(live.states["sequencer"], None)
    assert kinds(live.load([price(first, 100)])) == [kind]
    assert (live.position("X"), interval_feeds(live.states["sequencer"], None)) == before


def test_a_price_released_a_year_early_does_not_hide_a_stale_feed(live):
    live.load([price("2025-03-09 12:00", 100)]).send(release())
    assert [iso(feed.latest)[:10] for feed in interval_feeds(live.states["sequencer"], None)] == [NOW]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("year", [2023, 2025])
def test_a_replay_holds_stray_times_in_any_order(year, seed):
    stray = f"{year}-03-05"
    inputs = [*history(), price(f"{stray} 12:00", 100), *metering(1, stray, load="M"), *scada("U", 5, stray, load="S")]
    random.Random(seed).shuffle(inputs)
    chain = Chain().replay(inputs)
    assert (chain.ticks[-1].opened, chain.ticks[-1].end) == (instant(SUNDAY), instant(NOW))
    assert sorted(hold.load for hold in holds(chain)) == ["L", "M", "S"]


def test_a_replay_asked_for_a_time_runs_to_it_although_most_prices_are_of_another_year():
    chain = Chain().replay([*history(), *prices(100, "2025-03-05")], until="2025-03-06")
    assert not holds(chain)


def test_months_of_earlier_history_pass_when_they_reach_the_opening(live):
    live.load([*prices(100, "2023-12-04", days=90)])
    assert not holds(live) and live.ticks[-1].opened == instant("2023-12-04")


def test_estimates_of_metering_may_run_ahead_but_actuals_may_not(live):
    assert not holds(live.load(metering(SHAPE, "2024-03-20", quality="mdp_estimate")))
    assert kinds(live.load(metering(SHAPE, "2024-03-20"))) == ["future"]


@pytest.mark.parametrize(("factor", "why"), [(1000, "a thousand times"), (0.001, "a thousandth of")])
@pytest.mark.parametrize("restart", [False, True])
def test_metering_in_the_wrong_unit_is_held_and_the_earlier_figure_stands(live, factor, why, restart):
    (live.restart() if restart else live).load(metering(SHAPE * factor, "2024-03-09", load="L"))
    assert why in live.problems[0].message
    assert owed(live) == A_WEEK


@pytest.mark.parametrize("wrong_day", [0, 3, 6])
def test_a_replay_holds_the_day_that_is_unlike_the_others_wherever_it_lies(wrong_day):
    days = [metering(SHAPE * (1000 if day == wrong_day else 1), iso(after(SUNDAY, day)))[0] for day in range(7)]
    (hold,) = holds(Chain().replay(messages(point(), prices(100, days=7), days)))
    assert f"at {iso(after(SUNDAY, wrong_day))[:10]} 00:05" in hold.reason


def test_one_wrong_value_is_held_alone(live):
    mwh = np.where(np.arange(288) == 100, 1000, 2) * SHAPE
    live.load(metering(mwh, "2024-03-09"))
    assert kinds(live) == ["metering"]
    assert owed(live) == A_WEEK + (288 - SHAPE[100]) * 110


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        pytest.param([], {"consumed": 300 * SHAPE}, id="a new large customer"),
        pytest.param([{"consumed": 0}], {"consumed": 300 * SHAPE}, id="a site that had consumed nothing"),
        pytest.param([{"consumed": 0.001 * SHAPE}], {"consumed": 40 * SHAPE}, id="a site that is first energised"),
        pytest.param([{"consumed": SHAPE}], {"consumed": 50 * SHAPE}, id="a site that grows fifty times"),
        pytest.param([{"consumed": 30 * SHAPE}], {"consumed": 0}, id="a shutdown"),
        pytest.param([{"consumed": 0.02, "sent_out": 20 * SHAPE}], {"consumed": 20}, id="a day of pumping"),
        pytest.param([{"consumed": 20, "sent_out": 20 * SHAPE}], {"consumed": 0.02}, id="a day with no pumping"),
        pytest.param([{"consumed": 0.02}], {"consumed": 0, "sent_out": 20}, id="a peaking unit that starts"),
    ],
)
def test_a_real_change_in_metering_passes(live, earlier, later):
    live.load([block for values in earlier for block in metering(day=SUNDAY, days=5, point="Q", **values)])
    assert not holds(live.load(metering(day="2024-03-09", point="Q", **later)))


def test_once_a_step_is_released_the_days_after_it_pass(live):
    live.load(metering(1000 * SHAPE, "2024-03-09", load="L")).send(release()).wait_until("2024-03-11")
    assert not holds(live.restart().load(metering(1000 * SHAPE, NOW)))


def test_a_voided_history_is_no_longer_a_reason_to_hold(live):
    live.load(metering(1000 * SHAPE, days=3, point="Q", load="kwh")).send(void("kwh"))
    assert not holds(live.load(metering(SHAPE, days=3, point="Q")))


def nem12(mwh, updated, load):
    shape = (1, 288)
    matrices = {
        "mwh": np.full(shape, mwh),
        "qualities": np.ones(shape, int),
        "versions": np.full(shape, instant(updated)),
    }
    return Channel(ids=["P"], suffix="E1", first_interval="2024-03-09 00:05", minutes=5, load=load, **matrices)


@pytest.mark.parametrize("released", [False, True])
def test_an_update_time_in_the_future_is_held_and_never_blocks_its_correction(live, released):
    live.load([nem12(5.0, "2042-03-10", "L")])
    assert "update time of 2042-03-10 00:00" in live.problems[0].message and owed(live) == A_WEEK
    if released:
        assert owed(live.send(release())) == A_WEEK + 4 * 288 * 110
    live.wait_until(instant(NOW) + 60).load([nem12(2.0, iso(instant(NOW) + 30), "correction")])
    assert owed(live) == A_WEEK + 288 * 110


def test_a_replay_holds_an_update_time_that_is_still_to_come():
    chain = Chain().replay(messages(point(), prices(100, days=7), [nem12(5.0, "2092-03-10", "L")]))
    assert kinds(chain) == ["update_time"]


def test_a_firm_price_is_held_only_for_its_own_time_of_change(live):
    for changed, held in ((instant(NOW) + HOUR, []), (instant(NOW) + DAY, ["update_time"])):
        assert kinds(live.load([price(NOW, 50, versions=[[FIRM + changed]])])) == held


def test_scada_that_carries_on_into_the_next_hours_passes_up_to_a_break(live):
    mw = [[5] * 24 + [None] * 12 + [5]]
    (hold,) = holds(live.load([Scada(ids=["U"], first_interval="2024-03-10 00:05", minutes=5, mw=mw)]))
    assert "at 2024-03-10 03:05 was in the future" in hold.reason


def test_a_day_of_metering_that_has_begun_is_not_in_the_future(live):
    day = Metering(ids=["P"], first_interval="2024-03-11", minutes=1440, consumed_mwh=[[288]])
    assert not holds(live.load([day]))
