import pytest

from prudentials.events.inputs.facts import Deregistration, Participant, Reallocation, ReallocationPeriod, Statement
from tests.ledger.scenario import SUNDAY, prices, replay

PARTIES = [Participant(company_id=name, category="customer") for name in "XY"]


def reallocation(kind="energy", **more):
    parties = {"reallocation_id": "R", "credit_company_id": "X", "debit_company_id": "Y", "region": "NSW1"}
    return Reallocation(**parties | {"type": kind, "quantity": 10, "valid_from": SUNDAY} | more)


def credited(*facts, market=None):
    chain = replay(market or prices(100), *PARTIES, *facts)
    assert chain.position("X").outstandings == -chain.position("Y").outstandings
    return chain.position("Y").outstandings


@pytest.mark.parametrize(
    ("kind", "strike", "each_mwh"),
    [
        ("dollar", None, 1),
        ("energy", None, 100),
        ("swap", 130, -30),
        ("cap", 60, 40),
        ("cap", 300, 0),
        ("floor", 130, 30),
        ("floor", 60, 0),
    ],
)
def test_each_kind_is_valued_with_no_gst(kind, strike, each_mwh):
    assert credited(reallocation(kind, strike=strike)) == 10 * 24 * each_mwh


@pytest.mark.parametrize(("region", "business_days"), [("NSW1", 5), ("VIC1", 4)])
def test_business_days_follow_the_regions_own_holidays(region, business_days):
    week = prices(100, "2024-03-10", days=7, region=region)  # Monday is Labour Day in Victoria
    assert credited(reallocation(region=region, days="business"), market=week) == 24_000 * business_days
    assert credited(reallocation(region=region, days="non_business"), market=week) == 24_000 * (7 - business_days)


def test_it_covers_only_whole_intervals_before_deregistration():
    ended = Deregistration(reallocation_id="R", deregistered_at="2024-03-03 06:02")
    assert credited(reallocation(), ended) == 10 * 6 * 100


def test_quantities_for_each_half_hour_are_spread_over_five_minute_prices():
    periods = [ReallocationPeriod(reallocation_id="R", period=number, value=number) for number in (1, 48)]
    assert credited(reallocation(quantity=None), *periods) == 49 * 100


def test_a_reallocation_with_no_quantities_is_a_problem():
    problems = replay(prices(100), reallocation(quantity=None)).problems
    assert [problem.kind for problem in problems] == ["reallocation_of_nobody", "reallocation_terms"]


def test_an_amendment_replaces_the_terms_from_its_own_start():
    amended = reallocation(quantity=20, valid_from="2024-03-03 12:00", known_at="2024-03-03 18:00")
    assert credited(reallocation(), amended) == (10 * 12 + 20 * 12) * 100


def test_one_known_after_a_statement_adds_to_it():
    stated = Statement(company_id="X", period_start=SUNDAY, statement="final", amount=-7, issued_at="2024-03-10 06:00")
    for known_at, added in (("2024-03-10 05:00", 0), ("2024-03-10 07:00", 24_000)):
        late = reallocation(valid_to="2024-03-04", known_at=known_at)
        assert replay(prices(100, days=8), stated, late).position("X").a == added - 7


def test_a_counterparty_that_is_not_listed_gets_no_position():
    assert list(replay(prices(100), PARTIES[0], reallocation()).positions) == ["X"]
