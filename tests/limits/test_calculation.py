"""Clauses 5 to 7 and 10.1."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Election, Parameter, RegionalParameters
from prudentials.rules.limits.determination import rounded
from prudentials.rules.parameters import Parameters
from tests.limits.portfolios import determined, estimate, settings, term

PAPER = {"load_mwh": 500, "praf_load": 1.2, "credit_mwh": 250, "praf_reallocation": 1.1}


def test_the_2017_papers_example_term_by_term():
    limited, full = determined(estimate(**PAPER)), determined(estimate(**PAPER), full_offset=True)
    expected = {"VEL (OSL)": 66_000, "VRC (OSL)": 27_500, "OSL_U": 1_347_500, "OSL_I": 673_750}
    expected |= {"PM_E": 462_000, "PM_R": -96_250, "PM_L": 462_000}
    assert {symbol: term(limited, symbol) for symbol in expected} == expected
    assert [term(full, symbol) for symbol in ("PM_U", "PM_I", "PM_F")] == [269_500, 134_750, 269_500]
    assert settings(limited.full_offset) == settings(full) == (1_348_000, 270_000, 1_700_000)
    assert settings(full.limited_offset) == settings(limited) == (1_348_000, 462_000, 1_900_000)


def test_a_regions_net_credit_offsets_another_without_volatility():
    nsw, vic = estimate(load_mwh=100, praf_load=1), estimate("VIC1", generation_mwh=20, praf_generation=1)
    found = determined(nsw, vic)
    # NSW: 100 × 50 × 2 × 1.1 = 11,000 a day. VIC: 20 × 100 × 1.1 = 2,200 a day.
    assert (term(found, "Calculated OSL"), term(found, "PM_L")) == (8_800 * 35, 8_800 * 7)


def test_swaps_caps_and_dollars_are_valued_without_gst_and_caps_are_not_typical():
    swap = {"swap_debit_mwh": 10, "swap_debit_strike": 60, "dollar_debit": 500, "dollar_credit": 100}
    found = determined(estimate(**swap, cap_debit_mwh=20, praf_cap=0.75))
    # Swap 10 × (100 − 60) = 400; cap 20 × 100 × 0.25 = 500; dollars 400.
    assert (term(found, "OSL_U"), term(found, "OSL_I")) == (1_300 * 35, (450 + 400) * 35)
    assert found.daily_typical_accrual == 10 * (50 - 60) + 400


def test_a_further_row_adds_a_cap_value_and_shares_the_regions_praf():
    first = estimate(load_mwh=0, cap_debit_mwh=10, cap_value=300, praf_cap=0.9, praf_reallocation=1.2, ancillary=-10)
    found = determined(first, estimate(cap_debit_mwh=10, cap_value=100, praf_cap=0.7, ancillary=-20))
    assert term(found, "Calculated OSL") == (10 * 100 * 0.3 + 10 * 100 * 0.5 + 30) * 35
    assert found.warnings == []


def test_a_customers_empty_load_is_queried_and_a_generators_is_not():
    row = estimate(generation_mwh=5, line=2)
    assert '"load_mwh" is empty for NSW1' in determined(row).warnings[0]
    assert determined(row, category="generator").warnings == []


def test_a_cap_with_default_prafs_is_worth_nothing_and_says_so():
    found = determined(estimate(cap_debit_mwh=100))
    assert found.mcl == 0
    assert "valued at nothing" in found.warnings[0]


def test_ancillary_services_move_the_osl_and_the_accrual_but_not_the_pm():
    found = determined(estimate(load_mwh=100, praf_load=1, ancillary=1000))
    assert (found.osl, found.pm, found.daily_typical_accrual) == (10_000 * 35, 11_000 * 7, 5_500 - 1000)


def test_saps_energy_has_its_own_price_from_30_may_2023():
    saps = estimate(saps_load_mwh=110, saps_generation_mwh=10)
    assert term(determined(saps, at="2023-05-30"), "OSL_U") == 100 * 40 * 1.1 * 35
    before = determined(saps, at="2023-05-29")
    assert (before.mcl, "SAPS" in before.warnings[0]) == (0, True)


def test_the_osl_is_no_more_negative_than_the_pm_is_positive():
    found = determined(estimate(generation_mwh=1000, dollar_debit=1500))  # PM = 1,500 × 7 = 10,500
    assert settings(found) == (-10_000, 11_000, 0)


@pytest.mark.parametrize(
    ("osl", "pm", "expected"),
    [
        (8_000, 2_000, (8_000, 2_000, 10_000)),
        (7_500.01, 2_400, (8_000, 3_000, 10_000)),  # the MCL is not the sum of the rounded two
        (200_000, 50_000, (200_000, 50_000, 250_000)),
        (200_000.01, 50_000, (201_000, 50_000, 300_000)),
        (-1_500, 4_000, (-1_000, 4_000, 10_000)),
    ],
)
def test_each_figure_is_rounded_up_from_its_own_value(osl, pm, expected):
    assert settings(rounded(osl, pm, Parameters(), 0)) == expected


def test_dated_parameters_apply_from_their_date():
    load = estimate(load_mwh=100, praf_load=1)
    dearer = RegionalParameters(region="NSW1", season="summer", price=100, vf_osl=2, vf_pm=2, valid_from="2026-12-20")
    osls = [determined(load, dearer, at=day).osl for day in ("2026-12-10", "2026-12-11", "2026-12-20")]
    assert osls == [11_000 * 35, 11_000 * 21, 22_000 * 21]
    shorter = Parameter(parameter="t_osl", value=19, valid_from="2026-12-11")
    assert determined(load, shorter, at="2026-12-11").osl == 11_000 * 19


def test_rows_for_the_season_replace_those_for_any_season():
    rows = estimate(load_mwh=1), estimate(load_mwh=2, season="summer"), estimate(load_mwh=3, season="winter")
    assert term(determined(*rows), "EL") == 2


def test_an_election_applies_from_its_date_and_never_before_30_november_2017():
    election = Election(company_id="X", elected_offset="full", valid_from="2025-02-03")
    assert [determined(election, at=day).offset for day in ("2025-02-02", "2025-02-03")] == ["limited", "full"]
    assert [determined(full_offset=True, at=day).offset for day in ("2017-11-29", "2017-11-30")] == ["limited", "full"]


def test_an_officer_can_hold_the_osl_up_over_a_change_of_season():
    assert settings(determined(estimate(**PAPER), least_osl=2_000_000)) == (2_000_000, 462_000, 2_500_000)
    assert determined(estimate(**PAPER), least_osl=1).osl == 1_348_000


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([estimate("VIC1", saps_load_mwh=1)], 'no "saps_price"'),
        ([estimate(load_mwh=1, praf_load=1), estimate(cap_value=100, praf_load=2)], 'two values of "praf_load"'),
        ([estimate(load_mwh=1e6, praf_load=100)], "Check that its daily estimates are in MWh"),
    ],
)
def test_what_cannot_be_valued_is_refused(rows, message):
    with pytest.raises(RefusedError, match=message):
        determined(*rows)


def test_a_region_with_no_parameters_takes_aemos_published_ones_but_not_before_their_year():
    load = estimate("SA1", load_mwh=100, praf_load=1)
    assert term(determined(load), "VEL (OSL)") == pytest.approx(100 * 64.94 * 1.77 * 1.1)
    with pytest.raises(RefusedError, match="SA1, which has no regional parameters for summer"):
        determined(load, at="2024-02-05")


VOLUMES = st.fixed_dictionaries(
    dict.fromkeys(("load_mwh", "generation_mwh", "credit_mwh", "debit_mwh", "dollar_credit"), st.floats(0, 5000))
)


@given(VOLUMES, VOLUMES)
def test_full_offset_never_costs_more_and_no_limit_is_negative(nsw, vic):
    found = determined(estimate(**nsw), estimate("VIC1", **vic))
    assert 0 <= found.full_offset.pm <= found.limited_offset.pm
    assert 0 <= found.full_offset.mcl <= found.limited_offset.mcl
    assert found.osl >= -found.pm
