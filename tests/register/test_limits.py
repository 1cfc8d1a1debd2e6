"""A review's OSL rests on whichever determination stands. X has an OSL of $3,000, and its review proposes $6,000."""

import pytest

from prudentials.events.actions.limit_actions import AcceptReview, DeclineReview, ElectOffset
from prudentials.events.control import Void
from prudentials.market_time import instant
from prudentials.rules.limits.concerns import review_due_at
from prudentials.state.ledger.books import Books
from prudentials.state.notices.notices import stored_alarms
from tests.limits.running import OPENED, Market, guarantee, limits
from tests.limits.test_review_life import accept, triggered


def in_force(market, day):
    row = Books(market.states["ledger"]).companies["X"].limits_at(instant(day))
    return row.osl, row.pm, row.mcl


def determined(market, **figures):
    market.add(limits(**figures, mcl=None, valid_from="2025-02-07"))
    return max(market.loads, key=lambda load: load.received_at).id


@pytest.mark.parametrize(
    ("fields", "said"), [({"review_id": "nothing"}, "has no review nothing"), ({"osl": 900_000}, "proposes an OSL of")]
)
def test_a_refused_acceptance_changes_no_limit(fields, said):
    market = triggered()
    assert said in accept(market, **fields)[1].message
    assert (in_force(market, "2025-03-01"), market.reviews[0].state) == ((3000, 1000, None), "open")


def test_a_declined_review_cannot_be_accepted_until_that_decision_is_voided():
    market = triggered()
    declined, _ = market.decide(DeclineReview, review_id=market.reviews[0].id, until="2025-03-01")
    assert "already declined" in accept(market)[1].message
    assert in_force(market, "2025-03-01") == (3000, 1000, None)
    market.decide(Void, load=declined.own_load)
    assert market.decide(AcceptReview, review_id=market.reviews[0].id, until="2025-03-01")[1].state == "accepted"


def test_a_determination_made_after_an_acceptance_still_stands_when_the_review_takes_effect():
    market = triggered()
    accept(market, effective_from="2025-02-20")
    determined(market, osl=4000, pm=25_000)
    assert in_force(market, "2025-02-20") == (6000, 25_000, 40_000)


def test_a_voided_determination_does_not_take_effect_through_a_review():
    market = triggered()
    load = determined(market, osl=50_000, pm=25_000)
    accept(market, effective_from="2025-02-20")
    assert in_force(market, "2025-02-20") == (50_000, 25_000, None)
    market.decide(Void, load=load)
    assert in_force(market, "2025-02-20") == (6000, 1000, 10_000)


@pytest.mark.parametrize("osl", [3000, 50_000])
def test_accepting_does_not_postpone_the_annual_review(osl):
    market = triggered(osl=osl)
    accept(market)
    assert review_due_at(Books(market.states["ledger"]).companies["X"], instant(OPENED)) == instant("2026-02-02")


def test_an_election_prompts_a_determination_though_the_limits_name_no_offset():
    market = Market(limits(), guarantee())
    market.decide(ElectOffset, offset="full")
    assert market.raised("offset_changed") is None
    assert "has elected full offset, but its limits use limited" in market.trade(15).raised("offset_changed")


def test_an_open_warning_follows_the_shortfall():
    market = Market(limits(), guarantee(80_000))
    assert "$20,000.00 below" in market.raised("support_below_mcl")
    market.add(limits(mcl=142_800)).trade()
    (alarm,) = stored_alarms(market.states["reviews"]).open.values()
    assert "$62,800.00 below" in alarm.message
