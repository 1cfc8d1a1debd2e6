"""A deposit counts once, however it is reported, and a void of it leaves nothing."""

import pytest

from prudentials.events.actions.company_actions import ChangeCompany
from prudentials.events.actions.corrections import CorrectEntry
from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials.events.actions.money_actions import LodgeDeposit, ReturnDeposit
from prudentials.events.control import Void
from tests.register.market import OPENED, Market, deposit


@pytest.fixture
def market():
    return Market()


@pytest.mark.parametrize("again", [{"amount": 500}, {"amount": 600, "lodged_at": "2024-06-03 12:00"}, {"amount": 600}])
def test_a_reference_is_one_deposit_whatever_the_time_or_amount(market, again):
    market.deposit(500, reference="D-1")
    refusal = market.wait_until("2024-06-03 12:05").do(LodgeDeposit, reference="d-1", **again)
    assert "already recorded, as the deposit of $500.00" in refusal.message
    assert market.x.sda == 500


def test_a_banks_row_for_an_entered_deposit_counts_once_under_its_own_time(market):
    market.deposit(500, reference="D-1")
    market.upload("bank.csv", deposit(500, "2024-06-03", reference="D-1"))
    assert (market.x.sda, market.problem("held")) == (500, None)


def test_a_row_that_may_be_an_entered_deposit_is_held_until_an_officer_says(market):
    market.deposit(500)
    load = market.upload("bank.csv", deposit(500, "2024-06-03", reference="BANK-9"))
    assert market.x.sda == 500 and "may correct or repeat the deposit of $500.00" in market.problem("held")
    market.do(ReleaseLoad, load=load, replaces=True, company_id=None)
    assert (market.x.sda, market.latest("deposit").reference) == (500, "BANK-9")


def test_an_entry_that_may_be_a_files_deposit_needs_a_reference_of_its_own(market):
    market.upload("bank.csv", deposit(500, "2024-06-03", reference="BANK-9"))
    assert "already recorded" in market.deposit(500).message
    assert (market.deposit(500, reference="BANK-10").state, market.x.sda) == ("accepted", 1_000)


def test_another_files_amount_for_the_same_reference_does_not_replace_it_unasked(market):
    market.upload("monday.csv", deposit(500, reference="D-1"))
    market.upload("other.csv", deposit(5_000, reference="D-1"))
    assert market.x.sda == 500 and "other.csv line 2" in market.problem("held")


@pytest.mark.parametrize("first", [900, 9_000])
@pytest.mark.parametrize("how", ["line", "entry"])
def test_voiding_a_deposit_that_two_loads_hold_leaves_neither(market, first, how):
    market.upload("register.csv", deposit(first, reference="D-1"), deposit(7, "2024-06-01", reference="D-0"))
    load = market.upload("register.csv", deposit(900, reference="D-1"), deposit(7, "2024-06-01", reference="D-0"))
    assert market.x.sda == 907
    market.do(Void, load=load, lines=[2], company_id=None) if how == "line" else market.void_entry("deposit")
    assert market.x.sda == 7


def test_voiding_an_entered_deposit_takes_the_banks_row_for_it_too(market):
    market.deposit(500, reference="D-1")
    entered = market.last.own_load
    market.upload("bank.csv", deposit(500, OPENED, reference="D-1"))
    assert "other loads too" in market.void(entered).message
    assert market.x.sda == 0


def test_a_deposit_that_was_partly_returned_cannot_be_voided_or_corrected_to_less(market):
    market.deposit(5_000)
    lodged, entry = market.last.own_load, market.latest("deposit").id
    market.wait_until("2024-06-03 12:01").do(ReturnDeposit, amount=2_000)
    assert "the return of $2,000.00 of deposit" in market.void(lodged).message
    assert "could not stand" in market.do(CorrectEntry, entry=entry, amount=500).message
    assert market.x.sda == 3_000


def test_a_correction_outlasts_a_file_that_still_has_the_slip(market):
    rows = deposit(9_000), deposit(7, "2024-06-01")
    market.upload("register.csv", *rows)
    market.correct("deposit", amount=900)
    market.upload("register.csv", *rows, deposit(3, "2024-06-03"))
    assert market.x.sda == 910


def test_a_file_that_was_corrected_is_not_voided_from_under_its_correction(market):
    load = market.upload("register.csv", deposit(9_000))
    market.correct("deposit", amount=900)
    assert "could not stand" in market.void(load).message
    market.void_entry("deposit")
    assert (market.x.sda, {row.state for row in market.entries("deposit")}) == (0, {"voided"})


def test_a_file_that_brings_back_a_voided_deposit_is_held(market):
    rows = deposit(9_000), deposit(7, "2024-06-01")
    market.upload("register.csv", *rows)
    market.void_entry("deposit")
    market.upload("register.csv", *rows, deposit(3, "2024-06-03"))
    assert market.x.sda == 7 and "which an officer voided" in market.problem("held")


@pytest.mark.parametrize(
    ("fields", "said"),
    [({}, "changes nothing"), ({"osl": 1}, '"osl" cannot be corrected'), ({"dated": "2025-01-01"}, "in the future")],
)
def test_a_correction_that_cannot_be_right_is_refused(market, fields, said):
    market.deposit(500)
    assert said in market.correct("deposit", **fields).message


def test_a_participant_id_cannot_be_voided_once_its_deposit_has_been_returned():
    market = Market(restarts=False)
    joined = market.accepted(ChangeCompany, name="X", category="customer", stage="active", participant_ids=["XP"])
    market.upload("deposits.csv", deposit(5_000, company_id="XP"))
    returned = market.accepted(ReturnDeposit, amount=5_000)
    assert "could not stand without it: the return of $5,000.00" in market.void(joined).message
    assert ([market.void(load).state for load in (returned, joined)], market.x.sda) == (["accepted"] * 2, 0)
