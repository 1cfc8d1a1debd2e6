"""Clauses 10.2 to 10.5: each row of their tables."""

import pytest

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import OtherAmount, Statement
from tests.limits.portfolios import determined, estimate, settings


@pytest.mark.parametrize(("mw", "expected"), [(1, (2_000, 1_000, 10_000)), (99.2, (200_000, 50_000, 250_000))])
def test_a_new_generator_has_2000_and_500_for_each_whole_mw(mw, expected):
    """A PM of $500 is then rounded up to $1,000."""
    assert settings(determined(category="generator", stage="new", capacity_mw=mw)) == expected


def test_a_new_generators_expected_output_does_not_lower_that_but_its_debits_raise_it():
    new = {"category": "generator", "stage": "new", "capacity_mw": 10}
    assert settings(determined(estimate(generation_mwh=100), **new)) == (20_000, 5_000, 30_000)
    assert settings(determined(estimate(dollar_debit=1000), **new)) == (35_000, 7_000, 50_000)


@pytest.mark.parametrize(
    ("load", "expected"), [(0, (8_000, 2_000, 10_000)), (1, (8_000, 2_000, 10_000)), (100, (385_000, 77_000, 500_000))]
)
def test_a_new_customer_follows_clauses_5_and_6_with_a_minimum(load, expected):
    assert settings(determined(estimate(load_mwh=load, praf_load=1), stage="new")) == expected  # $110 a day a MWh


def test_a_new_customer_with_no_estimate_has_the_default():
    assert settings(determined(stage="new")) == (80_000, 20_000, 100_000)


def test_a_new_entrants_ancillary_services_are_zero():
    assert determined(estimate(load_mwh=100, praf_load=1, ancillary=5000), stage="new").osl == 385_000


def test_an_inactive_participant_has_zero_and_is_queried_if_it_has_volumes():
    assert settings(quiet := determined(stage="inactive")) == (0, 0, 0)
    assert settings(busy := determined(estimate(load_mwh=100), stage="inactive")) == (0, 0, 0)
    assert (len(quiet.warnings), len(busy.warnings)) == (0, 1)


@pytest.mark.parametrize(
    ("capacities", "expected"),
    [
        ((5, 99.9), (8_000, 2_000, 10_000)),
        ((100, 199), (16_000, 4_000, 20_000)),
        ((200, 299), (24_000, 6_000, 30_000)),
        ((300, 399), (32_000, 8_000, 40_000)),
        ((400, 499), (40_000, 10_000, 50_000)),
        ((500, 599), (48_000, 12_000, 60_000)),
        ((850,), (72_000, 18_000, 90_000)),  # beyond the table
    ],
)
def test_a_new_bidirectional_unit_takes_its_band(capacities, expected):
    for mw in capacities:
        for rows in ([], [estimate(load_mwh=1000, generation_mwh=850)]):
            assert settings(determined(*rows, category="integrated", stage="new", capacity_mw=mw)) == expected


@pytest.mark.parametrize(("generation", "basis"), [(70, "new customer"), (71, "bidirectional"), (143, "new generator")])
def test_a_hybrid_whose_flows_differ_by_30_percent_is_not_bidirectional(generation, basis):
    flows = estimate(load_mwh=100, generation_mwh=generation)
    assert basis in determined(flows, category="integrated", stage="new", capacity_mw=50).basis


@pytest.mark.parametrize("category", ["generator", "integrated"])
def test_a_new_unit_needs_its_capacity(category):
    with pytest.raises(RefusedError, match="capacity_mw"):
        determined(category=category, stage="new")


def test_an_mnsp_has_its_highest_liability_and_a_fifth_of_it_adjusted_for_reallocations_only():
    found = determined(estimate(highest_liability=500_000, load_mwh=999, debit_mwh=10), category="mnsp")
    assert settings(found) == (535_000, 107_000, 700_000)  # the debit is 10 × 50 × 2 = $1,000 a day
    assert found.daily_typical_accrual is None


def test_an_mnsps_highest_liability_comes_from_the_weeks_that_were_unpaid_together():
    def bill(week, amount):
        return Statement(company_id="X", period_start=week, statement="final", amount=amount, issued_at="2025-01-01")

    fee = OtherAmount(company_id="X", description="Residue", amount=-5_000, at="2024-06-19")
    bills = [bill("2023-06-04", -9e6), bill("2024-06-02", -60_000), bill("2024-06-09", -35_000)]
    assert settings(determined(*bills, fee, bill("2024-09-01", -70_000), category="mnsp")) == (100_000, 20_000, 120_000)
    assert "not known" in determined(category="mnsp").warnings[0]


def test_a_drsp_has_8000_and_2000_adjusted_for_reallocations():
    assert settings(plain := determined(category="drsp")) == (8_000, 2_000, 10_000)
    assert plain.daily_typical_accrual is None
    assert settings(determined(estimate(dollar_debit=1000), category="drsp")) == (43_000, 9_000, 60_000)
    credit = determined(estimate(dollar_credit=1000), category="drsp")
    assert (settings(credit), settings(credit.full_offset)) == ((-2_000, 2_000, 0), (0, 0, 0))
