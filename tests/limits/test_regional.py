"""Clauses 9.1 to 9.3, and the probability of exceedance of clause 3.1(c)."""

import numpy as np
import pytest

from prudentials.events.inputs.facts import Parameter
from prudentials.market_time import day_at, instant
from prudentials.rules.limits import regions
from prudentials.rules.limits.backtest import backtest, tallies
from prudentials.rules.limits.exceedance import reviewed_osl
from prudentials.rules.limits.history import RegionHistory
from prudentials.rules.parameters import Parameters


def day(date):
    return day_at(instant(date))


def history(first, end, *stretches, region="NSW1"):
    """$100 and 1,000 MW, but for stretches of (first, end, price) or (first, end, price, MW)."""
    rrp = np.full((day(end) - day(first), 288), 100.0)
    found = RegionHistory(region, day(first), rrp, rrp * 10)
    for start, stop, price, *mw in stretches:
        rows = slice(day(start) - found.first, day(stop) - found.first)
        found.rrp[rows], found.demand_mw[rows] = price, mw[0] if mw else 1000
    return found


def overriding(**values):
    """The sums below are worked for an OSL of 35 days."""
    return Parameters(Parameter(parameter=name, value=value) for name, value in ({"t_osl": 35} | values).items())


def shoulder(known, as_at="2030-01-01", calibrate=False, **values):
    found, _ = regions.from_history(known, overriding(**values), instant(as_at), calibrate=calibrate)
    return next((each for each in found if each.season == "shoulder"), None)


def second_shoulder(price, mw=1000):
    return history("2021-09-01", "2022-12-01", ("2022-09-01", "2022-12-01", price, mw))


@pytest.mark.parametrize(("actual", "expected"), [(150, 110), (200, 120), (500, 120), (20, 84)])
def test_the_price_moves_a_fifth_of_the_way_and_by_20_percent_at_most(actual, expected):
    found = shoulder(second_shoulder(actual))
    assert found.row.price == expected
    assert found.figures.profiles.price == pytest.approx(np.full(288, expected))


def test_load_moves_70_percent_of_the_way_with_no_limit():
    found = shoulder(second_shoulder(100, mw=3000))
    assert found.row.daily_load_mwh == 2400 * 24
    assert found.figures.profiles.load_mwh == pytest.approx(np.full(288, 200))


def test_profiles_are_by_interval_and_a_capped_one_caps_each_price_before_averaging():
    known = history("2021-09-01", "2021-12-01")
    known.rrp[0, 216] = 100 + 91 * 100  # one spike, at 18:00
    profiles = shoulder(known).figures.profiles
    assert (profiles.price[215], profiles.price[216]) == pytest.approx((100, 200))
    assert [profiles.capped[cap][216] for cap in (100, 200, 300)] == pytest.approx(
        [100, 100 + 100 / 91, 100 + 200 / 91]
    )


@pytest.mark.parametrize(("region", "price"), [("NSW1", 79), ("TAS1", 88)])
def test_the_carbon_price_is_taken_off_from_july_2012_to_june_2014(region, price):
    assert shoulder(history("2012-09-01", "2012-12-01", region=region)).row.price == price
    assert shoulder(history("2014-09-01", "2014-12-01", region=region)).row.price == 100


def test_volatility_is_a_percentile_of_rolling_purchases_over_their_mean_to_one_decimal():
    spike = history("2021-07-01", "2021-12-01", ("2021-09-10", "2021-09-11", 3600))
    # One day costs 35 usual days more. The 35-day means are 35 at 2 and 56 at 1, so 2 ÷ 1.385.
    # The 7-day means are 7 at 6 and 84 at 1, so 6 ÷ 1.385.
    assert (shoulder(spike).row.vf_osl, shoulder(spike).row.vf_pm) == (1.4, 4.3)
    assert shoulder(spike, volatility_percentile=50).row.vf_pm == 0.7


def test_volatility_moves_a_fifth_of_the_way_and_by_20_percent_at_most():
    row = shoulder(history("2020-07-01", "2021-12-01", ("2021-09-10", "2021-09-11", 3600))).row
    assert (row.vf_osl, row.vf_pm) == (1.08, 1.2)  # from 1, toward 1.4 and 4.3


def test_only_whole_seasons_that_have_ended_are_used_and_the_rest_are_named():
    assert shoulder(second_shoulder(150), "2022-11-30").row.price == 100
    assert shoulder(second_shoulder(150), "2022-12-01").row.price == 110
    known = second_shoulder(150)
    known.rrp[-5, :100] = np.nan
    assert shoulder(known).row.price == 110
    known.rrp[-30:] = np.nan
    found = shoulder(known, "2023-12-01")
    assert (found.row.price, found.left_out) == (
        100,
        ["shoulder 2022 (67% of its intervals)", "shoulder 2023 (no data)"],
    )
    assert "last whole season is shoulder 2021, not shoulder 2023" in found.staleness(instant("2023-12-01"))
    assert found.staleness(instant("2022-11-30")) is None


def test_a_proxy_stands_in_only_where_a_region_has_no_whole_season():
    young = history("2022-04-01", "2022-10-01", ("2022-04-01", "2022-10-01", 30, 500), region="SA1")
    histories, time = {"SA1": young, "NSW1": second_shoulder(150)}, instant("2023-01-01")
    own = [each for known in histories.values() for each in regions.from_history(known, Parameters(), time)[0]]
    found = {e.season: e for e in regions.with_proxies(own, {"SA1": "NSW1"}, histories, time) if e.region == "SA1"}
    assert (found["winter"].row.price, found["winter"].proxy) == (30, None)
    assert (found["shoulder"].row.price, found["shoulder"].row.daily_load_mwh) == (110, 12_000)


def trial_of(known, calibrate=False, **values):
    return list(backtest(known, overriding(**values), instant("2030-01-01"), calibrate=calibrate))


def test_a_day_counts_when_it_exceeds_the_osl_and_then_the_mcl():
    known = history("2020-07-01", "2021-12-31", ("2021-10-01", "2021-10-02", 1100), ("2021-11-01", "2021-11-12", 30))
    (result,) = [each for each in trial_of(known) if each.name == "shoulder 2021"]
    # Both factors are 1, so the limits are 35 and 42 usual days. The spike adds 10, and stays in the OSL's window to
    # 4 November. The cheap days take off 0.7 each, and the reaction period sees all 11 of them: 10 − 7.7 > 0.
    assert (result.osl, result.mcl) == (35 * 2_400_000, 42 * 2_400_000)
    assert (result.days, result.osl_breaches, result.exceedances) == (91, 35, 35)
    known.rrp[day("2021-11-01") - known.first :][:11] = 0  # now 1 each: the days from 3 November see 10 or more
    results = trial_of(known)
    assert [(each.osl_breaches, each.exceedances) for each in results if each.name == "shoulder 2021"] == [(35, 33)]
    (total,) = [each for each in tallies(results) if each.season == "shoulder"]
    assert total.poe == total.poe_by_reading["as_written"] == round(33 / 91, 6)


def test_a_dear_season_is_counted_under_each_reading():
    known = history("2020-07-01", "2021-12-31", ("2021-09-01", "2021-12-31", 200))
    (result,) = [each for each in trial_of(known) if each.name == "shoulder 2021"]
    assert (result.estimated_price, result.actual_price) == (100, 200)
    # In usual days' purchases the OSL is 35 and the PM 7. On day n it owes 35 + n, up to 70, and 14 more a week later.
    # The 21-day mean of days to n is 35 + n(n + 1) / 42 at first, and passes 42 on day 17. It is 25 + n from day 21 to
    # 35. So the OSL becomes 42.3 from day 18, 50 from day 26 and 58 from day 34. The mean passes 65 on day 42, at
    # 70 − 13 × 14 / 42 = 65.7, having been just 65 on day 41. It never passes 72.7, and the 70 owed stays above 65.7.
    # A deposit leaves an excess only while the debt is growing, on days 1 to 35. With payments, a week then adds 7
    # at most, which with that day's own 1 passes the PM only up to day 28.
    assert dict(result.exceedances_by_reading) == {
        "as_written": 91,
        "with_reviews": 91,
        "with_deposits": 35,
        "with_payments": 28,
    }


def test_a_review_raises_the_osl_from_the_next_day_and_a_further_review_lowers_it():
    owed = np.array([10.0, 10, 40, 40, 40, 30, 20, 10, 10])
    rules = overriding(review_days=2, falling_days=2)
    # With a PM of 5, the two-day means of 25 and 40 each pass the MCL. After 40, 30 and 20 the mean is 25, and then 15.
    assert reviewed_osl(owed, np.arange(9), 12, 5, rules, 0).tolist() == [12, 12, 12, 25, 40, 40, 40, 25, 15]


def noisy(years=6):
    known = history("2015-07-01", f"{2015 + years}-12-01")
    year = np.random.default_rng(1).lognormal(0, 1, 365)
    known.rrp[:] *= np.resize(year, len(known.rrp))[:, np.newaxis]
    return known


@pytest.mark.parametrize("calibrate", [False, True])
def test_a_seasons_limits_do_not_depend_on_its_own_prices_or_later_ones(calibrate):
    known, changed = noisy(), noisy()
    changed.rrp[day("2019-09-01") - changed.first :] *= 9
    before, after = (
        [(r.name, r.percentile, r.mcl) for r in trial_of(h, calibrate) if r.first_day <= "2019-09-01"]
        for h in (known, changed)
    )
    assert before == after
    assert before[-1][0] == "shoulder 2019"


def test_calibration_finds_the_least_percentile_that_meets_the_standard():
    def poe(percentile):
        return list(tallies(trial_of(noisy(), volatility_percentile=percentile)))[-1].poe

    chosen = shoulder(noisy(), calibrate=True).percentile
    assert poe(chosen) <= 0.02 < poe(round(chosen - 0.1, 1))
