"""Titles, units, totals and notes round a table give the clean file's result, or else a refusal that names them."""

import pytest

from prudentials.errors import RefusedError
from prudentials.formats.loading import read_paths
from prudentials.market_time import NEVER, instant
from tests.formats.reading import Read, refusal, zipped

HEADER, ROWS, THOUSANDS = "company_id,osl,pm\n", "A,900000,200000\nB,1100000,50000\n", "A,900,200\nB,1100,50\n"
MILLIONS = "A,0.9,0.2\nB,1.1,0.05\n"
LIMITS = {
    "thousands in the title": "Credit limits\nAll figures in $'000\n" + HEADER + THOUSANDS,
    "thousands in words": "Limits (in thousands of dollars)\n\n" + HEADER + THOUSANDS,
    "thousands in two cells": "Units:,AUD 000s\n" + HEADER + THOUSANDS,
    "thousands as a multiple": "Limits in $1,000s\n" + HEADER + THOUSANDS,
    "thousands as a prefix": "All amounts in k$\n" + HEADER + THOUSANDS,
    "millions in the title": "Credit limits (A$m)\n" + HEADER + MILLIONS,
    "a figure in the title": "Limits under $5 million, and over $20,000 or $1m\n" + HEADER + ROWS,
    "a currency in the header": "Company ID,OSL (AUD),PM [A$]\n" + ROWS,
    "a currency with no brackets": "Company ID,OSL AUD,pm_aud\n" + ROWS,
    "thousands in the header": "Company ID,OSL ($’000),PM $k\n" + THOUSANDS,
    "a scale for one column": "Company ID,OSL ($m),PM\nA,0.9,200000\nB,1.1,50000\n",
    "a header on two lines of a cell": 'Company ID,"OSL\n$m","PM\n($m)"\n' + MILLIONS,
    "names in full": "Company ID,Outstandings limit ($),Prudential margin (PM)\n" + ROWS,
    "a row of units below": HEADER + ",$'000,$\nA,900,200000\nB,1100,50000\n",
    "a row of units above": ",$'000,$\n" + HEADER + "A,900,200000\nB,1100,50000\n",
    "one unit merged over the columns": ",$'000,\n" + HEADER + THOUSANDS,
    "a unit merged over a two-row header": "Company ID,$'000,\n,OSL,PM\n" + THOUSANDS,
    "a group with a scale": "Company ID,Limits ($m),\n,OSL,PM\n" + MILLIONS,
    "names split over two rows": "Company,Outstandings,Prudential\nID,limit,margin\n" + ROWS,
    "groups above the names": "Details,Values,\n" + HEADER + ROWS,
    "a scale beside the header": "company_id,osl,pm,,All amounts in $'000\n" + THOUSANDS,
    "a total": HEADER + ROWS + "TOTAL,2000000,250000\n",
    "a total with more words": HEADER + ROWS + '\nTotal (all companies),"2,000,000",\n',
    "a total by another name": HEADER + ROWS + "All participants,2000000,250000\n",
    "a total under a ruled line": HEADER + ROWS + "----,======,======\nTotal market,2000000,250000\n",
    "a sentence with commas": HEADER + ROWS + "\nB is reviewed in May, see the letter of 3 March, 2025\n",
    "a total with no label": HEADER + ROWS + ",2000000,250000\n",
    "subtotals": HEADER + "A,900000,200000\nA Total,900000,200000\nB,1100000,50000\nSub-total,1100000,50000\n"
    "Grand Total,2000000,250000\n",
    "a total and then notes": HEADER + ROWS + "Total:,2000000,250000\nNotes\n* unaudited, subject to change\n",
    "notes below": HEADER + ROWS + "\nConfidential\nPrepared by,Finance,30/05/2025\nSource: the ledger, May, 2025\n",
    "a heading among the rows": HEADER + "Market customers\n" + ROWS,
    "a note beside a row": HEADER + "A,900000,200000,,review in May\nB,1100000,50000,agreed\n",
    "a harmless column": "company_id,osl,Fee ($'000),pm,Status\nA,900000,1,200000,Active\nB,1100000,2,50000,\n",
}


@pytest.mark.parametrize("way", LIMITS)
def test_what_surrounds_a_table_leaves_its_meaning(tmp_path, way):
    facts = Read(tmp_path, LIMITS[way]).facts
    assert [(row.company_id, row.osl, row.pm) for row in facts] == [("A", 900_000, 200_000), ("B", 1_100_000, 50_000)]


GUARANTEES = "company_id,guarantee_id,amount\nA,G1,800000\nA,G2,300000\n"


@pytest.mark.parametrize("total", [",Total,1100000", "A,Total,1100000", "Total,,1100000", "A Total,,7", ",,1100000"])
def test_a_total_is_no_guarantee_and_is_listed(tmp_path, total):
    read = Read(tmp_path, f"{GUARANTEES}{total}\n")
    assert [row.amount for row in read.facts] == [800_000, 300_000]
    assert read.problems == ["input.csv line 4: it is a total, so it is left out."]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + THOUSANDS + "\nAll figures in $'000\n", 'line 5: "All figures in $\'000" says that amounts are in'),
        (HEADER + "A,900,200,,in $ millions\n", "says that amounts are in thousands or millions"),
        ("Rounded to the nearest thousand\n" + HEADER + ROWS, "leaves it unclear"),
        ("In $m\ncompany_id,osl ($),pm\n" + ROWS, "leaves it unclear which columns"),
        (
            "Company ID,Limits ($m),,Accrual\n,OSL,PM,Daily typical accrual\nA,1,2,3\n",
            "leaves it unclear which columns",
        ),
        ("company_id,guarantee_id,amount,Good through\nA,G,1,2025-01-01\n", 'Rename it "to"'),
        (GUARANTEES + "\n" + HEADER + ROWS, "line 5: another table seems to start here"),
        ("Amounts in USD\n" + HEADER + ROWS, "names a unit that is not the table's"),
        ("company_id,osl (USD),pm\n" + ROWS, '"osl (USD)" has a unit or remark that is not known'),
        ("company_id,osl (€),pm\n" + ROWS, "has a unit or remark that is not known"),
        ("company_id,guarantee_id,amount,to (UTC)\nA,G,1,2025-01-01\n", "Give market time"),
        ("$'000\nparameter,value\ngst,0.1\n", "leaves it unclear which columns"),
        (HEADER + ROWS + "TOTAL,7,7\n", 'line 4: "TOTAL" seems to be a row of totals'),
        (HEADER + "Total,2000000,250000\n" + ROWS, 'line 2: "Total" seems to be a row of totals'),
        (GUARANTEES + "A,Total,7\n", "seems to be a row of totals"),
        (GUARANTEES + ",,7\n", 'line 4: "company_id" is empty'),
        (GUARANTEES + "B\n", "line 4"),
        (GUARANTEES + "\nB,G3,\n", 'line 5: "amount" is empty'),
        (GUARANTEES + "B,G3,1,100,000\n", "more cells than the header"),
        ("company_id,guarantee_id,amount,bank\nA,G,1,100000,Bank\n", "more cells than the header"),
        (GUARANTEES + "Released guarantees\nB,G3,5\n", "the rows below it do not count"),
        ("company_id,guarantee_id,amount,status\nA,G,1,Cancelled\n", 'the status is "Cancelled"'),
        ("company_id,guarantee_id,amount,currency\nA,G,1,AUD\nA,H,1,USD\n", 'line 3: the currency is "USD"'),
        ("company_id,osl,pm,mcl,guarantee_id,amount\nA,1,2,3,G,4\n", "fits both limits and credit_support"),
        ('company_id,deposit,at\nA,"500 CR",2025-01-01\n', "Use a minus sign"),
    ],
)
def test_surroundings_that_leave_doubt_are_refused(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


def test_a_company_may_be_called_total(tmp_path):
    participants = "company_id,category\nA,customer\nTOTAL,generator\n"
    read = Read(
        tmp_path, zipped(p=participants, l=HEADER + "A,5,5\nTOTAL,7,1\nTotal Energy,9,9\n", g=GUARANTEES + "TOTAL,G9,7")
    )
    assert [row.company_id for row in read.facts].count("TOTAL") == 3
    assert (len(read.facts), read.problems) == (8, [])
    assert "is also the total of those above" in refusal(
        tmp_path, zipped(p=participants, l=HEADER + "A,5,5\nTOTAL,5,5")
    )


def test_a_description_may_speak_of_a_total(tmp_path):
    rows = "A,Fees,-5,2025-06-01\nA,Total fees for May,-5,2025-06-01\nA,Note: residue total,-10,2025-06-01\n"
    assert len(Read(tmp_path, f"company_id,description,amount,at\n{rows}").facts) == 3


def test_readings_may_have_units_totals_and_notes(tmp_path):
    rows = "P,2025-06-01 00:05,1500, -   \nP,2025-06-01 00:10,-,500\nP,Total,1500,500\nTotal,,1500,500\nSee the notes\n"
    read = Read(tmp_path, f"Point ID,Interval end (AEST),Consumed (kWh),sent_out_kwh\n{rows}")
    assert (read.summary.consumed_mwh, read.summary.sent_out_mwh) == (1.5, 0.5)
    assert "gives no unit that is known" in refusal(tmp_path, "point_id,interval_end,consumed_mwh,Sent out\n")


@pytest.mark.parametrize("heading", ["Expiry", "Expiry date", "Valid to", "End Date", "To (inclusive)"])
def test_an_expiry_by_another_name_is_not_a_harmless_column(tmp_path, heading):
    rows = "A,G1,5,30/04/2025\nA,G2,5,-\nA,G3,5,Evergreen\n"
    facts = Read(tmp_path, f"company_id,guarantee_id,amount,{heading}\n{rows}").facts
    assert [row.end for row in facts] == [instant("2025-05-01"), NEVER, NEVER]


@pytest.mark.parametrize("dash", ["-", " -   ", " $ -   ", "–"])
def test_a_dash_is_no_dollars(tmp_path, dash):
    (row,) = Read(tmp_path, f"company_id,osl,pm,mcl\nA,5,{dash},{dash}\n").facts
    assert (row.pm, row.mcl) == (0, 0)


def test_a_bare_dash_is_no_reading_and_no_loss_factor(tmp_path):
    assert Read(tmp_path, "scada_id,interval_end,mw\nU,2025-06-01 00:05,-\n").summary.scada_readings == 0
    assert Read(tmp_path, "point_id,company_id,region,kind,tlf,tni\nP,A,NSW1,customer,-,-\n").facts[0].tlf == 1


def test_only_a_file_that_stops_within_a_short_row_may_be_cut_short(tmp_path):
    content = "company_id,guarantee_id,amount,to\nA,G1,800000,2025-12-31\nA,G2,3000"
    assert "cut short" in Read(tmp_path, content).problems[0]
    assert Read(tmp_path, f"{content}\n").problems == []


MOVEMENTS = {
    "company_id,deposit,at": "A,500,2025-06-01",
    "company_id,period_start,amount,paid_at": "A,2025-06-01,-500,2025-07-01",
    "company_id,description,amount,at": "A,Fees,-500,2025-06-01",
}


@pytest.mark.parametrize(("header", "row"), MOVEMENTS.items())
def test_equal_amounts_in_one_table_need_a_reference_each(tmp_path, header, row):
    def table(first, second):
        return f"{header},reference\n{row},{first}\n{row.lower().replace('500', '500.00')},{second}\n"

    for references in (("", ""), ("R1", ""), ("", "R2"), ("-", "-")):
        assert "line 3: it is the same as line 2" in (text := refusal(tmp_path, table(*references)))
        assert '"reference"' in text
    assert len({fact.key for fact in Read(tmp_path, table("R1", "R2")).facts}) == 2
    assert "they count once" in Read(tmp_path, table("R1", "R1")).problems[0]
    assert Read(tmp_path, zipped(a=f"{header}\n{row}", b=f"{header}\n{row}\n")).problems == []


@pytest.mark.parametrize(
    "content", [HEADER, "C,NEMP.WORLD\nI,A,B,1,X\nD,A,B,1,2\nC,END OF REPORT\n", "Dear team\n", ""]
)
def test_a_set_with_nothing_usable_is_refused(tmp_path, content):
    (tmp_path / "only.csv").write_text(content)
    with pytest.raises(RefusedError, match="To see what can be read"), read_paths([tmp_path]):
        pass
