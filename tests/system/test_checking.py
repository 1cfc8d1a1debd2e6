"""doctor and reconcile, as a user runs them."""

import json

import pytest

from prudentials.market_time import DAY, SLOT
from tests.cli import finished, prudentials
from tests.system.test_commands import MONDAY, write, write_market

SUNDAY = MONDAY - DAY  # 2025-03-02
STATEMENTS = "company_id,period_start,statement,amount,issued_at"
POSITION_COLUMNS = (
    "PRUDENTIAL_DATE,RUNNO,COMPANY_ID,MCL,CREDIT_SUPPORT,TRADING_LIMIT,CURRENT_AMOUNT_BALANCE,"
    "SECURITY_DEPOSIT_PROVISION,SECURITY_DEPOSIT_OFFSET,SECURITY_DEPOSIT_BALANCE,EXPOST_REALLOC_BALANCE,"
    "DEFAULT_BALANCE,OUTSTANDINGS,TRADING_MARGIN,TYPICAL_ACCRUAL,PRUDENTIAL_MARGIN,EARLY_PAYMENT_AMOUNT,"
    "PERCENTAGE_OUTSTANDINGS,LASTCHANGED"
)


@pytest.fixture
def files(tmp_path):
    """Eight days, in which ACME comes to owe $1,100 against a trading limit of $1,000."""
    return write_market(tmp_path / "market", SUNDAY, SUNDAY + 8 * DAY + SLOT)


@pytest.fixture
def report(tmp_path):
    def row(run, company, outstandings):
        figures = f"1500,1500,990,0,0,0,0,0,0,{outstandings},0,,500,0,0"
        return f'D,PRUDENTIAL,COMPANY_POSITION,1,"2025/03/04 00:00:00",{run},{company},{figures},"2025/03/04 10:30:00"'

    rows = row(2, "ACME", 1075.5), row(1, "ACME", 9999), row(1, "OTHER", 5)
    header = "C,NEMP.WORLD,PRUDENTIAL,AEMO,ACME,2025/03/04,10:30:00,1,PRUDENTIAL,1"
    columns = f"I,PRUDENTIAL,COMPANY_POSITION,1,{POSITION_COLUMNS}"
    return write(tmp_path, "aemo.csv", header, columns, *rows, 'C,"END OF REPORT",6')


def test_doctor_fails_until_the_opening_statements_are_given(files):
    done = finished("doctor", files, "--json")
    answer = json.loads(done.stdout)
    missing = [finding["check"] for finding in answer["findings"] if finding["severity"] == "missing"]
    assert (done.returncode, answer["ready"], missing) == (1, False, ["opening_statements"])

    weeks = "02-02", "02-09", "02-16", "02-23"
    write(files, "statements.csv", STATEMENTS, *(f"ACME,2025-{week},preliminary,0,2025-03-02" for week in weeks))
    write(files, "names.csv", "company_id,category,colour", "ACME,customer,red", "", "Checked in March")
    assert "Nothing is missing." in (report := prudentials("doctor", files))
    assert "Note: unused columns" in report


def test_reconcile_sets_ours_beside_a_statement_and_the_last_run_of_aemos_day(files, report):
    write(files, "statements.csv", STATEMENTS, "ACME,2025-03-02,preliminary,-1060,2025-03-10")
    answer = prudentials("reconcile", files, "--aemo", report, "--json")
    [statement], (acme, other) = answer["statements"], answer["positions"]
    assert [statement[name] for name in ("ours", "stated", "difference")] == [-1100, -1060, -40]
    assert acme["trading_limit"] == {"ours": 1000, "aemo": 990, "difference": 10}
    assert acme["outstandings"]["aemo"] == 1075.5
    assert other["notes"] == ["We have no company with this id."]


def test_reconcile_finds_a_report_among_the_files_and_says_what_it_could_not_compare(files, report):
    weeks = "02-02", "02-09", "02-16", "02-23"
    write(files, "statements.csv", STATEMENTS, *(f"ACME,2025-{week},final,0,2025-03-02" for week in weeks))
    lines = [" ".join(line.split()) for line in prudentials("reconcile", files, report).splitlines()]
    assert "ACME 2025-03-04 $1,075.50 $1,100.00 $24.50 $10.00 $0.00" in lines
    assert "limits $10.00 Our trading limit against AEMO's." in lines
    assert "A statement is compared only if its week ends after the ledger opened." in lines
    assert any(line.startswith("Missing means that no estimate was possible") for line in lines)
