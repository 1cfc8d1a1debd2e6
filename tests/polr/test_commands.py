"""Both commands on their examples, as a user runs them, and their tables in the monitor."""

import shutil

import pytest
from pytest import approx

from prudentials_services.demo.outage_example import outage_files
from prudentials_services.demo.polr_example import polr_files
from tests.chain import Chain
from tests.cli import prudentials


@pytest.fixture
def polr(tmp_path):
    prudentials("example", "polr", tmp_path / "polr")
    return tmp_path / "polr"


@pytest.fixture
def outage(tmp_path):
    prudentials("example", "outage", tmp_path / "outage")
    return tmp_path / "outage"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def amounts(rows, key):
    return {row[key]: row["amount"] for row in rows}


def test_the_polr_example_gives_the_figures_worked_in_the_manual(polr):
    result = prudentials("polr", polr, "--json")
    shares = {row["entity_id"]: row for row in result["liable_shares"] if "01-28T17:35:00+10:00" in row["interval_end"]}
    loads = {
        "COAST": 264.6,  # 21 × 1.05 × 12
        "GULF": 426.636,  # 29 × 1.05 × 0.98 × 12 + (3.6 + 2) × 1.02 × 12
        "MILLCO": 26.73,  # (1.75 + 0.5) × 0.99 × 12
        "QUARRYCO": 13.2,  # 2.5 × 1.1 × 0.4 × 12
        "RANGES": 193.8,  # (12.5 × 1.04 + 1.5) × 12 + 2.5 × 1.1 × 0.6 × 12
    }
    assert {name: row["liable_load_mw"] for name, row in shares.items()} == approx(loads)
    assert [row["liable_share_mw"] for row in shares.values()] == approx([mw * 3000 / 3200 for mw in loads.values()])
    # RANGES is 1.6875 MW short once: 2,000,000 × 1.6875 ÷ 100 + 96,000 × 1.6875 ÷ 60. The other two were notified.
    debts = {"COAST": 0, "GULF": 240_000, "MILLCO": 0, "QUARRYCO": 56_500, "RANGES": 36_450}
    assert amounts(result["debts"], "entity_id") == debts
    assert [row["entity_id"] for row in result["debts"] if row["enters_ledger"]] == ["GULF"]
    # 296,500 × 30%, 45% and 25%.
    assert amounts(result["rebates"], "company_id") == {"COAST": 88_950, "GULF": 133_425, "RANGES": 74_125}
    assert result["invoices"][0]["interest"] == 45  # 36,500 × 4.5% × 10 ÷ 365
    assert "not checked against NER 3.15.9A(d)–(h)" in result["assumption"]
    assert result["problems"] == []


def test_the_reports_show_the_arithmetic_and_the_table_loads_as_it_is(polr, tmp_path):
    shown = prudentials("polr", polr, "--out", tmp_path / "out", "--reports", tmp_path / "reports")
    assert "Calculated costs and debts are what-ifs" in shown
    report = (tmp_path / "reports" / "GULF.txt").read_text(encoding="utf-8-sig")
    for line in (
        "27 Jan  23 Jan  21 Jan",  # past Australia Day, and the 22nd
        "max(0, 5.72 − 0.22 − 2.9) = 2.6, capped at 2",
        "(|3.6 × 1.02| × 1 + 2 × 1.02 + 0) × 1 × 12 = 68.544",
        "3,152 + (2.5 + 1.5) × 12 = 3,200",
        "$2,000,000.00 × 9.97125 ÷ max(14.03375, 100) = $199,425.00",
        "$296,500.00 × 90,000 ÷ 200,000 = $133,425.00",
    ):
        assert line in report
    chain = Chain().replay_paths([polr / "monitor", tmp_path / "out"])
    # Each statement, with GULF's debt and the rebates of the first 20,000. RANGES's what-if is not there.
    owed = {"COAST": 3_000_000 - 6000, "GULF": 5_000_000 + 240_000 - 9000, "RANGES": 2_500_000 - 5000}
    assert {name: position.outstandings for name, position in chain.positions.items()} == owed
    assert chain.problems == []
    explained = prudentials(
        "explain", polr / "monitor", tmp_path / "out", "--company", "GULF", "--period", "2026-11-08"
    )
    assert "PoLR debt" in explained and "RERT rebate" in explained


def test_nem12_and_aemos_demand_will_do(tmp_path):
    files = {
        "gap.csv": "Gap ID,Region,From,To,One in two peak (MW)\nG,SA,14/2/2024 17:55,14/2/2024 18:00,3000",
        "entities.csv": "gap_id,entity_id,entity_type\nG,=R/1,Market Participant",
        "points.csv": "point_id,company_id,region,kind\nN1,=R/1,SA1,customer",
        "demand.csv": "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\nSA1,2024/02/14 18:00:00,4000,90,TRADE",
        "meter.csv": f"200,N1,E1,E1,E1,N1,M,kWh,30,\n300,20240214,{'600,' * 48}S14,,,,\n900",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = prudentials("polr", tmp_path, "--json", "--reports", tmp_path / "reports")
    assert result["liable_shares"][0]["liable_share_mw"] == approx(0.9)  # 0.6 ÷ 6 × 12 × 3,000 ÷ 4,000
    notes = " ".join(problem["message"] for problem in result["problems"])
    assert "TOTALDEMAND stands in" in notes and "metering of N1 is estimated" in notes
    assert [path.name[:5] for path in (tmp_path / "reports").iterdir()] == ["_R_1-"]


def test_a_missing_file_of_metering_is_refused_and_nothing_is_written(polr, tmp_path):
    (polr / "metering" / "MILL.csv").unlink()
    error = prudentials("polr", polr, "--out", tmp_path / "out", status=2)
    assert "MILL lacks 4 readings on 2026-01-22, 2026-01-28" in error
    assert not (tmp_path / "out").exists()


def test_the_outage_example_gives_the_figures_worked_in_the_manual(outage, tmp_path):
    result = prudentials("estimate-week", outage, "--json", "--out", tmp_path / "out")
    # Σ MW × price is 186,000 a day, with 300,000 more on Tuesday, and without Sunday morning's 30,000: 1,572,000.
    # × 6 hours × 1.1 = 10,375,200 to the generators. WINDCO's part is (29,000 × 7 + 30,000 − 5,000) × 6.6.
    assert amounts(result["weeks"][0]["companies"], "company_id") == {
        "CITY": -6_441_624,  # −10,375,200 × 0.62 − 9,000
        "COALCO": 8_885_400,  # 10,375,200 − 1,504,800 + 15,000
        "NETWORK": 207_504,  # 10,375,200 × 0.02
        "RURAL": -4_156_080,  # −10,375,200 × 0.4 − 6,000
        "WINDCO": 1_504_800,
    }
    chain = Chain().replay_paths([outage / "monitor", tmp_path / "out"])
    assert chain.position("CITY").outstandings == 4_387_440 + 6_441_624
    assert [period.basis for period in chain.position("CITY").periods] == ["final", "preliminary"]
    assert chain.problems == []
    explained = prudentials("explain", outage / "monitor", tmp_path / "out", "--company", "CITY")
    assert "Estimated final statement" in explained and "Estimated preliminary statement" in explained


def test_an_edited_price_shows_in_the_working(outage, tmp_path):
    edit(outage / "monitor" / "prices_NSW1.csv", "2026-11-02 19:00,150", "2026-11-02 19:00,350")
    assert "Total" in prudentials("estimate-week", outage, "--reports", tmp_path / "reports")
    lines = prudentials("estimate-week", outage, "--company", "RURAL").splitlines()
    row = next(line.split()[2:] for line in lines if "2026-11-02 18:55" in line)
    # SF = (600 × 350 + 50 × 200) ÷ 80,000, on −211,200 ÷ 72.
    assert row == ["1", "220,000", "80,000", "2.75", "-$2,933.33", "-$8,066.67"]
    assert len(list((tmp_path / "reports").iterdir())) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--company", "NOBODY"], "There are: CITY, COALCO"),
        (["--week", "2026-11-12"], "no dispatch for the week of 2026-11-08"),
        (["--base-week", "2026-10-20"], "base_amounts has none for the week of 2026-10-18"),
        (["--week", "soon"], "--week 'soon' is not a time"),
    ],
)
def test_bad_options_are_refused(outage, options, message):
    assert message in prudentials("estimate-week", outage, *options, status=2)


def test_the_wrong_folder_points_to_the_example(outage):
    assert "prudentials example polr DIR" in prudentials("polr", outage, status=2)
    shutil.rmtree(outage / "monitor")
    assert "has no price" in prudentials("estimate-week", outage, status=2)


@pytest.mark.parametrize("files", [polr_files, outage_files])
def test_the_readme_names_every_table(files):
    written = files()
    assert [name for name in written if "/" not in name and name not in written["README.txt"]] == ["README.txt"]
