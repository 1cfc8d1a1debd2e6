"""Slips that a corrected or repeated file could turn into money that is not there."""

import pytest

from prudentials.events.actions.corrections import CorrectEntry
from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials.events.actions.money_actions import ConfirmPayment, DefaultOnPayment, DrawGuarantee, ReturnDeposit
from prudentials.events.control import Receipt
from prudentials.events.inputs.facts import Facts, Limits
from tests.register.market import MONDAY, NO_MCL, OPENED, WEEK, Market, deposit, guarantee, past_due
from tests.register.test_payments import TRADED, payment, statement

KEPT = deposit(1, "2024-05-01", reference="K")


@pytest.fixture
def market():
    return Market(NO_MCL)


def is_held(market, name, *rows):
    before = market.positions
    market.upload(name, *rows)
    return bool(market.problem("held")) and market.positions == before


def replace(market):
    load = max(market.loads, key=lambda load: load.received_at).id
    return market.do(ReleaseLoad, load=load, replaces=True, company_id=None)


@pytest.mark.parametrize("slip", [10 * WEEK, WEEK // 10])
@pytest.mark.parametrize("how", ["form", "file"])
def test_correcting_the_statement_of_a_confirmed_week_leaves_it_paid_and_no_more(slip, how):
    market = past_due()
    market.upload("statements.csv", statement(slip))
    market.accepted(ConfirmPayment, period_start=OPENED)
    market.correct("statement", amount=-WEEK) if how == "form" else market.upload("statements.csv", statement(WEEK))
    assert market.x.outstandings == TRADED - WEEK


def test_a_lower_statement_after_a_confirmation_gives_no_credit():
    market = past_due()
    market.accepted(ConfirmPayment, period_start=OPENED)
    market.upload("statements.csv", statement(WEEK - 30_000))
    assert market.x.outstandings == TRADED - WEEK


def test_the_banks_row_for_what_a_confirmation_left_adds_to_it():
    market = past_due()
    market.accepted(ConfirmPayment, period_start=OPENED)
    market.upload("statements.csv", statement(WEEK + 15_200))
    market.upload("bank.csv", payment(15_200))
    assert market.x.outstandings == TRADED - WEEK


def test_a_missed_payment_is_refused_for_a_week_that_is_confirmed():
    market = past_due()
    market.accepted(ConfirmPayment, period_start=OPENED)
    assert "already paid in full" in market.pay(0).message


@pytest.mark.parametrize(("drawn", "paid"), [(WEEK, WEEK), (50_000, 50_000), (WEEK, 1_000)])
def test_the_banks_row_for_a_drawing_does_not_pay_again(drawn, paid):
    market = past_due(guarantee("G2", 500_000))
    market.accepted(DefaultOnPayment, period_start=OPENED)
    market.accepted(DrawGuarantee, guarantee_id="G2", amount=drawn)
    market.upload("bank.csv", payment(paid))
    assert market.x.outstandings == TRADED - drawn and "drawn on guarantee G2" in market.problem("payment_drawn")


def test_a_payment_of_what_a_drawing_left_counts():
    market = past_due()
    market.accepted(DefaultOnPayment, period_start=OPENED)
    market.accepted(DrawGuarantee, guarantee_id="G1", amount=50_000)
    market.upload("bank.csv", payment(WEEK - 50_000))
    assert market.x.outstandings == TRADED - WEEK


@pytest.mark.parametrize(
    ("returned", "row"),
    [
        (4_000, guarantee("G2", 9_500)),
        (4_000, guarantee("G2", 8_000)),
        (None, guarantee("G2", 9_000, valid_from=MONDAY)),
    ],
)
def test_a_file_does_not_bring_back_what_was_returned_unasked(market, returned, row):
    market.upload("g.csv", guarantee("G2", 9_000))
    market.give_back("G2", returned)
    assert is_held(market, "g.csv", row) and "is left after a return" in market.problem("held")


def test_dropping_a_guarantee_does_not_bring_back_its_older_terms(market):
    market.lodge("G2", 500_000)
    market.upload("g.csv", guarantee("G2", 50_000, valid_from=OPENED), KEPT)
    market.upload("g.csv", KEPT)
    assert market.x.credit_support == 80_000


def test_dropping_a_guarantee_that_an_officer_has_since_topped_up_is_asked_about(market):
    market.upload("g.csv", guarantee("G2", 50_000), KEPT)
    market.lodge("G2", 60_000)
    assert is_held(market, "g.csv", KEPT)
    replace(market)
    assert market.x.credit_support == 80_000


def test_a_guarantee_whose_amount_and_start_are_both_corrected_is_asked_about(market):
    market.upload("g.csv", guarantee("G2", 5_000, valid_from=OPENED))
    assert is_held(market, "g.csv", guarantee("G2", 4_000, valid_from="2024-08-01"))
    replace(market)
    assert (market.x.credit_support, market.support_at("2024-08-01")) == (80_000, 84_000)


@pytest.mark.parametrize("then", ["nothing", "correct", "void"])
def test_a_banks_row_with_an_entrys_reference_and_another_amount_is_asked_about(market, then):
    market.deposit(900 if then == "nothing" else 9_000, reference="w")
    market.correct("deposit", amount=900) if then == "correct" else None
    market.void(market.last.own_load) if then == "void" else None
    assert is_held(market, "bank.csv", deposit(9_000, "2024-06-03", reference="W"))


@pytest.mark.parametrize(
    ("first", "again"),
    [({"reference": "X1"}, {}), ({"lodged_at": "2024-06-03 09:00"}, {}), ({"reference": "X1"}, {"reference": "X1 "})],
)
def test_a_form_that_may_repeat_another_is_refused(market, first, again):
    market.deposit(500, **first)
    assert (market.wait_until("2024-06-03 12:01").deposit(500, **again).state, market.x.sda) == ("refused", 500)


@pytest.mark.parametrize(
    "versions",
    [([deposit(100), KEPT], [deposit(110), KEPT]), ([guarantee("A", 1), guarantee("B", 2)], [guarantee("A", 1)])],
)
def test_two_versions_that_come_together_are_not_added(market, versions):
    sent = []
    for name, rows in zip(("old.csv", "new.csv"), versions, strict=True):
        sent += [Receipt(load=name, source=name, contents="rows"), Facts(facts=rows, load=name, source=name)]
    market.load(sent)
    assert "sent together" in market.problem("held")
    assert market.x.sda == 0 and market.x.credit_support <= 80_001


def test_a_return_that_falls_off_a_banks_list_is_not_dropped_unasked(market):
    market.deposit(500, lodged_at="2024-05-01")
    market.upload("bank.csv", deposit(-400, "2024-06-01", reference="k1"), deposit(10, reference="k2"))
    assert is_held(market, "bank.csv", deposit(10, reference="k2"))


@pytest.mark.parametrize(
    ("wrong", "right", "name"),
    [
        (deposit(100, reference="w"), deposit(100, reference="w", company_id="Y"), "other.csv"),
        (deposit(100, "2024-05-12"), deposit(100, "2024-05-21"), "one.csv"),
        (deposit(100, "2024-06-01", reference="ACME"), deposit(70, reference="ACME"), "one.csv"),
    ],
)
def test_a_lone_row_that_may_correct_another_is_asked_about(market, wrong, right, name):
    market.upload("one.csv", wrong)
    assert is_held(market, name, right)
    replace(market)
    assert sum(position.sda for position in market.positions.values()) == right.deposit


def test_a_payment_that_moves_to_another_week_counts_once():
    market = past_due()
    market.upload("paid.csv", payment(1_000, period_start="2024-06-09", reference="z"))
    assert is_held(market, "paid, corrected.csv", payment(1_000, reference="z"))
    replace(market)
    assert market.x.outstandings == TRADED - 1_000


@pytest.mark.parametrize("row", [statement(1_000), Limits(company_id="X", osl=5, pm=1, valid_from="2024-07-01")])
def test_a_workbooks_row_that_moves_to_the_right_company_leaves_the_wrong_one(row):
    market = past_due(KEPT)
    before = market.x
    market.upload("book.xlsx", KEPT, row)
    assert market.x != before
    market.upload("book.xlsx", KEPT, row.model_copy(update={"company_id": "Y"}))
    assert market.x == before


def test_another_amount_for_one_transfer_cannot_be_added_to_it(market):
    market.deposit(1_000, reference="w", lodged_at=OPENED)
    load = market.upload("bank.csv", deposit(500, reference="w"))
    assert "cannot be added" in market.do(ReleaseLoad, load=load, replaces=False, company_id=None).message
    assert market.x.sda == 1_000


def test_a_register_does_not_drop_a_deposit_that_has_been_returned_unasked(market):
    market.upload("d.csv", deposit(5_000), KEPT)
    market.accepted(ReturnDeposit, amount=5_000)
    assert is_held(market, "d.csv", KEPT) and "too little on deposit" in market.problem("held")


def test_correcting_a_return_meets_the_same_checks_as_making_it(market):
    market.give_back("G1", 1)
    refusal = market.do(CorrectEntry, entry=market.latest("guarantee").id, amount=70_000)
    assert "in breach" in refusal.message and market.x.credit_support == 79_999
