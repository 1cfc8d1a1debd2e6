"""`import nem_prudentials`, as a person in a notebook uses it."""

import asyncio
import doctest
import gc
import logging
import os
import signal
import sys
import tempfile
import threading
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
import structlog
from polars.testing import assert_frame_equal

import nem_prudentials as nem
from tests.cli import prudentials

PAGE = Path(__file__).parents[2] / "docs" / "python.md"
# An hour of 12 MWh each five minutes at $100, which with GST is 144 × 100 × 1.1 = $15,840.
ENDS = pl.datetime_range(datetime(2024, 3, 3, 0, 5), datetime(2024, 3, 3, 1), "5m", eager=True)
HOUR = [
    pl.DataFrame({"company_id": ["X"], "category": ["customer"]}),
    pl.DataFrame({"point_id": ["P"], "company_id": ["X"], "region": ["NSW1"], "kind": ["customer"]}),
    pl.DataFrame({"point_id": "P", "interval_end": ENDS, "consumed_mwh": 12.0}),
    pl.DataFrame({"REGION": "NSW1", "SETTLEMENTDATE": ENDS, "TOTALDEMAND": 7e3, "RRP": 100.0, "PERIODTYPE": "TRADE"}),
]


def as_json(value):
    if isinstance(value, dict):
        return {name: as_json(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(as_json, value))
    return value.isoformat() if isinstance(value, date) else value


def test_the_examples_in_the_docs_print_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("market", "limits"):
        prudentials("example", name, name)
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False)
    assert attempted and not failed


def test_a_replay_gives_the_figures_of_the_command(shared):
    inputs = shared / "cases" / "forecast" / "inputs"
    expected, result = prudentials("replay", inputs, "--json"), nem.replay(inputs)
    assert result.as_at.isoformat() == expected.pop("as_at") and expected["positions"]
    assert {name: as_json(getattr(result, name).to_dicts()) for name in expected} == expected


def test_frames_are_replayed_and_empty_results_keep_their_columns():
    result = nem.replay(*HOUR, as_at=datetime(2024, 3, 2, 14, 30, tzinfo=UTC))  # half past midnight in the market
    assert result.positions.select("company_id", "outstandings").rows() == [("X", 15_840 / 2)]
    assert result.call_notices.is_empty() and result.problems.columns == ["kind", "message"]
    assert result.call_notices.schema["raised_at"] == pl.Datetime("us", "Australia/Brisbane")
    assert result.reviews.schema["proposed_mcl"] == pl.Float64


def test_pandas_frames_keep_their_time_zone_and_named_index():
    ends = pd.date_range("2024-03-02 14:05", periods=2, freq="5min", tz="UTC", name="interval_end")
    given = pd.DataFrame({"point_id": "P", "consumed_mwh": [1e-6, 2], "minutes": [5, None]}, index=ends)
    rows = nem.read(given).metering.select("interval_end", "consumed_mwh").to_dicts()
    assert as_json(rows) == [
        {"interval_end": "2024-03-03T00:05:00+10:00", "consumed_mwh": 1e-6},
        {"interval_end": "2024-03-03T00:10:00+10:00", "consumed_mwh": 2},
    ]


@pytest.mark.parametrize("form", ["pandas", "polars", "parquet"])
def test_whole_number_ids_beside_empty_cells_still_match(tmp_path, form):
    columns = {"point_id": [1.0, 2.0], "company_id": "X", "region": "SA1", "kind": "generator"}
    columns |= {"scada_id": [77.0, float("nan")], "tlf": [float("nan"), 0.975]}
    pl.DataFrame(columns).write_parquet(tmp_path / "points")
    given = {"pandas": pd.DataFrame(columns), "polars": pl.DataFrame(columns), "parquet": tmp_path / "points"}[form]
    points = nem.read(given).tables["points"]
    assert points.select("point_id", "scada_id", "tlf").rows() == [("1", "77", 1), ("2", None, 0.975)]


def test_what_was_read_can_be_given_back(tmp_path):
    prudentials("example", "market", tmp_path)
    first = nem.read(tmp_path)
    again = nem.read(first.metering, first.scada.lazy(), *first.tables.values())
    assert again.problems.is_empty() and again.prices.schema == first.prices.schema
    assert again.tables.keys() == first.tables.keys()
    pairs = [(again.tables[name], table) for name, table in first.tables.items()]
    for one, other in [(again.metering, first.metering), (again.scada, first.scada), *pairs]:
        assert_frame_equal(one, other)


def test_a_change_is_explained_by_lines_that_add_up():
    why = nem.explain(*HOUR, company="X", since="2024-03-03 00:30")
    assert why.amount == why.lines["amount"].sum() == 15_840 / 2


def test_limits_are_those_of_the_command(shared):
    inputs = shared / "cases" / "limits" / "inputs"
    expected = prudentials("mcl", inputs, "--season", "summer", "--as-at", "2025-12-01", "--json")["limits"]
    found = nem.mcl(inputs, season="summer", as_at=date(2025, 12, 1))
    terms = [{"company_id": one["company_id"], **term} for one in expected for term in one.pop("terms")]
    assert as_json(found.limits.to_dicts()) == expected and found.terms.to_dicts() == terms


def process_state():
    os.umask(mask := os.umask(0o022))
    return (
        mask,
        gc.get_threshold(),
        sys.getswitchinterval(),
        [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)],
        structlog.get_config(),
        list(logging.root.handlers),
        set(threading.enumerate()),
        {child for task in Path("/proc/self/task").glob("*/children") for child in task.read_text().split()},
    )


async def test_a_call_in_a_running_loop_prints_nothing_and_leaves_nothing(capfd):
    # The folder's path is short enough for Redis's socket.
    with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setenv("TMPDIR", scratch)
        monkeypatch.setattr(tempfile, "tempdir", scratch)
        monkeypatch.setenv("PRUDENTIALS_REDIS_URL", f"unix://{scratch}/absent.sock")
        before = process_state()
        assert nem.replay(*HOUR).positions["outstandings"].item() == 15_840
        assert process_state() == before and not list(Path(scratch).iterdir())
    assert capfd.readouterr() == ("", "")


async def test_calls_can_run_at_once_in_threads():
    calls = (asyncio.to_thread(nem.replay, *HOUR, as_at=time) for time in ("2024-03-03 00:15", None))
    assert [each.positions["outstandings"].item() for each in await asyncio.gather(*calls)] == [15_840 / 4, 15_840]


@pytest.mark.parametrize(
    ("function", "named", "options"),
    [
        (nem.replay, {}, []),
        (nem.replay, {"as_at": "soon"}, ["--as-at", "soon"]),
        (nem.what_if, {"company": "X", "deposit": "lots"}, ["--company", "X", "--deposit", "lots"]),
        (nem.stress, {}, []),
        (nem.mcl, {"season": "spring"}, ["--season", "spring"]),
    ],
)
def test_bad_input_is_refused_in_the_words_of_the_command(tmp_path, function, named, options):
    with pytest.raises(nem.RefusedError) as refusal:
        function(tmp_path / "absent", **named)
    command = function.__name__.replace("_", "-")
    assert prudentials(command, tmp_path / "absent", *options, status=2) == f"Error: {refusal.value}\n"


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ([], "no inputs"),
        ([""], "Input 1 is ''"),
        ([["a.csv"]], "as each argument"),
        ([pl.DataFrame({"a": [[1]]})], '"a"'),
        ([pl.DataFrame({"a": [timedelta(1)]})], '"a" is not text'),
    ],
)
def test_what_is_neither_a_path_nor_a_table_is_refused(inputs, words):
    with pytest.raises(nem.RefusedError, match=words):
        nem.replay(*inputs)
