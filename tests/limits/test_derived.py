"""Clauses 8 and 9.4: daily estimates and PRAFs from a company's own metering, reallocations and bills."""

import numpy as np
import pytest

from prudentials.events.inputs.facts import (
    Deregistration,
    OtherAmount,
    Reallocation,
    ReallocationPeriod,
    RegionalProfile,
)
from tests.ledger.scenario import metering, point
from tests.limits.portfolios import determined, estimate, term

# $20 to noon and $100 after it, or $60 once capped. The region's load is flat, so its weighted price is $60.
PROFILES = [
    RegionalProfile(region="NSW1", season="summer", period=period, cap_value=cap, load_mwh=1000, price=price)
    for cap, high in ((None, 100), (100, 60))
    for period, price in enumerate([20] * 24 + [high] * 24, 1)
]
AFTERNOON, MORNING = np.repeat([0, 1], 24), np.repeat([1, 0], 24)


def half_hours(consumed, day="2025-01-01", days=30, **more):
    return metering(consumed, day, days, minutes=30, **more)


def reallocation(kind="energy", side="credit", quantity=10, to="2025-06-01", **more):
    parties = ("X", "Y") if side == "credit" else ("Y", "X")
    row = {"reallocation_id": f"{kind}-{side}-{to}", "credit_company_id": parties[0], "debit_company_id": parties[1]}
    return Reallocation(**row | {"region": "NSW1", "type": kind, "quantity": quantity, "to": to} | more)


def test_volumes_are_adjusted_for_dlf_and_ufe_and_prafs_for_the_marginal_loss_factor():
    found = determined(
        point(dlf=1.05, tlf=0.9), half_hours(2 * AFTERNOON, sent_out=MORNING, ufe=0.1 * AFTERNOON), *PROFILES
    )
    assert (term(found, "EL"), term(found, "EG")) == pytest.approx((24 * 2.2, 24 * 1.05))
    # Load: 100 × 0.9 ÷ 60 = 1.5, which is squared. Generation: 20 × 0.9 ÷ 60 = 0.3, which is not.
    assert (term(found, "PRAF_L"), term(found, "PRAF_G")) == (2.25, 0.3)
    assert found.warnings == []


def test_a_shorter_osl_period_does_not_shorten_the_metering_that_is_used():
    earlier, later = half_hours(6, "2026-11-09", 14), half_hours(1, "2026-11-23", 21)
    found = determined(point(), earlier, later, *PROFILES, at="2026-12-14")
    assert (term(found, "T_OSL"), term(found, "EL"), found.warnings) == (21, 48 * (6 * 14 + 21) / 35, [])


def test_without_profiles_the_prafs_are_the_defaults():
    found = determined(point(), half_hours(1, sent_out=1))
    assert (term(found, "PRAF_L"), term(found, "PRAF_G")) == (1.05, 0.95)
    assert "defaults" in found.warnings[0]


def test_the_previous_like_season_is_used_unless_it_lacks_a_point_that_is_metered_now():
    history = [point(), half_hours(1, "2024-01-01"), half_hours(2, days=33), *PROFILES]
    found = determined(*history[:2], half_hours(2, "2024-12-30", 35), *PROFILES)
    assert term(found, "EL") == 48
    assert "but 96.0" in found.warnings[0]
    grown = determined(*history[:2], half_hours(2, "2024-12-30", 35), point(point_id="Q"), half_hours(1, point="Q"))
    assert term(grown, "EL") == 96 + 48


def test_days_with_no_metering_are_not_zero_and_points_with_none_are_named():
    found = determined(point(), point(point_id="Q"), half_hours(1, days=3), half_hours(1, "2025-01-20", 2), *PROFILES)
    assert term(found, "EL") == 48
    assert ("no metering for Q" in found.warnings[0], "only 5 days" in found.warnings[1]) == (True, True)


def test_only_points_owned_now_count_whoever_owned_them_then():
    sold, bought = point(to="2025-02-01"), point(point_id="Q", valid_from="2025-02-01")
    assert term(determined(sold, bought, half_hours(1), half_hours(3, point="Q")), "EL") == 144


def test_generation_that_varies_materially_is_taken_at_its_lowest_35_days():
    season = [half_hours(0, "2023-12-01", 50, sent_out=10), half_hours(0, "2024-01-20", 35, sent_out=2)]
    assert term(determined(point("generator"), *season), "EG") == 96  # the mean is 322


def test_a_figure_in_the_table_beats_the_derived_one_and_leaves_the_rest():
    found = determined(point(), half_hours(AFTERNOON), estimate(load_mwh=7), reallocation(side="debit"), *PROFILES)
    assert (term(found, "EL"), term(found, "PRAF_L"), term(found, "RD")) == (7, pytest.approx((100 / 60) ** 2), 240)


def test_credit_kept_ten_business_days_ahead_counts_for_limited_offset_only():
    """The 2017 paper's second example."""
    rows = (
        estimate(load_mwh=500, praf_load=1.2, praf_reallocation=1.1),
        reallocation(quantity=250 / 24, to="2025-02-18"),
    )
    limited, full = determined(*rows), determined(*rows, full_offset=True)
    assert (term(limited, "OSL_U"), term(full, "OSL_U")) == (1_347_500, 2_310_000)
    assert "within 14 business days" in full.warnings[0]


@pytest.mark.parametrize(("to", "full", "counts"), [("02-12", 0, 0), ("02-13", 0, 1), ("02-21", 1, 0), ("02-22", 1, 1)])
def test_credit_must_cover_the_7th_or_14th_business_day(to, full, counts):
    assert term(determined(reallocation(to=f"2025-{to}"), full_offset=full), "RC") == (240 if counts else None)


def test_credit_may_be_kept_up_by_one_reallocation_after_another():
    assert term(determined(reallocation(to="2025-02-08"), reallocation(valid_from="2025-02-08")), "RC") == 240


def test_floors_past_days_weekends_and_what_is_deregistered_earn_no_credit():
    ended = Deregistration(reallocation_id="dollar-credit-2025-06-01", deregistered_at="2025-02-05")
    rows = reallocation("floor", strike=50), reallocation(to="2025-02-03"), reallocation(days="non_business")
    assert determined(estimate(load_mwh=100, praf_load=1), *rows, reallocation("dollar"), ended).osl == 385_000


def test_every_debit_of_the_next_four_weeks_counts():
    last_week = reallocation(side="debit", valid_from="2025-02-24")
    assert term(determined(last_week), "RD") == 240 * 7 / 28
    assert term(determined(reallocation(side="debit", to="2025-02-13")), "RD") == 240  # renewed a week at a time
    assert term(determined(reallocation(quantity=-10)), "RD") == 240


def test_swap_strikes_are_weighted_by_energy():
    found = determined(reallocation("swap", strike=40), reallocation("swap", quantity=30, strike=80, to="2025-07-01"))
    assert (term(found, "RCS"), term(found, "PCS")) == (960, 70)


def test_a_cap_goes_into_the_next_largest_cap_value():
    caps = [reallocation("cap", strike=strike, reallocation_id=str(strike)) for strike in (90, 100, 290, 500)]
    found = determined(*caps, reallocation("cap", "debit", 1, strike=500), *PROFILES)
    assert [term(found, name) for name in ("RCC, $100", "RCC, $300", "RDC, $300")] == [480, 240, 24]
    assert any("above every cap value" in warning for warning in found.warnings)


def test_reallocation_prafs_follow_the_net_position_and_capped_prices():
    rows = [
        reallocation(quantity=None, reallocation_id="E"),
        reallocation("cap", "debit", None, reallocation_id="C", strike=100),
    ]
    periods = [ReallocationPeriod(reallocation_id=name, period=at, value=1) for name in "EC" for at in range(25, 49)]
    found = determined(*rows, *periods, *PROFILES)
    assert (term(found, "PRAF_R"), term(found, "PRAF_C, $100")) == pytest.approx(((100 / 60) ** 2, (60 / 40) ** 2))


def test_ancillary_services_are_the_daily_mean_of_the_amounts_so_described():
    def billed(description, amount, at):
        return OtherAmount(company_id="X", description=description, amount=amount, at=at)

    amounts = billed("FCAS recovery", -700, "2025-01-26"), billed("Ancillary", -700, "2025-02-02")
    found = determined(*amounts, billed("Participant fees", -9999, "2025-02-02"), at="2025-02-02")
    assert (term(found, "EAS$"), found.osl) == (-100, 4_000)
