"""`mcl`, `regional`, `backtest` and `example limits`, as a user runs them."""

import json
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest

from prudentials.errors import RefusedError
from prudentials.market_time import NEVER, instant
from prudentials.state.reports.limit_evidence import read_files
from prudentials_services.cli.limits.mcl import mcl_command
from prudentials_services.cli.start.files import example_command
from tests.cli import prudentials

PUBLISHED_NSW = {"summer": 72.94, "winter": 103.64, "shoulder": 80.82}
HEADER = "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n"


@pytest.fixture
def inputs(tmp_path):
    example_command("limits", tmp_path / "in")
    return tmp_path / "in"


@pytest.fixture
def limits(capfd):
    def run(*paths, season="summer", **options):
        capfd.readouterr()
        mcl_command(list(paths), season, "2025-12-01", as_json=True, **options)
        return {row["company_id"]: row for row in json.loads(capfd.readouterr().out)["limits"]}

    return run


def test_a_region_with_no_parameters_takes_the_published_ones_and_says_so(tmp_path, limits):
    (tmp_path / "who.csv").write_text("company_id,category\nA,customer\n")
    (tmp_path / "load.csv").write_text("company_id,region,load_mwh\nA,SA1,100\n")
    found = limits(tmp_path)["A"]
    assert found["osl"] == 465_000  # 100 x 1.05 x 64.94 x 1.77 x 1.1 x 35 = 464,660
    assert any("For SA1 it uses AEMO's published regional parameters for 2025" in each for each in found["warnings"])


def test_the_reference_portfolios(shared, limits):
    for run in json.loads((shared / "cases/limits/expected.json").read_text()):
        found = limits(shared / "cases/limits/inputs", season=run["command"][2])
        assert len(found) == len(run["answer"]["limits"])
        for expected in run["answer"]["limits"]:
            assert {name: found[expected["company_id"]][name] for name in expected} == pytest.approx(
                expected, abs=0.011
            )


def test_from_2026_12_11_the_osl_covers_21_days_and_is_said_to_be_unconfirmed(inputs, capfd):
    def run(day, **options):
        capfd.readouterr()
        mcl_command([inputs], "summer", day, ["HARBOUR"], brief=True, **options)
        return capfd.readouterr().out

    before, after = (json.loads(run(day, as_json=True)) for day in ("2026-12-10", "2026-12-11"))
    assert (before["parameters"]["t_osl"], before["unconfirmed_parameters"]) == (35, {})
    assert (after["parameters"]["t_osl"], list(after["unconfirmed_parameters"])) == (21, ["t_osl"])
    # (500 × 70 × 1.2 × 1.5 + 120) × 1.1 × 21 + 300 × 21 = 1,464,372
    assert after["limits"][0]["osl"] == 1_465_000
    assert "T_OSL of 21 days, from 2026-12-11, is unconfirmed" in run("2026-12-11")


def test_the_example_prints_its_working_and_writes_limits_that_can_be_loaded(inputs, tmp_path):
    text = prudentials("mcl", inputs, "--season", "Summer", "--as-at", "2025-12-01", "--out", tmp_path / "limits.csv")
    assert "(500 × 70 × 1.2 × 1.5 + 2 × 60) × 1.1" in text
    assert "metering of 2025-10-27 to 2025-11-30" in text
    rows = {
        fact.company_id: fact for _, fact in read_files([tmp_path / "limits.csv"], NEVER).facts.book.every_version()
    }
    # (500 × 70 × 1.2 × 1.5 + 120) × 1.1 × 35 + 300 × 35 = 2,440,620
    assert (rows["HARBOUR"].osl, rows["HARBOUR"].assumed_load_mwh) == (2_441_000, 502)
    assert (len(rows), rows["LINK"].daily_typical_accrual) == (10, None)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("more.csv", "company_id,region,load_mwh\nRIDGE,SA1,-5", 'more.csv line 2: "load_mwh" is "-5".*at least 0'),
        ("more.csv", "company_id,region,load_mwh\nRIGDE,NSW1,5", "more.csv line 2: RIGDE is not among"),
        (
            "more.csv",
            "company_id,region,load_mwh,swap_debit_mwh\nFLEX,NSW1,0,5",
            'line 2:.*needs a "swap_debit_strike"',
        ),
        ("more.csv", "region,season,price,vf_osl,vf_pm\nSA1,autumn,1,1,1", 'line 2: "season" is "autumn".*summer'),
        ("more.csv", "region,season,price,vf_osl,vf_pm\nSA1,summer,1,0,1", 'line 2: "vf_osl" is "0".*above 0'),
        ("participants.csv", "", "no participants table"),
    ],
)
def test_bad_input_says_where_and_what_to_do(inputs, limits, name, text, message):
    (inputs / name).write_text(text + "\n")
    with pytest.raises(RefusedError, match=message):
        limits(inputs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season": "spring"}, "Use summer, winter or shoulder"),
        ({"companies": ["NOBODY"]}, "NOBODY is not among"),
        ({"percentile": 0.98}, "from 50 to 100"),
        ({"proxies": ["SA1"]}, "two regions"),
        ({"proxies": ["SA1=VIC1"]}, "no whole season"),
    ],
)
def test_bad_options_are_refused(inputs, limits, options, message):
    with pytest.raises(RefusedError, match=message):
        limits(inputs, **options)


def test_a_row_that_is_known_only_later_is_left_out(inputs, limits):
    (inputs / "later.csv").write_text("company_id,region,load_mwh,known_at\nHARBOUR,NSW1,1,2025-12-02\n")
    assert limits(inputs)["HARBOUR"]["osl"] == 2_441_000


def test_nsw_prices_are_within_3_percent_of_aemos_and_feed_mcl(shared, tmp_path, inputs, limits):
    history = shared / "data/price_and_demand/NSW1.zip"
    found = prudentials("regional", history, "--as-at", "2024-12-01", "--out", tmp_path / "out", "--json")
    assert {row["season"]: row["price"] for row in found["parameters"]} == pytest.approx(PUBLISHED_NSW, rel=0.03)
    for name in ("regional_parameters.csv", "regional_profiles.csv", "daily_estimates.csv"):
        (inputs / name).unlink()
    terms = {term["symbol"]: term for term in limits(inputs, tmp_path / "out")["METERED"]["terms"]}
    assert terms["P"]["value"] == found["parameters"][0]["price"]
    assert terms["PRAF_L"]["working"].startswith("metering")


@pytest.fixture
def months(shared, tmp_path):
    """Writes some of Tasmania's files to a folder, changed as asked."""

    def write(folder, wanted, change=lambda text: text):
        (tmp_path / folder).mkdir()
        with zipfile.ZipFile(shared / "data/price_and_demand/TAS1.zip") as archive:
            for name in (name for name in archive.namelist() if wanted(name.split("_")[-2])):
                (tmp_path / folder / name).write_bytes(change(archive.read(name)))
        return tmp_path / folder

    return write


def test_a_month_given_twice_leaves_the_history_as_it_was(months):
    folder = months("plain", {"202109", "202201"}.__contains__)
    once = read_files([folder], NEVER).histories["TAS1"]
    twice = read_files([folder, months("saved", lambda month: month in ("202109", "202201"), semicolons)], NEVER)
    assert np.allclose(once.rrp, twice.histories["TAS1"].rrp, equal_nan=True)
    assert np.allclose(once.demand_mw, twice.histories["TAS1"].demand_mw, equal_nan=True)
    assert (np.isfinite(once.rrp).sum(), twice.problems) == ((30 + 31) * 288, [])


def semicolons(text):
    return text.replace(b",", b";")


def test_history_takes_the_mean_of_dispatch_prices_and_waits_for_known_at(tmp_path):
    rows = "".join(f"SA1,2019-02-01 00:{5 * at:02},{10 * at},\n" for at in range(1, 7))
    (tmp_path / "a.csv").write_text(f"REGION,SETTLEMENTDATE,RRP,known_at\n{rows}SA1,2019-02-02 00:05,9,2019-03-01\n")
    history = read_files([tmp_path], instant("2019-02-15")).histories["SA1"]
    assert (len(history.rrp), history.rrp[0, :6].tolist()) == (1, [35] * 6)


def test_faults_and_conflicts_in_price_files_are_still_reported(tmp_path):
    for name, price in (("a.csv", 10), ("b.csv", 20)):
        (tmp_path / name).write_text(f"{HEADER}SA1,2022/02/01 00:05:00,900,{price},TRADE\n")
    assert [problem.kind for problem in read_files([tmp_path], NEVER).problems] == ["conflict"]
    (tmp_path / "b.csv").write_text(f"{HEADER}SA1,2022/02/30 00:05:00,900,10,TRADE\n")
    with pytest.raises(RefusedError, match=r"b\.csv line 2"):
        read_files([tmp_path], NEVER)


def test_published_values_replace_calculated_ones_and_a_backtest_draws_its_chart(months, tmp_path):
    folder = months("two-years", lambda month: "201801" <= month <= "201912")
    (folder / "published.csv").write_text("region,season,price,vf_osl,vf_pm\nTAS1,winter,74.92,1.5,2\n")
    winter = prudentials("regional", folder, "--as-at", "2020-01-01", "--json")["parameters"][1]
    assert (winter["price"], winter["source"]) == (74.92, "published.csv line 2")
    assert winter["calculated"]["price"] != 74.92
    said = " ".join(prudentials("backtest", folder, "--chart", tmp_path / "poe.svg").split())
    assert "Estimated price Actual price" in said
    assert "AEMO's own method is not known" in said
    labels = [each.text for each in ElementTree.parse(tmp_path / "poe.svg").iter("{http://www.w3.org/2000/svg}text")]
    assert {"winter 2019", "shoulder 2019"} <= set(labels)
