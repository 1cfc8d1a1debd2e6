"""Reallocations that an officer records. X takes 12 MW at $100, and MONDAY is a day and a half after the opening."""

from prudentials.events.actions.money_actions import DeregisterReallocation, RegisterReallocation
from prudentials.events.control import Void
from prudentials.events.inputs.facts import Deregistration
from tests.register.market import OPENED, Market

TERMS = {"reallocation_id": "R1", "debit_company_id": "GEN", "region": "NSW1", "quantity": 2, "valid_to": "2024-06-09"}


def test_it_credits_the_company_from_its_start_and_a_void_leaves_no_effect():
    market = Market()
    owed = market.x.outstandings
    load = market.accepted(RegisterReallocation, **TERMS, valid_from=OPENED)
    assert market.x.outstandings == owed - 2 * 36 * 100
    assert "R1 is already recorded" in market.do(RegisterReallocation, **TERMS | {"reallocation_id": "r1"}).message
    market.accepted(Void, load=load)
    assert market.x.outstandings == owed
    assert "GEN is no company in this ledger" in market.do(RegisterReallocation, **TERMS).message


def test_a_slip_is_refused_with_its_cause():
    market = Market()
    for slip, said in [
        ({"valid_to": OPENED}, "before it could count"),
        ({"valid_from": "2023-06-03"}, "are paid. Check the dates"),
        ({"debit_company_id": "x"}, "Name the counterparty"),
        ({"strike": 300}, "Only a swap, cap or floor has a strike"),
        ({"reallocation_type": "cap"}, 'a cap needs a "strike"'),
        ({"quantity": 95_000}, "Check the unit"),
    ]:
        outcome = market.do(RegisterReallocation, **TERMS | slip)
        assert outcome.state == "refused" and said in outcome.message


def test_a_deregistration_never_ends_a_reallocation_that_was_recorded_after_it():
    market = Market(Deregistration(reallocation_id="OLD", deregistered_at=OPENED), restarts=False)
    assert "OLD is deregistered" in market.do(RegisterReallocation, **TERMS | {"reallocation_id": "old"}).message
    recorded = market.accepted(RegisterReallocation, **TERMS)
    ended = market.accepted(DeregisterReallocation, reallocation_id="R1")
    assert "the deregistration of reallocation R1" in market.void(recorded).message
    assert [market.void(load).state for load in (ended, recorded)] == ["accepted", "accepted"]
