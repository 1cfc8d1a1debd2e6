"""AEMO's reports, read by column name."""

import pytest

from prudentials.market_time import DAY, instant
from prudentials.rules.parameters import Parameters
from tests.formats.reading import Read, refusal

T = "2022/06/13 18:05:00"


def report(*lines):
    return "\n".join(["C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC", *lines, 'C,"END OF REPORT",9', ""])


def prices(*rows):
    header = "I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,INTERVENTION,RRP,PRICE_STATUS,LASTCHANGED"
    return report(header, *(f"D,DISPATCH,PRICE,5,{T},NSW1,{row}" for row in rows))


def test_several_tables_and_versions_share_a_file(tmp_path):
    read = Read(
        tmp_path,
        report(
            "I,DISPATCH,PRICE,4,SETTLEMENTDATE,REGIONID,RRP",
            f"D,DISPATCH,PRICE,4,{T},NSW1,300",
            "I,DISPATCH,CASE_SOLUTION,2,SETTLEMENTDATE,TOTALOBJECTIVE",
            f"D,DISPATCH,CASE_SOLUTION,2,{T},7",
            "I,DISPATCH,PRICE,9,RRP,NEW_COLUMN,REGIONID,SETTLEMENTDATE",
            f"D,DISPATCH,PRICE,9,-40.5,x,SA1,{T}",
            "I,DISPATCH,REGIONSUM,8,SETTLEMENTDATE,REGIONID,TOTALDEMAND",
            f"D,DISPATCH,REGIONSUM,8,{T},SA1,-232",
            "I,DISPATCH,UNIT_SCADA,1,SETTLEMENTDATE,DUID,SCADAVALUE",
            f"D,DISPATCH,UNIT_SCADA,1,{T},U1,-0.5",
        ),
    )
    end = "2022-06-13T18:05"
    assert read.values("prices", "rrp") == {("NSW1", end): 300, ("SA1", end): -40.5}
    assert read.values("demand", "mw") == {("SA1", end): -232}
    assert read.values("scada", "mw") == {("U1", end): -0.5}


@pytest.mark.parametrize(
    "rows",
    [
        (f"0,100,FIRM,{T}", f"1,900,FIRM,{T}"),
        (f"0,100,FIRM,{T}", "0,900,NOT FIRM,2022/06/13 19:00:00"),
        ("0,100,FIRM,2022/06/13 19:00:00", f"0,900,FIRM,{T}"),
        (f"0,900,FIRM,{T}", f"0,100,FIRM,{T}"),
    ],
    ids=["intervention is no price", "firm", "later change", "later row"],
)
def test_the_right_version_of_a_price_wins(tmp_path, rows):
    summary = Read(tmp_path, prices(*rows)).summary
    assert (summary.prices, summary.mean_price) == (1, 100)


def test_a_forecast_is_never_a_price(tmp_path):
    columns = "RUN_DATETIME,INTERVENTION,INTERVAL_DATETIME,REGIONID,RRP"
    content = report(f"I,P5MIN,REGIONSOLUTION,5,{columns}", f"D,P5MIN,REGIONSOLUTION,5,{T},0,{T},NSW1,300")
    assert Read(tmp_path, content).values("prices", "rrp") == {}


def test_unit_details_give_owner_and_loss_factors_by_date(tmp_path):
    table = "PARTICIPANT_REGISTRATION,DUDETAILSUMMARY,4"
    first, second = Read(
        tmp_path,
        report(
            f"I,{table},DUID,START_DATE,END_DATE,DISPATCHTYPE,REGIONID,PARTICIPANTID,TRANSMISSIONLOSSFACTOR",
            f"D,{table},U1,2021/07/01 00:00:00,2022/07/01 00:00:00,GENERATOR,SA1,OLD,0.97",
            f"D,{table},U1,2022/07/01 00:00:00,2999/12/31 00:00:00,GENERATOR,SA1,NEW,0.95",
        ),
    ).facts
    assert (first.company_id, first.tlf, first.valid_to) == ("OLD", 0.97, instant("2022-07-01T00:00"))
    assert (second.company_id, second.tlf, second.valid_to) == ("NEW", 0.95, None)


def test_a_reallocation_runs_to_the_end_of_its_last_day(tmp_path):
    columns = "REALLOCATIONID,CREDITPARTICIPANTID,DEBITPARTICIPANTID,REGIONID,AGREEMENTTYPE,STARTDATE,ENDDATE"
    period, agreement = Read(
        tmp_path,
        report(
            f"I,SETCFG,REALLOCATION,2,{columns},CURRENT_STEPID,DAYTYPE,INTERVALLENGTH",
            "D,SETCFG,REALLOCATION,2,R1,A,B,VIC1,MWh,2022/06/01 00:00:00,2022/06/30 00:00:00,AUTHORISED,BUSINESS,30",
            "I,SETCFG,REALLOCATIONINTERVAL,1,REALLOCATIONID,PERIODID,VALUE,NRP",
            "D,SETCFG,REALLOCATIONINTERVAL,1,R1,37,12.5,",
        ),
    ).facts
    assert (agreement.type, agreement.days, agreement.end) == ("energy", "business", instant("2022-07-01T00:00"))
    assert (period.period, period.value, period.minutes) == (37, 12.5, 30)


def test_a_billing_calendar_gives_its_dates(tmp_path):
    table = "BILLING_CONFIG,BILLINGCALENDAR,2"
    (week,) = Read(
        tmp_path,
        report(
            f"I,{table},STARTDATE,PRELIMINARYSTATEMENTDATE,FINALSTATEMENTDATE,PAYMENTDATE",
            f"D,{table},2026/08/09 00:00:00,2026/08/20 00:00:00,2026/09/02 00:00:00,2026/09/04 00:00:00",
        ),
    ).facts
    assert (week.period_start, week.payment_date) == (instant("2026-08-09T00:00"), instant("2026-09-04T00:00"))


def test_settled_energy_is_signed_as_metering(tmp_path):
    table = "SETTLEMENTS,ENERGY_TRANSACTION,1"
    columns = "SETTLEMENTDATE,VERSIONNO,PERIODID,PARTICIPANTID,CONNECTIONPOINTID,METER_TYPE,CE_MWH,ASOE_MWH,UFEA_MWH"
    content = report(f"I,{table},{columns}", f"D,{table},2024/06/13 00:00:00,1,12,A,N1,CUSTOMER,-4,1,-0.1")
    read, which = Read(tmp_path, content), ("A/N1/CUSTOMER", "2024-06-13T01:00")
    assert [read.values("metering", name)[which] for name in ("consumed_mwh", "sent_out_mwh", "ufe_mwh")] == [4, 1, 0.1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (prices(f"0,100,FIRM,{T}").rpartition("C,")[0], "cut short"),
        (prices(f"0,lots,FIRM,{T}"), 'line 3: "RRP" is "lots"'),
        (report(f"D,DISPATCH,PRICE,5,{T},NSW1,5"), "line 2: this D row has no I row"),
        (report("I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID"), 'has no "RRP" column'),
    ],
)
def test_a_damaged_report_is_refused(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


def test_the_daily_report_gives_prices_and_demand(tmp_path):
    columns, end = "SETTLEMENTDATE,RUNNO,REGIONID,INTERVENTION,RRP,TOTALDEMAND", "2019/06/13 18:30:00"
    dispatch = f"I,DREGION,,2,{columns}", f"D,DREGION,,2,{T},1,NSW1,0,50,7000", f"D,DREGION,,2,{T},1,NSW1,1,9,9"
    assert Read(tmp_path, report(*dispatch)).values("demand", "mw") == {("NSW1", "2022-06-13T18:05"): 7000}
    assert Read(tmp_path, report(*dispatch)).summary.mean_price == 50
    trading = Read(tmp_path, report("I,TREGION,,2,SETTLEMENTDATE,REGIONID,RRP", f"D,TREGION,,2,{end},SA1,70"))
    assert [(block.minutes, block.rrp.item()) for block in trading.messages if block.type == "prices"] == [(30, 70)]


def test_a_battery_has_an_export_loss_factor_and_demand_response_is_no_customer(tmp_path):
    table = "PARTICIPANT_REGISTRATION,DUDETAILSUMMARY,7"
    columns = "DUID,START_DATE,DISPATCHTYPE,REGIONID,PARTICIPANTID,TRANSMISSIONLOSSFACTOR,SECONDARY_TLF,DISPATCHSUBTYPE"
    rows = f"D,{table},BATT,{T},BIDIRECTIONAL,SA1,A,1.04,0.97,", f"D,{table},DR1,{T},LOAD,SA1,B,1,,WDR"
    read = Read(tmp_path, report(f"I,{table},{columns}", *rows))
    assert [(point.point_id, point.tlf, point.export_tlf) for point in read.facts] == [("BATT", 1.04, 0.97)]
    assert "line 4: the unit is demand response" in read.problems[0]


def agreement(state):
    columns = "REALLOCATIONID,CREDITPARTICIPANTID,DEBITPARTICIPANTID,REGIONID,AGREEMENTTYPE,STARTDATE,ENDDATE"
    row = f"D,SETCFG,REALLOCATION,2,R1,A,B,VIC1,MWh,2022/06/01 00:00:00,2022/06/01 00:00:00,{state}"
    return report(f"I,SETCFG,REALLOCATION,2,{columns},CURRENT_STEPID", row)


@pytest.mark.parametrize(("state", "days"), [("AUTHORISED", 1), ("Authorise", 1), ("SUBMIT", 0), ("CANCELLED", 0)])
def test_a_reallocation_counts_once_authorised_in_either_spelling(tmp_path, state, days):
    (row,) = Read(tmp_path, agreement(state)).facts
    assert row.end - row.start == days * DAY


def test_a_reallocation_in_an_unknown_state_is_refused(tmp_path):
    assert '"CURRENT_STEPID" is "APPROVED", which is not a known state' in refusal(tmp_path, agreement("APPROVED"))


def test_price_thresholds_apply_by_date_until_a_later_default(tmp_path):
    table = "MARKET_CONFIG,MARKET_PRICE_THRESHOLDS,1"
    rows = ("2020/07/01,1,15000,224600", "2024/07/01,2,17600,1573800", "2024/07/01,1,1,1")
    header = f"I,{table},EFFECTIVEDATE,VERSIONNO,VOLL,ADMINISTERED_PRICE_THRESHOLD"
    parameters = Parameters(Read(tmp_path, report(header, *(f"D,{table},{row}" for row in rows))).facts)
    names = "market_price_cap", "cumulative_price_threshold"
    in_force = [[parameters.at(name, instant(f"{year}-12-01")) for name in names] for year in (2020, 2024, 2025)]
    assert in_force == [[15_000, 6 * 224_600], [17_600, 1_573_800], [20_300, 1_823_600]]
