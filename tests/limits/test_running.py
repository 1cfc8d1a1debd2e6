"""Determinations, elections and their alarms in the running services."""

import pytest

from prudentials.events.actions.limit_actions import DetermineLimits, ElectOffset
from prudentials.events.control import Void
from prudentials.events.inputs.facts import Deposit, Participant, Reallocation
from prudentials.market_time import instant
from prudentials.state.reports.limit_evidence import running_determination
from prudentials.state.views import Views
from tests.limits.running import Market, guarantee, limits


def preview(market, season="summer", effective=None):
    return running_determination(
        Views.over(market.states), "X", season, instant(effective) if effective else market.now, None
    )


def test_a_determination_drives_the_trading_limit_and_typical_accrual_a_business_day_later():
    market = Market(limits(), guarantee(), days=5)  # Friday
    _, outcome = market.decide(DetermineLimits, determination=preview(market))
    # 24 × 100 × 1.05 × 2 × 1.1 = 5,544 a day: 194,040 over 35 days, and 38,808 over 7.
    assert "From 2025-02-10 00:00, market time, X has an OSL of $195,000, a PM of $39,000" in outcome.message
    assert (market.trade(2).position("X").trading_limit, market.raised("support_below_mcl")) == (80_000, None)
    position = market.trade().position("X")
    assert (position.trading_limit, position.typical_accrual) == (61_000, 8 * 2_640)
    assert "$140,000.00 below its MCL of $240,000.00" in market.raised("support_below_mcl")
    assert market.add(guarantee(140_000, "H")).trade().raised("support_below_mcl") is None


def test_a_determination_with_too_little_notice_is_refused_and_a_void_withdraws_one():
    market = Market(limits(), guarantee(), days=5)
    _, outcome = market.decide(DetermineLimits, determination=preview(market), effective_from="2025-02-09 23:55")
    assert (outcome.state, "Give 2025-02-10 00:00 or later" in outcome.message) == ("refused", True)
    action, _ = market.decide(DetermineLimits, determination=preview(market))
    market.decide(Void, load=action.own_load)
    assert market.trade(4).position("X").pm == 20_000


def test_an_election_takes_10_business_days_and_then_calls_for_new_limits():
    market = Market(limits(offset="limited"), guarantee())  # Monday 3 February
    assert market.decide(ElectOffset, offset="full", effective_from="2025-02-16")[1].state == "refused"
    assert "from 2025-02-17 00:00" in market.decide(ElectOffset, offset="full")[1].message
    assert [preview(market, effective=day).offset for day in ("2025-02-16", "2025-02-17")] == ["limited", "full"]
    assert market.trade(13).raised("offset_changed") is None
    assert "has elected full offset" in market.trade().raised("offset_changed")
    market.decide(DetermineLimits, determination=preview(market))
    assert market.raised("offset_changed") is None


def test_deposits_are_not_credit_support_and_limits_with_no_mcl_need_osl_plus_pm():
    market = Market(limits(mcl=None), guarantee(99_999), Deposit(company_id="X", deposit=5000, at="2025-02-02"))
    assert "$1.00 below" in market.raised("support_below_mcl")


def test_the_annual_review_is_announced_four_weeks_ahead_until_a_determination_is_made():
    market = Market(limits(valid_from="2024-03-04"), guarantee())
    assert market.raised("annual_review_due") is None
    assert "due by 2025-03-04" in market.trade().raised("annual_review_due")
    market.decide(DetermineLimits, determination=preview(market))
    assert market.raised("annual_review_due") is None


def test_a_new_season_needs_limits_and_lower_ones_are_checked_against_outstandings():
    market = Market(limits(offset="limited", valid_from="2025-01-01"), guarantee(), days=29)
    assert market.raised("season_limits_due") is None
    assert "winter 2025, from 2025-04-01" in market.trade().raised("season_limits_due")
    market.decide(DetermineLimits, determination=preview(market, "winter"), effective_from="2025-04-01")
    assert market.raised("season_limits_due") is None
    assert "outstandings of $79,200 exceed the OSL of $20,000" in market.raised("season_change_breach")


def test_a_higher_pm_that_would_cause_a_breach_is_announced_with_its_cure():
    market = Market(limits(), limits(pm=95_000, mcl=200_000, valid_from="2025-02-20"), guarantee())
    assert market.raised("season_change_breach") is None
    assert "needs $280 more security" in market.trade().raised("season_change_breach")  # 5,280 − 5,000


@pytest.mark.parametrize(("offset", "last_quiet_day"), [("limited", 10), ("full", 1)])
def test_credit_reallocations_must_stay_far_enough_ahead(offset, last_quiet_day):
    def credit(name, **dates):
        parties = {"credit_company_id": "X", "debit_company_id": "Y"}
        return Reallocation(reallocation_id=name, **parties, region="NSW1", type="energy", quantity=1, **dates)

    # It covers Friday 21 February: the 7th business day after the 12th, and the 14th after the 3rd.
    market = Market(limits(offset=offset, assumed_credit_mwh=24), credit("A", to="2025-02-22"), days=last_quiet_day)
    assert market.raised("credit_not_kept_ahead") is None
    assert "0.0 MWh a day against 24.0" in market.trade().raised("credit_not_kept_ahead")
    assert market.add(credit("B", valid_from="2025-02-22")).trade().raised("credit_not_kept_ahead") is None


@pytest.mark.parametrize(
    ("category", "stage", "assumed", "message"),
    [
        ("customer", "new", {"assumed_load_mwh": 21}, None),
        ("customer", "new", {"assumed_load_mwh": 19}, "load is 24.0 MWh a day, against the 19.0"),
        ("customer", "active", {"assumed_load_mwh": 19}, None),
        ("customer", "new", {}, None),
        ("customer", "new", {"osl": 5000}, "outgrown its nominal OSL"),
        ("integrated", "new", {"assumed_load_mwh": 24, "assumed_generation_mwh": 20}, "generation is 0.0"),
        ("integrated", "new", {}, "a balance was assumed"),
    ],
)
def test_a_new_entrant_is_held_to_the_volumes_assumed(category, stage, assumed, message):
    market = Market(Participant(company_id="X", category=category, stage=stage), limits(**assumed), days=3)
    raised = market.raised("volumes_beyond_assumed")
    assert message in raised if message else raised is None
