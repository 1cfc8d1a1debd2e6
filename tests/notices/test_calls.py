import pytest
from hypothesis import given
from hypothesis import strategies as st

from prudentials.events.control import Void
from prudentials.market_time import DAY, HALF_HOUR, SLOT, instant
from prudentials.state.notices.notices import stored_call_notices
from prudentials_services.calls.service import Calls
from tests.notices.runs import Desk, at_once, position, run, tick

NOON, LATER, MIDNIGHT = "2022-06-14 12:00", "2022-06-14 15:00", "2022-06-15 00:00"


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def desk(request):
    return Desk(Calls, restarts=request.param)


def states(subjects):
    return [subject.state for subject in subjects if subject.kind == "call_notice"]


def test_a_notice_is_raised_at_the_first_interval_a_cent_over_the_limit(desk):
    (notice,) = desk(run(NOON, [999, 1000, 1000.01, 1500], daily=28.8))
    assert notice.id == "call-20220614T115500-ACME"
    assert notice.raised_at == instant("2022-06-14 11:55")
    # T is 10 days at noon, and five minutes earlier: 28.8 × (10 − 1/288) = 287.90
    assert (notice.outstandings, notice.trading_limit, notice.typical_accrual) == (1000.01, 1000, 287.9)
    assert notice.call_amount == 712.11


def test_half_hour_intervals_date_a_notice_by_the_half_hour(desk):
    (notice,) = desk(run(tick("2017-02-10 18:00", 3, HALF_HOUR), [900, 1100, 1200], daily=48))
    assert (notice.raised_at, notice.typical_accrual) == (instant("2017-02-10 17:30"), 479)  # 48 × (10 − 1/48)


@pytest.mark.parametrize(
    ("figures", "amount"), [({}, 100), ({"daily": 105}, 100), ({"daily": -10}, 1200)], ids=["none", "high", "negative"]
)
def test_the_call_always_cures_the_breach_whatever_the_typical_accrual(desk, figures, amount):
    assert desk(run(NOON, [1100], **figures))[0].call_amount == amount


def test_a_company_with_a_daily_figure_but_no_typical_accrual_is_called_for_its_excess(desk):
    (notice,) = desk(run(NOON, [1100, 1200], daily=10, typical_accrual=None))
    assert (notice.typical_accrual, notice.call_amount) == (None, 100)


def test_a_creditor_can_breach_a_negative_limit(desk):
    (notice,) = desk(run(NOON, [-300, -200, -150], support=0))
    assert (notice.outstandings, notice.trading_limit, notice.call_amount) == (-150, -200, 50)


def test_an_open_notice_keeps_its_figures_and_is_not_raised_again(desk):
    raised = desk(run(NOON, [1100]))
    assert desk(run(LATER, [500, 9000])) == []
    assert stored_call_notices(desk.state).every() == raised


def test_a_notice_is_met_once_guarantees_and_deposits_together_have_grown_by_the_call(desk):
    desk(run(NOON, [1100], sda=50))
    assert desk(run(LATER, [1000], support=1260, sda=89.99)) == []
    (met,) = desk(run("2022-06-14 16:10", [1000, 1000, 1000], support=1260, sda=90))
    assert (met.state, met.closed_at) == ("met", instant("2022-06-14 16:00"))


def test_closing_comes_before_raising_within_one_assessment(desk):
    desk(run(NOON, [1100]))
    met, raised = desk(run(LATER, [1300], sda=100))
    assert (met.state, raised.state, raised.raised_at, raised.call_amount) == ("met", "raised", instant(LATER), 300)


def test_two_notices_in_one_second_have_different_ids(desk):
    desk(run(NOON, [1100]))
    desk(run(tick(NOON, 0), [1300], sda=100))
    ids = {notice.id for notice in stored_call_notices(desk.state).every()}
    assert ids == {"call-20220614T120000-ACME", "call-20220614T120000.2-ACME"}


def test_a_notice_lapses_only_at_midnight_within_the_limit_and_complete(desk):
    desk(run(NOON, [1100]))
    assert desk(run(LATER, [10])) == []
    assert desk(run(MIDNIGHT, [10, 1000.01])) == []
    assert desk(run(tick(MIDNIGHT, 0), [10])) == []  # an action, not the day's last interval
    assert states(desk(run("2022-06-16", [10], complete=False))) == []
    lapsed, _ = desk(run("2022-06-17", [1000]))
    assert (lapsed.state, lapsed.closed_at) == ("lapsed", instant("2022-06-17"))


def test_a_breach_that_is_over_by_midnight_is_still_raised(desk):
    assert states(desk(run(MIDNIGHT, [900, 1100, 900]))) == ["raised", "lapsed"]


def test_a_notice_that_could_lapse_or_be_met_is_met(desk):
    desk(run(NOON, [1100]))
    assert states(desk(run(MIDNIGHT, [900], sda=100))) == ["met"]


def test_a_restatement_changes_no_notice(desk):
    assert desk(run(tick(NOON, 0, assess=False), [5000])) == []


def test_an_action_is_assessed_at_its_own_time(desk):
    (notice,) = desk(run(tick(NOON, 0, at=instant("2022-06-14 12:03:20")), [1100], daily=10))
    assert (notice.raised_at, notice.typical_accrual) == (instant("2022-06-14 12:03:20"), 100)


def test_each_company_is_held_to_its_own_limit(desk):
    rows = position(1100, "A"), position(1100, "B", support=5000), position(-1, "C", support=None), position(1001, "D")
    assert [notice.company_id for notice in desk(at_once(tick(NOON), *rows))] == ["A", "D"]
    assert desk(at_once(tick(LATER))) == []


def test_a_notice_carries_the_caveats_of_its_position(desk):
    assert desk(run(NOON, [1100], complete=False, gaps=["No energy for P1."]))[0].caveats == ["No energy for P1."]


def test_what_history_left_open_is_announced_once_at_going_live(desk):
    history = desk.notices(run(tick("2022-06-14", 2, history=True), [1100, 900]))
    history += desk.notices(run(tick(NOON, history=True), [1200]))
    assert [notice.history for notice in history] == [True, True, True]
    (told,) = desk.notices(run(LATER, [1300]))
    assert (told.history, told.subject.outstandings) == (False, 1200)
    assert desk(run(MIDNIGHT, [1300])) == []


def voiding(before, after, loaded_at=None):
    void = Void(id="v1", load="L1", reason="Wrong company", by="desk", loaded_at=loaded_at)
    return at_once(tick("2022-06-15 09:00", 0), after, void=void, before_void=[before])


def test_voiding_the_deposit_that_met_a_notice_reopens_it_with_its_figures(desk):
    (raised,) = desk(run(NOON, [1100]))
    desk(run(LATER, [1000], sda=100))
    (reopened,) = desk(voiding(position(1150, sda=100), position(1250), loaded_at=instant(LATER)))
    assert reopened.model_copy(update={"reopenings": []}) == raised
    assert [(why.was, why.load, why.by, why.reason) for why in reopened.reopenings] == [
        ("met", "L1", "desk", "Wrong company")
    ]
    assert states(desk(run("2022-06-15 10:00", [1000], sda=100))) == ["met"]


def test_voiding_the_credit_that_let_a_notice_lapse_reopens_it(desk):
    (raised,) = desk(run(NOON, [1100]))
    desk(run(MIDNIGHT, [900]))
    assert [notice.id for notice in desk(voiding(position(950), position(1150)))] == [raised.id]


def test_a_notice_that_would_have_lapsed_anyway_stays_closed_and_a_new_one_is_raised(desk):
    (first,) = desk(run(NOON, [1100]))
    desk(run(MIDNIGHT, [500]))  # 500 + the 200 voided is still within 1,000
    (second,) = desk(voiding(position(950), position(1150)))
    assert second.id != first.id
    assert second.call_amount == 150


def test_a_void_leaves_a_notice_met_when_other_security_covers_the_call(desk):
    desk(run(NOON, [1100]))
    desk(run(LATER, [1000], sda=100))
    assert desk(voiding(position(800, sda=200), position(900, sda=100))) == []


def test_a_load_that_came_after_the_closing_cannot_have_caused_it(desk):
    desk(run(NOON, [1100]))
    desk(run(LATER, [1000], sda=100))
    assert desk(voiding(position(500, sda=100), position(600), loaded_at=instant(MIDNIGHT))) == []


def test_a_void_never_gives_a_company_two_open_notices(desk):
    desk(run(NOON, [1100]))
    desk(run(LATER, [1300], sda=100))
    desk(voiding(position(1300, sda=100), position(1400)))
    assert states(stored_call_notices(desk.state).every()) == ["raised", "cancelled"]


@given(st.lists(st.tuples(st.integers(0, 400), st.lists(st.integers(900, 1100), min_size=1, max_size=4)), max_size=6))
def test_assessing_a_run_whole_or_an_interval_at_a_time_gives_the_same_notices(days):
    whole, singly = Desk(Calls), Desk(Calls)
    for day, (sda, owed) in enumerate(days):
        end = instant(MIDNIGHT) + day * DAY
        whole(run(end, owed, sda=sda, daily=288, days=3))
        for back, dollars in reversed(list(enumerate(reversed(owed)))):
            singly(
                run(end - back * SLOT, [dollars], sda=sda, daily=288, days=3 - back / 288, typical_accrual=864 - back)
            )
    assert stored_call_notices(whole.state).every() == stored_call_notices(singly.state).every()
