"""Clause 9.5, from a trigger to a further review. Over three days X accrues 2,640, 5,280 and 7,920: a mean of 5,280."""

import pytest

from prudentials.events.actions.limit_actions import AcceptReview, DeclineReview, FurtherReview
from prudentials.events.control import Void
from prudentials.events.inputs.facts import Deposit, Parameter
from prudentials.market_time import instant
from tests.limits.running import Market, guarantee, limits

SHORT = [Parameter(parameter="review_days", value=3), Parameter(parameter="falling_days", value=2)]
INSENSITIVE = Parameter(parameter="worsening_floor", value=50_000)


def triggered(*facts, osl=3000):
    """On Wednesday 5 February."""
    return Market(*SHORT, INSENSITIVE, limits(osl=osl, pm=1000, mcl=None), guarantee(5000), *facts, days=3)


def accept(market, **fields):
    review = market.reviews[-1]
    return market.decide(
        AcceptReview, **{"review_id": review.id, "osl": review.proposed_osl, "until": "2025-03-01"} | fields
    )


def test_accepting_substitutes_the_average_after_notice_and_keeps_the_pm():
    market = triggered()
    assert "substituted OSL of $6,000" in accept(market)[1].message
    (review,) = market.reviews
    assert (review.state, review.decision.effective_from) == ("accepted", instant("2025-02-06"))
    assert market.position("X").osl == 3000
    position = market.trade().position("X")
    assert (position.osl, position.pm, position.mcl, position.trading_limit) == (6000, 1000, 10_000, 4000)


def test_accepting_never_goes_below_clauses_5_and_6():
    market = triggered(osl=50_000)
    accept(market)
    assert market.trade().position("X").osl == 50_000


def test_a_later_review_is_floored_by_the_ordinary_limits_and_not_by_a_substituted_osl():
    market = triggered(limits(osl=90_000, pm=1000, mcl=100_000, substituted=True, valid_from="2025-02-03"))
    assert (market.reviews[0].proposed_osl, market.reviews[0].proposed_mcl) == (6000, 10_000)
    accept(market)
    assert market.trade().position("X").osl == 90_000  # only a further review lowers it


def test_a_declined_review_is_not_triggered_again_until_the_time_stated():
    market = triggered()
    market.decide(DeclineReview, review_id=market.reviews[0].id, until="2025-02-08")
    assert [review.state for review in market.trade(2).reviews] == ["declined"]
    assert [review.state for review in market.trade().reviews] == ["declined", "open"]
    assert market.position("X").osl == 3000


def test_a_material_worsening_triggers_another_sooner():
    market = triggered()
    accept(market)
    assert len(market.trade(rrp=1000).reviews) == 1  # the mean grows by 10,560
    assert len(market.trade(rrp=5000).reviews) == 2  # and then by 53,680 more


@pytest.mark.parametrize(
    ("fields", "message"), [({"review_id": "other"}, "has no review"), ({"until": "2025-02-01"}, "Give a later time")]
)
def test_a_decision_that_makes_no_sense_is_refused(fields, message):
    market = triggered()
    _, outcome = market.decide(DeclineReview, **{"review_id": market.reviews[0].id, "until": "2025-03-01"} | fields)
    assert (outcome.state, message in outcome.message, market.reviews[0].state) == ("refused", True, "open")


def test_voiding_an_acceptance_withdraws_its_limits_and_reopens_the_review():
    market = triggered()
    action, _ = accept(market)
    market.trade().decide(Void, load=action.own_load)
    assert (market.position("X").osl, [review.state for review in market.reviews]) == (3000, ["open"])


def test_a_further_review_is_offered_once_liabilities_are_below_the_osl_and_falling():
    market = triggered()
    assert market.decide(FurtherReview, osl=4000)[1].state == "refused"
    accept(market)
    assert market.trade(2, rrp=-30).raised("further_review_available") is None  # falling, but 6,336 is over 6,000
    assert "fallen for 2 days" in market.trade(rrp=-30).raised("further_review_available")
    assert "Give that, or none" in market.decide(FurtherReview, osl=1000)[1].message
    action, outcome = market.decide(FurtherReview)
    assert outcome.state == "accepted"
    market.decide(Void, load=action.own_load)
    assert market.trade(rrp=0).raised("further_review_available") is None
    assert "have not fallen" in market.decide(FurtherReview)[1].message


def test_deposits_can_be_released_once_the_revised_mcl_is_lodged():
    market = triggered(Deposit(company_id="X", deposit=9000, at="2025-02-03"))
    accept(market)
    assert market.trade().raised("deposit_releasable") is None
    # It owes 13,200 before its deposit of 9,000, against a trading limit of 9,000.
    assert "$4,800.00 of its deposits" in market.add(guarantee(5000, "H")).trade().raised("deposit_releasable")
