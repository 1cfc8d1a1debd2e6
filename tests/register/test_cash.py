"""Cash as credit support. X has a guarantee of $80,000, which is its MCL, and here the limit on cash is $50,000."""

import pytest

from prudentials.events.actions.money_actions import ConvertCash, ConvertDeposit, LodgeCash, LodgeGuarantee
from prudentials.events.inputs.facts import Parameter
from prudentials.market_time import instant
from prudentials.rules.parameters import Parameters
from tests.register.market import Market, guarantee

LIMIT = Parameter(parameter="cash_limit", value=50_000)


@pytest.fixture
def market():
    return Market(LIMIT, restarts=False)


def figures(market):
    return market.x.credit_support, market.x.sda, market.x.trading_margin


def test_the_limit_is_twenty_million_from_november_2026():
    assert [Parameters().at("cash_limit", instant(day)) for day in ("2026-10-31", "2026-11-01")] == [0, 20_000_000]
    assert "Record it as a deposit" in Market(restarts=False).do(LodgeCash, amount=1).message


def test_cash_raises_the_trading_limit_up_to_its_own_limit(market):
    market.accepted(LodgeCash, amount=30_000, reference="C1")
    assert (market.x.credit_support, market.x.trading_limit, market.x.sda) == (110_000, 100_000, 0)
    assert "$1.00 past the limit of $50,000.00" in market.do(LodgeCash, amount=20_001).message
    assert "past the limit" in market.do(LodgeGuarantee, guarantee_id="c1", amount=50_001).message
    assert "past the limit" in market.correct("guarantee", amount=50_001).message
    assert "already has" in market.do(LodgeCash, amount=5, reference="c1").message
    market.give_back("C1")
    assert market.x.credit_support == 80_000


def test_a_files_cash_counts_only_up_to_the_limit(market):
    market.upload("cash.csv", guarantee("C1", 40_000, form="cash"), guarantee("C2", 25_000, form="cash"))
    assert market.x.credit_support == 80_000 + 50_000
    assert "$15,000.00 of X's" in market.problem("cash_limit")


def test_a_conversion_either_way_leaves_the_margin_and_a_void_undoes_both_halves(market):
    market.deposit(45_000)
    # By Monday noon X owes 432 × $110 = $47,520, against a limit of $70,000.
    margin = 70_000 - 47_520 + 45_000
    assert "has $45,000.00 on deposit" in market.do(ConvertDeposit, amount=45_001).message
    market.accepted(ConvertDeposit, amount=10_000)
    market.accepted(ConvertDeposit, amount=20_000)
    assert figures(market) == (110_000, 15_000, margin)
    market.accepted(ConvertCash, amount=25_000)
    assert figures(market) == (85_000, 40_000, margin)
    assert "Void it" in market.correct("deposit", amount=1).message
    assert market.void_entry("deposit").state == "accepted"
    assert figures(market.restart().send()) == (110_000, 15_000, margin)


def test_cash_that_makes_up_the_mcl_cannot_become_a_deposit(market):
    market.accepted(LodgeCash, amount=30_000)
    market.give_back("G1", 20_000)
    assert "has $30,000.00 of cash" in market.do(ConvertCash, amount=30_001).message
    assert "At most $10,000.00" in market.do(ConvertCash, amount=10_001).message


def test_a_conversion_does_not_answer_a_call_notice():
    market = Market(LIMIT, now="2024-06-04 12:00", restarts=False)
    market.deposit(5000)
    market.issue()
    market.accepted(ConvertDeposit, amount=5000)
    assert (market.notice.state, sum(each.amount for each in market.notice.responses)) == ("issued", 0)
