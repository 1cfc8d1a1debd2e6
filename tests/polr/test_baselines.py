"""Section 4.7. With `by_date`, a day's readings equal its day of the month."""

import numpy as np
import pytest
from pytest import approx

from prudentials.errors import RefusedError
from prudentials.market_time import date_of, day_at, instant, show_time
from prudentials.rules.polr import tables
from tests.polr.gaps import PEAK, Gap


def baseline(gap, on="2024-02-14", row=0):
    found = gap.assess().liability.responses.baselines[day_at(instant(on))]
    days = [
        f"{date_of(day):%m-%d}"
        for day, used in zip(found.plan.selection.days, found.selected[row], strict=True)
        if used
    ]
    return found, " ".join(days)


def madr(gap):
    return gap.assess().liability.responses.madr.tolist()


def hot_except(*calm, mw=None):
    """Every day from 2023-12-31 to 2024-02-14 has a compliance interval, but for these."""
    days = [date_of(day) for day in range(day_at(instant("2023-12-31")), day_at(instant("2024-02-15")))]
    peaks = {f"{day} 18:00": (mw or {}).get(f"{day:%m-%d}", 3200) for day in days if f"{day:%m-%d}" not in calm}
    return Gap("2023-12-31", peaks=peaks).contract(start="2024-02-14")


def test_the_usual_set_is_the_ten_latest_weekdays():
    found, days = baseline(Gap().by_date().contract())
    assert (found.plan.selection.clause, days) == ("(i)", "02-13 02-12 02-09 02-08 02-07 02-06 02-05 02-02 02-01 01-31")
    assert found.unadjusted[0, -1] == approx(9.4)  # (13 + 12 + 9 + 8 + 7 + 6 + 5 + 2 + 1 + 31) ÷ 10


def test_a_day_with_a_compliance_interval_is_passed_over():
    found, days = baseline(Gap(peaks={"2024-02-12 17:30": 3001, PEAK: 3200}).by_date().contract())
    assert days == "02-13 02-09 02-08 02-07 02-06 02-05 02-02 02-01 01-31 01-30"
    assert found.unadjusted[0, -1] == approx(11.2)  # (94 − 12 + 30) ÷ 10


def test_a_compliance_interval_of_an_earlier_gap_period_counts_too():
    gap = Gap().contract()
    times = {"start": "2024-02-09 17:55", "end": "2024-02-09 18:00"}
    gap.rows += [
        tables.GapPeriod(gap_id="F", region="SA1", one_in_two_peak_mw=3000, **times),
        tables.LiableEntity(gap_id="F", entity_id="R", entity_type="market_participant"),
        tables.ActualDemand(region="SA1", interval_end="2024-02-09 18:00", actual_demand_mw=3100),
    ]
    assert baseline(gap)[1].startswith("02-13 02-12 02-08")


@pytest.mark.parametrize(("region", "first_days"), [("SA1", "03-12 03-08"), ("NSW1", "03-12 03-11")])
def test_only_the_regions_own_holidays_are_left_out(region, first_days):
    gap = Gap("2024-03-13", "2024-03-14", {"2024-03-13 18:00": 3200}, region)  # 03-11 is Adelaide Cup Day
    assert baseline(gap.contract(), "2024-03-13")[1].startswith(first_days)


@pytest.mark.parametrize(
    ("calm", "mean"),
    [
        ("02-13 02-05 01-22 01-10 01-02", 10.4),  # (13 + 5 + 22 + 10 + 2) ÷ 5
        ("02-13 02-12 02-05 02-01 01-22 01-19 01-10 01-06 01-03 01-02", 87 / 9),  # 01-06 is a Saturday
    ],
)
def test_five_to_nine_calm_days_are_all_used(calm, mean):
    found, days = baseline(hot_except(*calm.split()).by_date())
    assert (found.plan.selection.clause, days) == ("(ii)", calm.replace(" 01-06", ""))
    assert found.unadjusted[0, -1] == approx(mean)


@pytest.mark.parametrize(("day", "oldest"), [("2024-02-16", "01-02"), ("2024-02-17", "01-03")])
def test_the_window_is_forty_five_days(day, oldest):
    gap = Gap("2024-02-16", "2024-02-18", {f"{day} 18:00": 3200}).contract().parameter("polr_usual_days", 60)
    assert baseline(gap, day)[1].endswith(oldest)  # 02-16 − 45 days = 01-02


def test_fewer_than_five_are_topped_up_with_the_days_of_the_points_highest_demand():
    found, days = baseline(hot_except("02-13", "02-05", "01-10").by_date())
    assert (found.plan.selection.clause, days) == ("(iii)", "02-13 02-05 01-10 01-31 01-30")
    assert found.unadjusted[0, -1] == approx(17.8)  # (13 + 5 + 10 + 31 + 30) ÷ 5


def test_top_up_days_rank_by_demand_in_compliance_intervals_only_and_then_by_closeness():
    gap = hot_except("02-13", "02-05", "01-10").reading("2024-01-03 18:00", 6).reading("2024-01-04 18:05", 50)
    found, days = baseline(gap)
    assert days == "02-13 02-05 01-10 02-12 01-03"  # every other day ties at 1
    assert found.unadjusted[0, -1] == approx(2)  # (1 + 1 + 1 + 1 + 6) ÷ 5


def test_each_point_ranks_its_own_top_up_days():
    gap = hot_except("02-13", "02-12", "02-09", "02-08").point("Q").contract(point="Q", start="2024-02-14")
    gap.reading("2024-01-03 18:00", 6).reading("2024-01-04 18:00", 6, "Q")
    assert [baseline(gap, row=row)[1][-5:] for row in (0, 1)] == ["01-03", "01-04"]


def test_top_up_days_may_rank_by_the_regions_demand():
    gap = hot_except("02-13", "02-05", "01-10", mw={"01-08": 3500, "01-09": 3400}).by_date()
    found, days = baseline(gap.parameter("polr_rank_by_region", 1))
    assert days == "02-13 02-05 01-10 01-09 01-08"
    assert found.unadjusted[0, -1] == approx(9)  # (13 + 5 + 10 + 9 + 8) ÷ 5


def test_the_adjustment_at_five_minutes_is_the_mean_of_thirty_six_intervals():
    gap = Gap().contract().reading(PEAK, 0.25)
    for end, mwh in {"13:55": 99, "14:00": 10, "16:55": 10, "17:00": 99}.items():  # the interval starts at 17:55
        gap.reading(f"2024-02-14 {end}", mwh)
    assert baseline(gap)[0].adjustment[0] == approx(0.5)  # (9 + 9) ÷ 36
    assert madr(gap) == [[approx(1.25)]]  # 1 + 0.5 − 0.25


def test_the_adjustment_at_thirty_minutes_is_the_mean_of_six_intervals():
    gap = Gap("2021-02-15", "2021-02-18", {"2021-02-17 18:00": 3200}).point("P", mwh=6).contract(mw=8)
    for end, mwh in {"13:30": 99, "14:00": 3, "16:30": 3, "17:00": 99, "18:00": 2}.items():  # it starts at 17:30
        gap.reading(f"2021-02-17 {end}", mwh)
    assert baseline(gap, "2021-02-17")[0].adjustment[0] == approx(-1)  # (−3 − 3) ÷ 6
    assert madr(gap) == [[approx(3)]]  # 6 − 1 − 2, under the cap of 8 MW ÷ 2
    assert gap.assess().liability.loads["R"].mw.tolist() == [approx(10)]  # (2 + 3) × 2


def test_a_five_minute_baseline_takes_a_sixth_of_an_earlier_half_hour():
    gap = Gap("2021-10-01", "2021-10-02", {"2021-10-01 18:00": 3200}).point("P", mwh=6).contract()
    assert baseline(gap, "2021-10-01")[0].unadjusted[0, -1] == approx(1)


def test_one_window_serves_the_whole_day():
    gap = Gap(peaks={"2024-02-14 17:05": 3100, "2024-02-14 19:00": 3100}).contract()
    assert [show_time(int(end))[-5:] for end in baseline(gap)[0].plan.window[[0, -1]]] == ["13:05", "16:00"]


def test_an_early_window_reaches_back_over_midnight():
    gap = Gap(peaks={"2024-02-14 02:05": 3200}, from_hour=2).contract().reading("2024-02-13 22:05", 19)
    # 02-13 is also a selected day, whose own window began on 02-12.
    assert baseline(gap)[0].adjustment[0] == approx(0.5)  # (19 − 1) ÷ 36


@pytest.mark.parametrize(("metered", "expected"), [(1.5, 0), (0.75, 0.25), (0.1, 0.5), (-1, 0.5)])
def test_the_response_lies_between_zero_and_the_contract_volume(metered, expected):
    assert madr(Gap().contract(mw=6).reading(PEAK, metered)) == [[approx(expected)]]  # 1 − metered, up to 6 MW ÷ 12


def test_the_points_of_one_contract_share_its_volume():
    gap = Gap().point("Q").point("S").reading(PEAK, 0.25).reading(PEAK, 0.75, "Q").reading(PEAK, 9, "S")
    for point in "PQS":
        gap.contract(mw=6, point=point)
    assert madr(gap) == [[approx(0.375)], [approx(0.125)], [0]]  # 0.75 and 0.25, each × 0.5 ÷ 1


def test_a_contract_counts_at_the_volume_in_force():
    gap = Gap(peaks={PEAK: 3200, "2024-02-14 18:05": 3200}).reading(PEAK, 0).reading("2024-02-14 18:05", 0)
    assert madr(gap.contract(mw=6, end=PEAK).contract(mw=3, start=PEAK)) == [[0.5, 0], [0, 0.25]]


def test_a_contract_at_anothers_point_does_not_count():
    result = Gap().entity("X").contract(entity="X").reading(PEAK, 0).assess()
    assert result.liability.madr_mwh.tolist() == [0]
    assert any("C at P does not count" in note for note in result.case.notes)


@pytest.mark.parametrize(
    ("gap", "message"),
    [
        (
            lambda: Gap().reading(PEAK, np.nan),
            r"in a compliance interval: P lacks 1 reading on 2024-02-14 \(the first ends 2024-02-14 18:00\)",
        ),
        (
            lambda: Gap().contract().reading("2024-02-06 15:00", np.nan),
            "metering is missing for the baseline of 2024-02-14.*P lacks 1 reading on 2024-02-06",
        ),
        (
            lambda: Gap().contract().reading("2024-02-14 15:00", np.nan),
            "adjustment window of 2024-02-14: P lacks 1 reading on 2024-02-14",
        ),
        (
            lambda: Gap().contract().day("2024-01-31", np.nan).day("2024-02-01", np.nan),
            "too few qualifying days have metering.*10 selected days: P lacks 74 readings on 2024-01-31, 2024-02-01",
        ),
        (
            lambda: Gap().contract().parameter("polr_window_days", 4),
            r"too few qualifying days for the baseline of P on 2024-02-14.*\(2024-02-12, 2024-02-13\)",
        ),
        (
            lambda: hot_except("02-13").reading("2024-01-03 18:00", 1).day("2024-01-03", np.nan),
            "P lacks 1 reading on 2024-01-03",
        ),
        (lambda: Gap().contract().contract(contract_id="D"), "P is under another row's contract at 2024-02-14 18:00"),
        (lambda: Gap().point("Q").contract(mw=5).contract(mw=6, point="Q"), "a different volume"),
        (lambda: Gap().contract(point="Z"), "Z is not a customer or bidirectional point in SA1"),
    ],
)
def test_what_cannot_be_measured_is_refused_by_point_and_date(gap, message):
    with pytest.raises(RefusedError, match=message):
        gap().assess()


def test_a_gap_on_a_day_that_is_not_selected_does_not_matter():
    assert madr(Gap().contract().day("2024-01-30", np.nan).day("2024-02-11", np.nan).reading(PEAK, 0.5)) == [[0.5]]
