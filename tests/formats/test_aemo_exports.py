"""AEMO's data in the other forms in which it arrives: aseXML, RM16, and plain or Parquet copies of its tables."""

import io
from datetime import datetime

import polars as pl
import pytest

from tests.formats.reading import Read, refusal, zipped
from tests.formats.test_nem12 import channel, day, nem12


def message(*payloads, tag="CSVIntervalData", doctype=""):
    transactions = "".join(f"<Transaction>\n<{tag}>{payload}</{tag}></Transaction>\n" for payload in payloads)
    return (
        f'<?xml version="1.0"?>{doctype}\n<ase:aseXML xmlns:ase="urn:aseXML:r43">\n'
        f"<Transactions>{transactions}</Transactions></ase:aseXML>"
    )


METER = nem12(channel(), day(500))


@pytest.mark.parametrize(
    "content",
    [
        message(METER),
        message(f"<![CDATA[{METER}]]>").replace("\n", "\r\n"),
        message(f"\n    {METER}  ").encode("utf-16"),
        message(METER.replace("\n", "&#13;&#10;")).replace("\n", ""),
        zipped(message=message(METER)),
        message(nem12(channel(), day(9)).strip(), METER).replace("<Transaction>\n", "<Transaction>"),
    ],
    ids=["plain", "CDATA", "indented in UTF-16", "on one line", "zipped", "sent twice"],
)
def test_nem12_is_read_from_asexml(tmp_path, content):
    read = Read(tmp_path, content)
    assert (read.summary.format, read.summary.consumed_mwh, read.problems) == ("nem12", 24, [])


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (message(METER, nem12(channel(), day(count=47))), "line 12: 30-minute data needs 48 values"),
        (message(METER)[:-30], "damaged or cut short"),
        (message("&days;", doctype=f'<!DOCTYPE a [<!ENTITY days "{METER}">]>'), "has a DOCTYPE"),
        (message("100,NEM13,1,A,B\n900", tag="CSVConsumptionData"), "this is NEM13"),
        (message("", tag="Acknowledgement"), "aseXML with no NEM12 or RM16"),
    ],
    ids=["fault in a later transaction", "cut short", "entity", "NEM13", "no data"],
)
def test_asexml_that_cannot_be_used_is_refused(tmp_path, content, why):
    assert why in refusal(tmp_path, content)


def rm16(*rows, periods=48, digits=2):
    names = ",".join(f"Period{at:0{digits}}" for at in range(1, periods + 1))
    lines = (f"{tni},{kind},RET,LR,MDP,{made},2025/06/01,{f'{mwh},' * periods}1" for tni, kind, made, mwh in rows)
    header = f"TNI,DataType,FRMP,LR,MDP,CreationDT,SettlementDate,{names},SeqNo"
    return message("\n".join([header, *lines]), tag="CSVData")


@pytest.mark.parametrize(("periods", "digits"), [(48, 2), (288, 2), (288, 3)])
def test_the_rows_of_rm16_add_up_by_retailer_node_and_day(tmp_path, periods, digits):
    made = "2025/06/10 01:00:00"
    rows = ("NAB1", "I", made, 2), ("NAB1", "C", made, 1), ("NCD1", "I", made, -4)
    read = Read(tmp_path, rm16(*rows, periods=periods, digits=digits))
    assert read.values("metering", "consumed_mwh")["RET/NAB1", "2025-06-02T00:00"] == 3
    assert (read.summary.consumed_mwh, read.summary.sent_out_mwh) == (3 * periods, 4 * periods)


def test_the_later_settlement_run_of_rm16_wins(tmp_path):
    content = rm16(("NAB1", "I", "2025/06/20 01:00:00", 2), ("NAB1", "I", "2025/06/10 01:00:00", 9))
    assert Read(tmp_path, content).summary.consumed_mwh == 2 * 48


def written(frame, how):
    getattr(frame, f"write_{how}")(buffer := io.BytesIO())
    return buffer.getvalue()


END = datetime(2025, 6, 2, 0, 5)
every_form = pytest.mark.parametrize("how", ["csv", "parquet", "ipc"])


@every_form
def test_a_plain_price_table_leaves_out_intervention(tmp_path, how):
    frame = pl.DataFrame({"SETTLEMENTDATE": END, "REGIONID": "NSW1", "INTERVENTION": [0.0, 1.0], "RRP": [100, 40]})
    read = Read(tmp_path, written(frame.with_columns(RAISE6SECRRP=1), how))
    assert (read.values("prices", "rrp"), read.problems) == ({("NSW1", "2025-06-02T00:05"): 100}, [])


@every_form
def test_plain_demand_scada_and_units_are_read(tmp_path, how):
    demand = {"SETTLEMENTDATE": END, "REGIONID": "SA1", "INTERVENTION": [0, 1], "TOTALDEMAND": [900, 5]}
    scada = {"SETTLEMENTDATE": END, "DUID": ["U1", "U2"], "SCADAVALUE": [7.5, float("nan") if how != "csv" else None]}
    unit = {"DUID": ["U1"], "START_DATE": END, "DISPATCHTYPE": "GENERATOR", "REGIONID": "SA1", "PARTICIPANTID": "A"}
    tables = {str(at): written(pl.DataFrame(table), how) for at, table in enumerate((demand, scada, unit))}
    read = Read(tmp_path, zipped(**tables))
    assert read.values("demand", "mw") == {("SA1", "2025-06-02T00:05"): 900}
    assert read.values("scada", "mw") == {("U1", "2025-06-02T00:05"): 7.5}
    assert [(point.point_id, point.company_id) for point in read.facts] == [("U1", "A")]
