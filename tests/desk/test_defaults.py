import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prudentials.events.actions.call_actions import CureDefault, DefaultOnNotice, SettlePrompt, Suspend
from prudentials.events.actions.money_actions import DefaultOnPayment, DeregisterReallocation, DrawGuarantee
from prudentials.events.inputs.facts import Guarantee
from prudentials.rules.notices.defaults import share_shortfall, shortfalls
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.ledger.totals import Totals
from tests.desk.market import OPENED, Market, reallocation
from tests.ledger.scenario import metering, point

LATE = "2024-06-05 12:00"  # 1,008 intervals are $110,880


def in_default(*more, **settings):
    market = Market(*more, **settings)
    market.issue()
    assert market.wait_until(LATE).do(DefaultOnNotice, notice_id=market.notice.id).state == "accepted"
    return market


def generators(days=6):
    return [
        point("generator", point_id="A", company_id="GA"),
        point("generator", point_id="B", company_id="GB"),
        metering(0, OPENED, days, point="A", sent_out=0.75),
        metering(0, OPENED, days, point="B", sent_out=0.25),
    ]


def shortfalls_in(market):
    ledger = market.states["ledger"]
    periods_of = CreditFacts().read(ledger).periods_by_id(Totals(ledger), market.ticks[-1])
    return shortfalls(market.x, market.positions, periods_of, market.ticks[-1].at)


def test_a_default_needs_an_issued_notice_whose_deadline_has_passed():
    market = Market()
    assert "is raised" in market.do(DefaultOnNotice, notice_id=market.notice.id).message
    market.issue()
    outcome = market.wait_until("2024-06-05 11:00").do(DefaultOnNotice, notice_id=market.notice.id)
    assert "has until 11:00 AEST on Wednesday 5 June 2024" in outcome.message
    assert "is not in default" in market.do(Suspend).message


@pytest.mark.parametrize("restarts", [False, True])
def test_no_notice_is_raised_until_the_default_is_cured(restarts):
    market = in_default(restarts=restarts)
    market.do(Suspend)
    assert market.do(Suspend).state == "refused"
    assert [notice.state for notice in market.wait_until("2024-06-07 12:00").notices] == ["defaulted"]
    assert (market.default.state, market.notice.default_id) == ("suspended", market.default.id)
    market.do(CureDefault)
    assert [notice.state for notice in market.notices] == ["defaulted", "raised"]
    assert [step.kind for step in market.default.steps] == ["missed_deadline", "suspension", "cure"]


def test_a_drawing_lowers_both_the_debt_and_the_credit_support_and_can_be_voided():
    market = in_default()
    market.do(DrawGuarantee, guarantee_id="G1", amount=60_000)
    assert (market.x.outstandings, market.x.credit_support, market.default.drawn) == (50_880, 20_000, 60_000)
    drawing = market.last.own_load
    assert "is for $20,000.00" in market.do(DrawGuarantee, guarantee_id="G1", amount=20_000.01).message
    market.void(drawing)
    assert (market.x.outstandings, market.x.credit_support, market.default.drawn) == (110_880, 80_000, 0)


def test_no_more_is_drawn_than_is_owed():
    market = Market(Guarantee(company_id="X", guarantee_id="G2", amount=2_000_000), now="2024-07-06", days=35)
    market.do(DefaultOnPayment, period_start=OPENED)
    assert "owes $1,077,120.00 in all" in market.do(DrawGuarantee, guarantee_id="G2", amount=34 * 31_680 + 0.01).message


def test_a_missed_payment_brings_an_assumed_one_back_and_a_drawing_pays_it_first():
    market = Market(now="2024-07-05 12:00", days=35)
    owed = market.x.outstandings
    market.do(DefaultOnPayment, period_start=OPENED)
    assert (market.x.outstandings - owed, market.default.state) == (7 * 31_680, "in_default")
    market.do(DrawGuarantee, guarantee_id="G1", amount=80_000)
    assert [period.paid for period in market.x.periods] == [-80_000, 0, 0, 0, 0]
    assert [each.cause for each in market.bulletins if each.cause != "breach_worsened"] == ["missed_payment", "drawing"]
    assert [period.is_due for period in shortfalls_in(market)] == [True, False, False, False, False]


def test_a_default_prompts_for_running_reallocations_and_both_parties_limits():
    ended = reallocation(reallocation_id="R0", debit_company_id="W", quantity=0, valid_to="2024-06-03")
    market = in_default(ended, reallocation(quantity=12))
    assert [each.id for each in market.default.open_prompts] == ["deregister-R1", "review-limits-X", "review-limits-Y"]
    market.wait_until("2024-06-05 12:02").do(DeregisterReallocation, reallocation_id="R1")
    market.do(SettlePrompt, prompt_id="review-limits-Y")
    assert [each.id for each in market.default.open_prompts] == ["review-limits-X"]
    # It credits $1 an interval, up to the one that had begun: the 1,009th.
    assert market.wait_until("2024-06-05 13:00").x.outstandings == 1_020 * 110 - 1_009


def test_what_security_does_not_cover_is_shared_in_proportion_to_what_each_is_owed():
    market = in_default(*generators())
    market.deposit(880)
    (week,) = shortfalls_in(market)
    assert (week.debt, week.covered, week.shortfall, week.unshared) == (110_880, 80_880, 30_000, 0)
    assert [(each.company_id, each.owed, each.reduction, each.paid) for each in week.shares] == [
        ("GA", 83_160, 22_500, 60_660),
        ("GB", 27_720, 7_500, 20_220),
    ]
    market.do(DrawGuarantee, guarantee_id="G1", amount=80_000)
    assert shortfalls_in(market)[0].shares == week.shares


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 10**11), st.lists(st.integers(1, 10**10), min_size=1, max_size=30))
def test_shares_add_up_to_the_cent_and_none_exceeds_what_is_owed(shortfall, cents):
    owed = {str(number): each / 100 for number, each in enumerate(cents)}
    shares = share_shortfall(shortfall / 100, owed)
    assert sum(round(share * 100) for share in shares.values()) == min(shortfall, sum(cents))
    assert all(0 <= shares[name] <= owed[name] for name in owed)
