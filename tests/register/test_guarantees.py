"""A guarantee is one thing with a history. X starts with G1 for $80,000, and owes $47,520."""

import pytest

from prudentials.events.actions.corrections import CorrectEntry
from prudentials.events.actions.money_actions import DefaultOnPayment, DrawGuarantee, LodgeGuarantee, ReturnGuarantee
from prudentials.events.inputs.facts import Limits, Participant
from tests.ledger.scenario import messages, prices, replay
from tests.register.market import NO_MCL, OPENED, Market, guarantee, past_due


@pytest.fixture
def market():
    return Market(NO_MCL)


def test_voiding_the_first_of_two_drawings_brings_back_its_debt_and_its_part_of_the_guarantee():
    market = past_due()
    market.accepted(DefaultOnPayment, period_start=OPENED)
    owed = market.x.outstandings
    first = market.accepted(DrawGuarantee, guarantee_id="G1", amount=30_000)
    market.accepted(DrawGuarantee, guarantee_id="G1", amount=20_000)
    market.void(first)
    assert (market.x.credit_support, market.x.outstandings) == (60_000, owed - 20_000)


def test_a_drawing_is_corrected_on_both_sides():
    market = past_due()
    market.accepted(DefaultOnPayment, period_start=OPENED)
    owed = market.x.outstandings
    market.accepted(DrawGuarantee, guarantee_id="G1", amount=3_000)
    assert "could not stand" in market.correct("guarantee", amount=80_001).message
    market.correct("guarantee", amount=30_000)
    assert (market.x.credit_support, market.x.outstandings) == (50_000, owed - 30_000)


def test_a_guarantee_is_drawn_only_from_a_company_in_default(market):
    assert "not in default" in market.do(DrawGuarantee, guarantee_id="G1", amount=1).message
    assert (market.x.credit_support, market.x.outstandings) == (80_000, 47_520)


def test_a_part_return_leaves_an_increase_dated_ahead(market):
    market.lodge("G1", 150_000, valid_from="2024-07-01")
    market.give_back("G1", 10_000)
    assert (market.x.credit_support, market.support_at("2024-07-01")) == (70_000, 140_000)


def test_a_top_up_leaves_an_increase_dated_ahead(market):
    market.lodge("G1", 150_000, valid_from="2024-07-01")
    market.lodge("G1", 90_000)
    assert (market.x.credit_support, market.support_at("2024-07-01")) == (90_000, 150_000)


def test_a_top_up_with_no_date_keeps_the_expiry_that_stands(market):
    market.lodge("G2", 5_000, valid_to="2024-07-01")
    extension = market.lodge("G2", 5_000, valid_to="2024-08-01")
    assert (
        "still expires at the end of 2024-07-31" in market.do(LodgeGuarantee, guarantee_id="G2", amount=9_000).message
    )
    assert [market.support_at(day) for day in ("2024-07-31", "2024-08-01")] == [89_000, 80_000]
    market.void(extension)
    assert [market.support_at(day) for day in ("2024-06-30", "2024-07-01")] == [89_000, 80_000]


def test_an_expired_guarantee_is_not_renewed_for_ever_by_a_top_up():
    market = Market(guarantee("G2", 5_000, valid_to="2024-06-03"))
    assert "give its new expiry" in market.do(LodgeGuarantee, guarantee_id="G2", amount=6_000).message


def test_an_id_in_another_letter_case_is_the_same_guarantee(market):
    market.lodge("G-B", 5_000)
    market.lodge("g-b", 6_000, company_id="x")
    assert market.x.credit_support == 86_000
    market.upload("more.csv", guarantee("g-B", 7_000, company_id="x"))
    market.give_back("g-b", 1_000)
    assert (market.x.credit_support, list(market.positions)) == (86_000, ["X"])


def test_a_return_may_not_leave_less_than_the_mcl_now_or_as_already_determined():
    market = Market(guarantee("G2", 5_000))
    refusal = market.do(ReturnGuarantee, guarantee_id="G2", amount=5_000)
    assert refusal.state == "accepted"
    refusal = market.do(ReturnGuarantee, guarantee_id="G1", amount=0.01)
    assert "below its MCL of $80,000.00. Nothing can be returned" in refusal.message
    market.lodge("G3", 9_000)
    market.add(Limits(company_id="X", osl=75_000, pm=10_000, valid_from="2024-09-01"))
    assert "At most $4,000.00" in market.do(ReturnGuarantee, guarantee_id="G3").message


def test_a_new_expiry_in_a_file_does_not_bring_back_what_was_returned(market):
    market.upload("g.csv", guarantee("G2", 9_000, valid_to="2024-07-01"))
    market.give_back("G2", 4_000)
    market.upload("g.csv", guarantee("G2", 9_000, valid_to="2024-08-01"))
    assert market.support_at("2024-07-15") == 85_000
    market.upload("g.csv", guarantee("G2", 5_000, valid_to="2024-08-01"))
    assert market.support_at("2024-07-15") == 85_000


def test_a_void_is_refused_while_a_later_entry_rests_on_it_and_names_that_entry(market):
    increase = market.lodge("G1", 200_000)
    returned = market.give_back("G1", 100_000)
    refusal = market.void(increase)
    assert refusal.state == "refused" and "the return of $100,000.00 of guarantee G1" in refusal.message
    assert market.x.credit_support == 100_000
    assert [market.void(load).state for load in (returned, increase)] == ["accepted"] * 2
    assert market.x.credit_support == 80_000


def test_a_correction_takes_the_place_of_what_it_corrects(market):
    market.lodge("G2", 90_000)
    lodged = market.latest("guarantee").id
    market.give_back("G2", 1_000)
    correction = market.accepted(CorrectEntry, entry=lodged, amount=9_000)
    assert market.x.credit_support == 80_000 + 9_000 - 1_000
    assert [row.state for row in market.entries("guarantee")] == ["stands", "stands", "corrected", "stands"]
    market.void(correction)
    assert market.x.credit_support == 80_000 + 90_000 - 1_000


def test_a_row_that_changes_only_the_start_brings_it_forward_or_puts_it_back():
    rows = [
        guarantee("G", 5, valid_from=start, known_at=known)
        for start, known in (("2024-03-03", "2024-03-01"), ("2024-04-01", "2024-03-02"))
    ]
    assert replay(prices(100), *rows).position("X").credit_support == 0
    earlier, later = (row.model_copy(update={"known_at": other.known_at}) for row, other in (rows, rows[::-1]))
    assert replay(prices(100), earlier, later).position("X").credit_support == 5


def test_one_guarantee_under_two_ids_counts_once_and_at_the_smaller_amount():
    aliases = [Participant(company_id="X", category="customer", participant_id=name) for name in "AB"]
    chain = replay(
        prices(100), messages(*aliases), guarantee("G", 7, company_id="A"), guarantee("g", 5, company_id="B")
    )
    assert chain.position("X").credit_support == 5
    assert "guarantee_conflict" in [problem.kind for problem in chain.problems]
