"""Each case is one five-minute interval at $100 with GST, so that a MWh consumed owes $110."""

import numpy as np
import pytest

from prudentials.events.inputs.facts import BillingDates, Parameter
from prudentials.events.inputs.readings import FIRM, Channel
from tests.ledger.scenario import SUNDAY, after, demand, messages, metering, point, prices, replay, scada

# The preliminary statement for the week of 02-18 is on 03-01, and for the week of 02-25 on 03-08.
LIKE_DAY, LAST_WEEK = "2024-02-18", "2024-02-25"


def first_interval(*inputs):
    return replay(prices(100), *inputs, until=after(SUNDAY, minutes=5))


def mwh(*inputs):
    position = first_interval(*inputs).position("X")
    assert position.complete
    return pytest.approx(position.outstandings / 110, abs=1e-4)


CUSTOMER_SOURCES = [
    (metering(1), 1),
    (scada("T", 24), 24 / 12),
    (metering(3, quality="mdp_estimate"), 3),
    (metering(4, quality="msats_estimate"), 4),
    (metering(10, LIKE_DAY), 10),
]


@pytest.mark.parametrize("best", range(len(CUSTOMER_SOURCES)))
def test_a_customer_takes_the_first_source_known(best):
    known = [source for source, _ in CUSTOMER_SOURCES[best:]]
    assert mwh(point(tni="T", sole_at_tni=True), *known) == CUSTOMER_SOURCES[best][1]


def test_a_like_day_is_scaled_by_its_tni_then_by_regression_then_by_the_region():
    history = [metering(10, LIKE_DAY), demand(1000, LIKE_DAY), demand(1200)]
    regressed = point(tni="T", alpha=0.5, beta=0.1)
    assert mwh(regressed, *history, scada("T", 50, LIKE_DAY), scada("T", 75)) == 10 * 1.5
    assert mwh(regressed, *history, scada("T", 75)) == 10 * (0.5 * 1.2 + 0.1)
    assert mwh(point(alpha=0.5), *history) == 10 * 1.2


@pytest.mark.parametrize(("then", "now", "factor"), [(1000, -232, 0.25), (10, 1000, 4), (-5, 1000, 1), (0, 1000, 1)])
def test_the_regional_factor_survives_demand_that_crosses_zero(then, now, factor):
    assert mwh(point(), metering(10, LIKE_DAY), demand(then, LIKE_DAY), demand(now)) == 10 * factor


def test_the_like_day_beats_a_more_recent_week_which_serves_only_without_it():
    assert mwh(point(), metering(10, LIKE_DAY), metering(20, LAST_WEEK)) == 10
    assert mwh(point(), metering(30, "2024-02-11"), metering(20, LAST_WEEK)) == 20


def test_an_imported_calendar_moves_the_like_day():
    dates = {"preliminary_date": "2024-03-04", "final_date": "2024-03-20", "payment_date": "2024-03-22"}
    late = BillingDates(period_start=LIKE_DAY, **dates)
    assert mwh(point(), metering(10, LIKE_DAY), metering(30, "2024-02-11"), late) == 30


def test_metering_nine_weeks_old_leaves_the_energy_missing_and_says_so():
    assert mwh(point(), metering(10, "2024-01-07")) == 10
    chain = first_interval(point(), metering(10, "2023-12-31"))
    assert (chain.position("X").outstandings, chain.position("X").complete) == (0, False)
    assert chain.position("X").gaps == ["No energy for P in up to 1 interval on 2024-03-03."]
    assert [problem.kind for problem in chain.problems] == ["gap"]


def test_a_like_day_of_zero_that_arrives_late_completes_the_position():
    chain = first_interval(point()).replay(metering(0, LIKE_DAY), until=after(SUNDAY, minutes=10))
    assert chain.position("X").complete
    assert not chain.problems


def test_a_generator_sends_out_its_scada_and_consumes_its_like_day():
    factor = Parameter(parameter="scada_factor", value=0.9, region="NSW1")
    like_day = metering(0.5, LIKE_DAY, sent_out=99)
    assert mwh(point("generator"), scada("P", 120), like_day, factor) == 0.5 - 120 / 12 * 0.9
    assert mwh(point("generator"), scada("P", -12)) == 0
    assert mwh(point("generator"), scada("P", 120), metering(0, sent_out=7, quality="mdp_estimate")) == -10
    assert mwh(point("generator"), scada("P", 120), metering(1, sent_out=7)) == -6


def test_a_generator_with_no_output_known_is_incomplete_but_still_consumes():
    position = first_interval(point("generator"), metering(0.5, LIKE_DAY)).position("X")
    assert (position.outstandings, position.complete) == (55, False)


def test_a_battery_takes_signed_scada_and_no_like_day():
    assert mwh(point("bidirectional"), scada("P", -60), metering(9, LIKE_DAY)) == 5


def test_ufe_counts_only_from_the_intervals_own_metering():
    assert mwh(point(dlf=1.1, tlf=0.9), metering(10, ufe=2)) == (10 * 1.1 + 2) * 0.9
    assert mwh(point(), metering(10, LIKE_DAY, ufe=2)) == 10


def test_a_half_hour_reading_is_spread_evenly():
    assert mwh(point(), metering(12, minutes=30)) == 2


def test_a_half_hour_like_day_gives_each_five_minutes_a_sixth():
    day, like_day = "2021-10-03", "2021-09-19"
    inputs = [point(), prices(100, day), demand(1100, day), metering(60, like_day), demand(1000, like_day)]
    assert replay(*inputs, until=after(day, minutes=5)).position("X").outstandings == 1210  # 10 × 1.1 × 110


def test_like_day_scada_that_cancels_over_the_half_hour_gives_no_tni_factor():
    day, like_day = "2021-09-05", "2021-08-22"
    cancelling = scada("T", np.tile([0.1, 0.2, -0.3, 0, 0, 0], 48), like_day, minutes=5)
    inputs = [point(tni="T"), prices(100, day), metering(10, like_day), cancelling, scada("T", 5, day)]
    assert replay(*inputs, until=after(day, minutes=30)).position("X").outstandings == 1100  # 10 × 1 × 110


def test_before_five_minute_settlement_the_trading_price_beats_the_mean_of_dispatch():
    day = "2021-09-05"
    inputs = [point(), metering(1, day, minutes=5), prices(np.tile([10, 20, 30, 40, 50, 450], 48), day, minutes=5)]
    until = after(day, minutes=30)
    assert replay(*inputs, until=until).position("X").outstandings == 660  # 6 MWh × $100 × 1.1
    assert replay(*inputs, prices(200, day), until=until).position("X").outstandings == 1320


def test_nem12_channels_add_up_and_a_later_version_replaces_one():
    def channel(suffix, value, version=1):
        cells = {"mwh": [[value]], "qualities": [[1]], "versions": [[version]]}
        return [Channel(ids=["P"], first_interval=after(SUNDAY, minutes=5), minutes=5, suffix=suffix, **cells)]

    assert mwh(point(), channel("E1", 7, version=2), channel("E1", 5), channel("E2", 2), channel("B1", 1)) == 8


def test_a_firm_price_beats_a_later_change_that_is_not_firm():
    firm, later = (prices(rrp, versions=np.full((1, 288), version)) for rrp, version in ((100, FIRM + 1), (900, 2)))
    chain = replay(point(), metering(1), later, firm, until=after(SUNDAY, minutes=5))
    assert (chain.position("X").outstandings, chain.problems) == (110, [])


def test_two_values_with_nothing_to_rank_them_are_a_problem():
    chain = first_interval(point(), metering(1, source="a.csv"), metering(2, source="b.csv"))
    (problem,) = chain.problems
    assert "two values of metering for P on 2024-03-03 (in a.csv, b.csv)" in problem.message


def test_readings_for_an_unregistered_point_wait_for_it():
    chain = first_interval(metering(1))
    assert [problem.kind for problem in chain.problems] == ["unknown_point"]
    chain.replay(messages(point()), until=after(SUNDAY, minutes=10))
    assert (chain.position("X").outstandings, chain.problems) == (220, [])
