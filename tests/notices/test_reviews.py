import pytest

from prudentials.events.inputs.facts import Parameter
from prudentials.market_time import DAY, instant
from prudentials.state.notices.notices import stored_reviews
from prudentials_services.reviews.service import Reviews
from tests.notices.runs import Desk, at_once, position, tick

FIRST = instant("2022-06-01")


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def desk(request):
    return Desk(Reviews, restarts=request.param)


def end_days(desk, outstandings, first=0, history=False, parameters=(), **figures):
    ticks = [tick(FIRST + (first + day) * DAY, history=history) for day in range(len(outstandings))]
    return [
        review
        for when, owed in zip(ticks, outstandings, strict=True)
        for review in desk(at_once(when, position(owed, **figures), parameters=list(parameters)))
        if review.kind == "review"
    ]


def test_a_review_needs_21_records_and_proposes_their_mean_rounded_up(desk):
    figures = {"support": 200_000, "pm": 40_000, "osl": 160_000}
    assert end_days(desk, [300_000] * 20, **figures) == []
    (review,) = end_days(desk, [300_021], first=20, **figures)
    assert (review.id, review.triggered_at) == ("review-20220621T000000-ACME", instant("2022-06-21"))
    assert (review.average_accrued_liabilities, review.credit_support) == (300_001, 200_000)
    assert (review.proposed_osl, review.proposed_mcl) == (301_000, 400_000)  # 301,000 + 40,000, up to $100,000


def test_a_review_never_proposes_less_than_the_limits_in_force(desk):
    (review,) = end_days(desk, [50_000] * 21, support=10_000, osl=120_000, pm=21_000)
    assert (review.proposed_osl, review.proposed_mcl) == (50_000, 150_000)  # 141,000, up to $10,000


def test_the_mean_is_of_the_latest_21_and_is_compared_to_the_cent(desk):
    assert end_days(desk, [0] * 100 + [1200] * 20 + [1200.10]) == []  # 1,200.0048
    (review,) = end_days(desk, [1200.01], first=121)  # 1,200.0052
    assert review.average_accrued_liabilities == 1200.01


def test_deposits_do_not_reduce_accrued_liabilities(desk):
    (review,) = end_days(desk, [100] * 21, sda=1500)
    assert review.average_accrued_liabilities == 1600


def test_only_the_assessment_at_midnight_is_recorded(desk):
    for day in range(21):
        end = FIRST + day * DAY
        for other in (tick(end - 300), tick(end, 0), tick(end, 0, assess=False)):
            assert desk(at_once(other, position(1e9))) == []
        assert desk(at_once(tick(end), position(1200))) == []


def test_a_review_stays_frozen_then_lapses_and_can_be_triggered_again(desk):
    (first,) = end_days(desk, [1300] * 21 + [1510] * 3)
    assert stored_reviews(desk.state).every() == [first]
    (lapsed,) = end_days(desk, [1300], first=24, support=1330)  # (18 × 1,300 + 3 × 1,510) ÷ 21 = 1,330
    assert (lapsed.state, lapsed.closed_at, lapsed.average_accrued_liabilities) == ("lapsed", FIRST + 24 * DAY, 1300)
    end_days(desk, [1300], first=25)
    assert [review.state for review in stored_reviews(desk.state).every()] == ["lapsed", "open"]


def test_an_unassessed_company_is_recorded_but_not_reviewed_until_it_has_support(desk):
    assert end_days(desk, [5000] * 25, support=None) == []
    assert [review.proposed_mcl for review in end_days(desk, [5000], first=25)] == [10_000]  # 5,000 + PM of 200


def test_overrides_change_the_number_of_days_and_the_rounding(desk):
    overrides = [Parameter(parameter="review_days", value=2), Parameter(parameter="osl_step", value=500)]
    (review,) = end_days(desk, [1200, 1400], parameters=overrides)
    assert (review.average_accrued_liabilities, review.proposed_osl) == (1300, 1500)


def test_history_fills_the_record_and_its_open_review_is_announced_at_going_live(desk):
    (review,) = end_days(desk, [1300] * 21, history=True)
    (told,) = desk.notices(at_once(tick("2022-06-21 12:00"), position(1300)))
    assert (told.subject, told.history) == (review, False)
