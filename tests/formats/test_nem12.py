"""NEM12 meter data."""

import pytest

from prudentials.events.inputs.readings import Quality
from tests.formats.reading import Read, refusal


def channel(suffix="E1", unit="kWh", minutes=30):
    return f"200,NMI0000001,E1B1,1,{suffix},N1,METER,{unit},{minutes},"


def day(value=1, count=48, flag="A", updated="20220614030000"):
    return f"300,20220613,{f'{value},' * count}{flag},,,{updated},"


def nem12(*records):
    return "\n".join(["100,NEM12,202206140300,MDP,RETAILER", *records, "900", ""])


@pytest.mark.parametrize("minutes", [1, 5, 10, 15, 30, 60])
@pytest.mark.parametrize(("unit", "mwh"), [("Wh", 1e-6), ("KWH", 1e-3), ("mwh", 1)])
def test_every_length_and_unit_gives_the_days_energy(tmp_path, minutes, unit, mwh):
    count = 1440 // minutes
    summary = Read(tmp_path, nem12(channel(unit=unit, minutes=minutes), day(2, count))).summary
    assert summary.consumed_mwh == pytest.approx(2 * count * mwh)


def test_e_channels_are_consumed_b_sent_out_and_the_rest_ignored(tmp_path):
    records = channel("E1"), day(1), channel("E2"), day(2), channel("B1"), day(5), channel("Q1", "kVArh"), day(9)
    summary = Read(tmp_path, nem12(*records)).summary
    assert (summary.consumed_mwh, summary.sent_out_mwh) == pytest.approx((3 * 0.048, 5 * 0.048))


def test_400_records_give_each_interval_its_quality(tmp_path):
    flags = "400,1,10,A,,", "400,11,20,F14,76,", "400,21,30,S14,1,", "400,31,40,E52,,", "400,41,48,N,,"
    qualities = Read(tmp_path, nem12(channel(), day(flag="V"), *flags)).values("channel", "qualities")
    assert list(qualities.values()) == [Quality.ACTUAL] * 20 + [Quality.MDP_ESTIMATE] * 20 + [Quality.NONE] * 8


@pytest.mark.parametrize(
    "days",
    [(day(9), day(1, updated="20220615030000")), (day(1, updated="20220615030000"), day(9)), (day(9), day(1))],
    ids=["later update last", "later update first", "later row"],
)
def test_a_later_version_replaces_the_day(tmp_path, days):
    assert Read(tmp_path, nem12(channel(), *days)).summary.consumed_mwh == pytest.approx(0.048)


def test_a_file_with_no_end_record_is_flagged(tmp_path):
    (problem,) = Read(tmp_path, nem12(channel(), day()).removesuffix("900\n")).problems
    assert "cut short" in problem


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ((channel(), day(count=47)), "line 3: 30-minute data needs 48 values"),
        ((channel(), day("x")), 'value 1 is "x"'),
        ((channel(unit="kW"), day()), "which is not energy"),
        ((channel(minutes=7), day()), "does not divide a day"),
        ((day(),), "no 200 record before it"),
        ((channel(), day(flag="V"), "400,1,49,A,,"), "not among the day's 48"),
    ],
)
def test_a_malformed_record_is_refused(tmp_path, records, message):
    assert message in refusal(tmp_path, nem12(*records))
