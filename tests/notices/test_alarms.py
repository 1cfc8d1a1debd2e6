import pytest

from prudentials.events.positions.news import Departed
from prudentials.market_time import instant
from prudentials.state.notices.notices import stored_alarms, stored_call_notices
from prudentials_services.calls.service import Calls
from tests.notices.runs import Desk, run, tick

NOON, LATER, MIDNIGHT = "2022-06-14 12:00", "2022-06-14 15:00", "2022-06-15 00:00"


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def desk(request):
    return Desk(Calls, restarts=request.param)


def test_an_unassessed_debt_raises_one_alarm_and_no_notice(desk):
    (alarm,) = desk(run(NOON, [-5, 0, 0.01, 9000], support=None))
    assert (alarm.cause, alarm.raised_at) == ("unassessed_debt", instant("2022-06-14 11:55"))
    assert "ACME owes $0.01" in alarm.message
    assert desk(run(LATER, [10_000], support=None)) == []
    assert stored_call_notices(desk.state).every() == []


def test_a_balance_that_hovers_about_zero_is_cleared_only_at_midnight(desk):
    for time, owed in [(NOON, 1), ("2022-06-14 12:05", -1), ("2022-06-14 12:10", 1), (MIDNIGHT, 0)]:
        desk(run(time, [owed], support=None))
    assert [(alarm.raised_at, alarm.closed_at) for alarm in stored_alarms(desk.state).every()] == [
        (instant(NOON), instant(MIDNIGHT))
    ]


def test_setting_limits_clears_an_unassessed_debt_at_once(desk):
    desk(run(NOON, [500], support=None))
    assert [alarm.state for alarm in desk(run(LATER, [500]))] == ["cleared"]


def test_an_incomplete_position_is_alarmed_with_its_reason_until_it_is_complete(desk):
    gap = {"complete": False, "gaps": ["No energy for P1."]}
    assert "No energy for P1." in desk(run(NOON, [1], **gap))[0].message
    assert desk(run(LATER, [1], **gap)) == []
    assert [alarm.state for alarm in desk(run(MIDNIGHT, [1]))] == ["cleared"]


def test_each_stale_feed_is_alarmed_once_however_the_tick_is_split_and_cleared_when_it_returns(desk):
    stale = tick(NOON, missing_feeds=["prices SA1", "scada"])
    assert [alarm.feed for alarm in desk(run(stale, [1]))] == ["prices SA1", "scada"]
    assert desk(run(stale, [1], company="OTHER")) == []
    (cleared,) = desk(run(tick(NOON, 0, assess=False, missing_feeds=["scada"]), [1]))
    assert (cleared.feed, cleared.state) == ("prices SA1", "cleared")


def test_an_alarm_from_history_is_announced_at_going_live(desk):
    assert desk.notices(run(tick(NOON, history=True), [5], support=None))[0].history
    assert [notice.history for notice in desk.notices(run(LATER, [5], support=None))] == [False]


def test_an_alarm_clears_when_its_company_is_withdrawn(desk):
    desk(run(NOON, [5], support=None))
    assert desk(run(LATER, [1], company="OTHER")) == []
    (cleared,) = desk(Departed(tick=tick(LATER, 0), companies=["ACME"]))
    assert (cleared.raised_at, cleared.state) == (instant(NOON), "cleared")
