"""No notice is met by money that is not there. At noon on Tuesday X is $9,200 over, and is called for $54,200."""

import pytest

from prudentials.events.actions.call_actions import DefaultOnNotice
from prudentials.events.actions.money_actions import ConfirmPayment, LodgeDeposit
from prudentials.events.inputs.facts import Payment, Statement
from tests.desk.market import NOON, reallocation
from tests.register.market import AFTER_DUE, OPENED, WEEK, Market, deposit


@pytest.fixture
def market():
    return Market(now=NOON, days=9)


def states(market):
    return [notice.state for notice in market.notices]


def met_then_breached_again(market, issued):
    if issued:
        market.issue()
    first = market.accepted(LodgeDeposit, amount=market.notice.amount)
    assert states(market.wait_until("2024-06-06 12:00")) == ["met", "raised"]
    return first


@pytest.mark.parametrize("issued", [True, False])
def test_voiding_what_met_a_notice_reopens_it_in_place_of_a_newer_one(market, issued):
    market.void(met_then_breached_again(market, issued))
    assert states(market) == ["issued" if issued else "raised", "cancelled"]
    assert (market.notices[0].received, market.notices[0].responses) == (0, [])


@pytest.mark.parametrize("issued", [True, False])
def test_it_is_no_longer_met_though_a_newer_one_has_been_issued(market, issued):
    first = met_then_breached_again(market, issued)
    market.issue()
    market.void(first)
    assert (states(market), market.notices[0].received) == (["cancelled", "issued"], 0)
    assert "response_voided" in [bulletin.cause for bulletin in market.bulletins]


def test_two_voids_that_each_leave_enough_together_reopen_a_raised_notice(market):
    amount = market.notice.amount
    small = [market.accepted(LodgeDeposit, amount=100) for _ in range(2)]
    market.deposit(amount - 50)
    assert (market.void(small[0]).state, states(market)) == ("accepted", ["met"])
    market.void(small[1])
    assert states(market) == ["raised"]


def test_a_met_notice_stops_showing_money_that_it_did_not_need(market):
    market.issue()
    spare = market.accepted(LodgeDeposit, amount=100)
    market.deposit(60_000)
    market.void(spare)
    assert (market.notice.state, market.notice.received) == ("met", 60_000)


@pytest.mark.parametrize("how", ["correction", "register"])
def test_a_corrected_amount_reopens_a_notice_as_a_void_does(market, how):
    market.issue()
    market.upload("deposits.csv", deposit(60_000, NOON))
    assert states(market) == ["met"] or states(market.wait_until("2024-06-04 12:05")) == ["met"]
    market.correct("deposit", amount=6_000) if how == "correction" else market.upload(
        "deposits.csv", deposit(6_000, NOON)
    )
    assert (states(market), market.notice.received) == (["issued"], 6_000)


@pytest.mark.parametrize(("expiry", "state"), [("2024-06-05 10:00", "issued"), ("2024-06-05 11:05", "met")])
def test_a_guarantee_meets_a_notice_only_if_it_lasts_past_the_deadline(market, expiry, state):
    market.issue()
    market.lodge("G2", 54_200, valid_to=expiry)
    assert market.notices[0].state == state


def test_a_credit_reallocation_after_its_weeks_statement_lowers_outstandings_by_what_meets_the_notice():
    billed = Statement(
        company_id="X", period_start=OPENED, statement="preliminary", amount=-WEEK, issued_at="2024-06-10"
    )
    market = Market(billed, deposit(1, company_id="Y"), now="2024-06-11 12:00", days=12)
    market.issue()
    before = market.x.outstandings, market.position("Y").outstandings
    market.upload("reallocations.csv", reallocation(quantity=10_000, valid_from=OPENED, valid_to="2024-06-03"))
    assert (market.x.outstandings, market.position("Y").outstandings) == (before[0] - 240_000, before[1] + 240_000)
    assert market.notices[0].received == 240_000


def test_one_that_the_statement_already_holds_is_no_response():
    billed = Statement(
        company_id="X", period_start=OPENED, statement="preliminary", amount=-WEEK, issued_at="2024-06-10"
    )
    market = Market(billed, now="2024-06-11 12:00", days=12)
    market.issue()
    market.add(reallocation(quantity=10_000, valid_from=OPENED, valid_to="2024-06-03", known_at=OPENED))
    assert (market.notice.received, market.x.a) == (0, -WEEK)


@pytest.mark.parametrize("how", ["action", "file"])
def test_confirming_what_was_taken_as_paid_revises_no_notice(how):
    market = Market(now=AFTER_DUE, days=35, restarts=False)
    market.issue()
    market.wait_until("2024-07-05 12:05")
    row = Payment(company_id="X", period_start=OPENED, amount=-WEEK, paid_at="2024-07-05")
    market.accepted(ConfirmPayment, period_start=OPENED) if how == "action" else market.upload("paid.csv", row)
    assert (market.x.assumed_paid, market.notice.revisions) == ([], [])
    market.void_entry("payment")
    market.pay(1_000, paid_at="2024-07-05 10:30")
    assert market.notice.revised_inputs == ["payments"]


def test_voiding_a_default_on_a_notice_leaves_it_issued(market):
    market.issue()
    default = market.wait_until("2024-06-05 12:00").accepted(DefaultOnNotice, notice_id=market.notice.id)
    market.void(default)
    assert (states(market), market.default.state) == (["issued"], "voided")


@pytest.mark.parametrize("issued", [True, False])
def test_voiding_a_later_return_adds_nothing_to_what_met_a_notice(market, issued):
    if issued:
        market.issue()
    lodged = market.lodge("G2", 54_200)
    for _ in range(2):
        market.void(market.give_back("G2", 40_000))
    assert (states(market), market.notice.received) == (["met"], 54_200 if issued else 0)
    market.void(lodged)
    assert (states(market), market.notice.received) == (["issued" if issued else "raised"], 0)
