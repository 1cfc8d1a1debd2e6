"""A file that is meant as an input stops the load if it cannot be read. Any other is listed and passed over."""

import pytest

from tests.formats.reading import Read, refusal, zipped
from tests.formats.workbooks import Tab, xlsx

SOUND = "company_id,osl,pm\nA,900000,200000\n"
HALF_HOURS = ",".join(f"{at // 2:02}:{at % 2 * 30:02}" for at in range(48))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("r.txt", "Company,Guarantee No,Face value,Expiry\nA,G,5,1/1/2026\n", "looks like credit_support"),
        (
            "r.txt",
            "Register\n\ncompany_id,guarantee,amt,bank,contact,phone\nA,G,5,x,y,z\n",
            "looks like credit_support",
        ),
        ("r.txt", "point_id,timestamp,consumed_mwh,site,meter\n", 'looks like metering, but it has no "interval_end"'),
        ("r.txt", "company_id,A,B\nguarantee_id,G1,G2\namount,5,6\n", "credit_support on its side"),
        ("r.xls", "<table><tr><td>Company ID</td><td>Guarantee ID</td><td>Amount</td></table>", "Save it as CSV"),
        ("r.json", '[{"company_id": "A", "guarantee_id": "G", "amount": 5}]', "seems to hold credit_support"),
        ("r.csv", "company_id  guarantee_id  amount\nA  G  5\n", "seems to hold credit_support"),
        ("r.csv", '"Draft\ncompany_id,guarantee_id,amount\nA,G,5\n', "seems to hold credit_support"),
        ("r.csv", "title\n" * 600 + "company_id,guarantee_id,amount\nA,G,5\n", "seems to hold credit_support"),
        ("r.csv", bytes(range(256)), "is not text"),
        ("r.parquet", b"PAR1" + bytes(100), "damaged or cut short"),
        ("u.csv", f"NMI,Date,{HALF_HOURS}\n6000000001,2025-06-02{',1' * 48}\n", "Ask the distributor"),
        ("u.csv", f"Date,{','.join(map(str, range(1, 49)))}\n2025-06-02{',1' * 48}\n", "for NEM12"),
        ("u.csv", "NMI,Start,End,Usage kWh\n6000000001,2025-06-02 00:00,2025-06-02 00:30,1\n", "for NEM12"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_an_unreadable_input_stops_the_set(tmp_path, name, content, message):
    assert message in (text := refusal(tmp_path, zipped(sound=SOUND, **{name: content}), "set.zip"))
    assert text.startswith(f"set.zip/{name}")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("README.md", "# Inputs\n\nThe limits table has company_id, osl and pm, and the amount is in dollars.\n"),
        ("columns.md", "| limits | `company_id`, `osl` |\n"),
        ("units.csv", "DUID,NEM_REGION,RRN,FUEL_TYPE\nU1,NSW1,1,Wind\n"),
        ("offices.csv", "company_id,city,street,phone\nA,Hobart,High St,1\n"),
        ("columns.xlsx", xlsx(Tab([["company_id", "Who"], ["osl", "The limit"], ["pm", "The margin"]]))),
        ("out.json", '{"positions": [{"company_id": "A", "osl": 1, "pm": 2}]}'),
        ("letter.pdf", b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"),
        ("letter.doc", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)),
        ("base.csv", "company_id,interval_end,kind,trading_amount\nA,2025-06-01 00:05,customer,5\n"),
    ],
    ids=lambda value: value[:15] if isinstance(value, str) else "bytes",
)
def test_another_file_is_listed_and_passed_over(tmp_path, name, content):
    read = Read(tmp_path, zipped(sound=SOUND, **{name: content}), "set.zip")
    (problem,) = read.problems
    assert (len(read.facts), problem.startswith(f"set.zip/{name}"), "was not read" in problem) == (1, True, True)


def test_columns_of_contacts_do_not_take_a_sheet_from_the_participants(tmp_path):
    content = "company_id,category,contact,email,phone\nA,customer,Treasury,a@example.com,1\n"
    assert [fact.table for fact in Read(tmp_path, content, "companies.csv").facts] == ["participants"]
