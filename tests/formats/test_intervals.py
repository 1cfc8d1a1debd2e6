"""Readings whose length, dates or NMI could be taken two ways."""

import pytest

from prudentials.market_time import instant, iso
from tests.formats.reading import Read, refusal, zipped


def ends(minutes, count, start="2025-06-01"):
    return [iso(instant(start) + 60 * minutes * at)[:16] for at in range(1, count + 1)]


def table(header, series, times, rest="1"):
    return "".join([f"{header}\n", *(f"{series},{time},{rest}\n" for time in times)])


METERING, SCADA, PRICES = "point_id,interval_end,consumed_mwh", "scada_id,interval_end,mw", "REGION,SETTLEMENTDATE,RRP"


@pytest.mark.parametrize("header", [METERING, SCADA])
@pytest.mark.parametrize(("minutes", "count"), [(15, 2), (30, 2), (60, 48), (1440, 3)])
def test_longer_rows_with_no_length_are_refused(tmp_path, header, minutes, count):
    beside_five = table(header, "FINE", ends(5, 12)) + table(header, "P", ends(minutes, count))
    assert f"line 15: the rows for P are {minutes} minutes apart" in (text := refusal(tmp_path, beside_five))
    assert '"minutes" column' in text
    assert Read(tmp_path, table(f"{header},minutes", "P", ends(minutes, count), f"1,{minutes}")).messages


@pytest.mark.parametrize(
    "times",
    [ends(30, 1), ends(30, 4, "2021-06-01"), ["2025-06-01 18:00", "2025-06-03 18:00"], ends(30, 9) + ends(5, 1)],
)
def test_rows_that_bear_out_their_length_or_are_scattered_are_read(tmp_path, times):
    assert Read(tmp_path, table(METERING, "P", times)).summary.consumed_mwh == len(times)


def test_half_hourly_prices_from_five_minute_settlement_are_refused(tmp_path):
    assert "30 minutes apart" in refusal(tmp_path, table(PRICES, "NSW1", ends(30, 48)))


def test_five_minute_prices_from_before_it_are_dispatch_prices(tmp_path):
    read = Read(tmp_path, table(PRICES, "NSW1", ends(5, 12, "2019-04-15")))
    assert ([block.minutes for block in read.messages if block.type == "prices"], read.summary.prices) == ([5], 12)
    one_slip = table(PRICES, "NSW1", [*ends(30, 4, "2019-04-15"), "2019-04-15 02:35"])
    assert "line 6" in refusal(tmp_path, one_slip)


@pytest.mark.parametrize(("header", "series"), [(METERING, "P"), (SCADA, "U"), (PRICES, "NSW1")])
def test_a_run_of_month_first_dates_is_refused_though_none_is_past_the_twelfth(tmp_path, header, series):
    assert "month first" in refusal(tmp_path, table(header, series, ["6/1/2025 23:55", "6/2/2025 0:00"]))
    summary = Read(tmp_path, table(header, series, ["1/6/2025 23:55", "2/6/2025 0:00"])).summary
    assert summary.last_interval == instant("2025-06-02")


def test_a_day_past_the_twelfth_shows_that_the_day_is_first(tmp_path):
    times = ["6/1/2025 23:55", "6/2/2025 0:05", "13/2/2025 0:05"]
    assert Read(tmp_path, table(METERING, "P", times)).summary.first_interval == instant("2025-01-06T23:55")


def test_a_period_that_starts_on_a_sunday_only_month_first_says_so(tmp_path):
    assert "month first" in refusal(tmp_path, "company_id,period_start,amount,paid_at\nA,5/11/2025,-5,6/12/2025\n")


def with_points(metered, *registered):
    points = "".join(f"{name},A,NSW1,customer\n" for name in registered)
    return zipped(metering=table(METERING, metered, ends(5, 1)), points=f"point_id,company_id,region,kind\n{points}")


@pytest.mark.parametrize(
    ("metered", "registered", "slip"),
    [
        ("0123456789", "123456789", "has lost a leading zero"),
        ("123456789", "0123456789", "has lost a leading zero"),
        ("NAAA001234", "NAAA0012347", "has kept its check digit"),
        ("41000000017", "4100000001", "has kept its check digit"),
        ("0123456789", "1234567895", "has lost a leading zero and kept its check digit"),
    ],
)
def test_an_nmi_that_nearly_matches_is_refused(tmp_path, metered, registered, slip):
    assert "points line 2" in (text := refusal(tmp_path, with_points(metered, registered)))
    assert slip in text


def test_ids_that_only_resemble_each_other_are_read(tmp_path):
    assert Read(tmp_path, with_points("GENERATOR1", "GENERATOR12")).facts
    assert Read(tmp_path, with_points("0123456789", "0123456789", "123456789")).facts


def test_two_spellings_of_one_id_are_one_series(tmp_path):
    read = Read(tmp_path, f"{SCADA}\nunit1,2025-06-01 00:05,1\nUnit1,2025-06-01 00:10,2\n")
    assert read.values("scada", "mw") == {("UNIT1", "2025-06-01T00:05"): 1, ("UNIT1", "2025-06-01T00:10"): 2}


@pytest.mark.parametrize(
    ("dates", "is_listed"), [(["7/1/2026"], True), (["7/01/2026"], False), (["7/1/2026", "13/1/2026"], False)]
)
def test_dates_that_could_all_be_american_are_read_day_first_and_listed(tmp_path, dates, is_listed):
    read = Read(tmp_path, table("company_id,at,deposit", "A", dates))
    assert read.facts[0].at == instant("2026-01-07")
    assert ["is read with the day first" in problem for problem in read.problems] == [True] * is_listed
