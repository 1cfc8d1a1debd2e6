"""The invented market through the real services."""

import pytest

from prudentials.events.control import Void
from prudentials.events.inputs.facts import Deposit, Facts
from prudentials.events.topics import NOTICES
from prudentials.market_time import HOUR, SLOT, midnight
from prudentials_services.demo import timeline
from prudentials_services.demo.conditions import FIRST_HEATWAVE
from prudentials_services.demo.market import InventedMarket
from tests.chain import Chain

NEXT_DAY = midnight(FIRST_HEATWAVE + 1)


@pytest.fixture(scope="module")
def story():
    """The positions at going live, and the chain a day later."""
    market = InventedMarket()
    chain = Chain(now=timeline.GO_LIVE, go_live=timeline.GO_LIVE).load(timeline.history(market))
    opening = chain.positions
    while chain.now < NEXT_DAY + 12 * HOUR:
        chain.now += SLOT
        chain.send(*timeline.interval(market, chain.now))
    return opening, chain


def test_it_opens_calm_with_nothing_missing(story):
    opening, chain = story
    assert len(opening) == 12
    assert {position.status for position in opening.values()} <= {"ok", "warning", "unassessed"}
    assert all(position.complete and position.opening_known for position in opening.values())
    assert not any(notice.history for notice in chain.topics[NOTICES])
    assert (chain.refused, chain.problems) == ([], [])
    assert {alarm.cause for alarm in chain.alarms} <= {"near_limit", "guarantee_expiring", "payment_overdue"}


def test_the_spike_brings_calls_that_evening_and_a_deposit_meets_one(story):
    _, chain = story
    assert all(NEXT_DAY - 7 * HOUR < notice.raised_at < NEXT_DAY - 4 * HOUR for notice in chain.call_notices)
    states = {notice.company_id: notice.state for notice in chain.call_notices}
    assert (states["PRETEND"], states["MAKEBELIEVE"]) == ("met", "raised")


def test_a_review_follows_at_midnight_for_the_company_that_leans_on_a_deposit(story):
    _, chain = story
    assert [(review.company_id, review.triggered_at) for review in chain.reviews] == [("MAKEBELIEVE", NEXT_DAY)]


def test_voiding_a_deposit_made_for_the_wrong_company_reopens_the_call_that_it_met():
    market, evening = InventedMarket(2, 1, 1), NEXT_DAY - 3 * HOUR
    chain = Chain(now=evening, go_live=evening).load(timeline.history(market, until=evening))
    (raised,) = chain.call_notices
    chain.now += 60
    deposit = Deposit(company_id="PRETEND", deposit=10_000_000, at=chain.now)
    chain.send(Facts(facts=[deposit], load="mistake"))
    chain.now = evening + SLOT
    chain.send(*timeline.interval(market, chain.now))
    assert [notice.state for notice in chain.call_notices] == ["met"]
    chain.restart().send(Void(id="v1", load="mistake", reason="Wrong company", by="desk"))
    (reopened,) = chain.call_notices
    assert (reopened.id, reopened.state, reopened.call_amount) == (raised.id, "raised", raised.call_amount)
    assert reopened.reopenings[0].reason == "Wrong company"
