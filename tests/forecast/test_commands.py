"""`forecast`, `what-if` and `stress` as a person runs them."""

import json

import pytest

from tests.cli import finished


@pytest.fixture
def case(shared):
    """Its inputs, and the reference answer for NORTH over ten days at $1,200."""
    folder = shared / "cases" / "forecast"
    return folder / "inputs", json.loads((folder / "expected.json").read_text())[1]["answer"]["forecasts"][0]


def test_what_if_shows_the_cure(case):
    inputs, north = case
    done = finished("what-if", inputs, "--company", "NORTH", "--days", 10, "--price", 1200, "--deposit", "$1,000,000")
    assert done.returncode == 0 and f"${north['deposit_to_cure'] - 1e6:,.2f}" in done.stdout, done.stderr


def test_stress_finds_the_same_breach(case):
    inputs, north = case
    first = json.loads(finished("stress", inputs, "--days", 10, "--price", 1200, "--json").stdout)["breaches"][0]
    assert (first["breach_at"], first["deposit_to_cure"]) == (north["breach_at"], north["deposit_to_cure"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["forecast", "--days", "0"], "--days is 0, which is out of range"),
        (["forecast", "--price", "nan"], '--price is "nan", which is not'),
        (["stress", "--price", "$175,000"], '--price is "$175,000", which is out of range'),
        (["stress", "--cap", "--price", "5"], "Choose one stress"),
    ],
)
def test_bad_usage_is_refused_before_any_file_is_read(tmp_path, arguments, message):
    done = finished(*arguments, tmp_path / "absent", "--json")
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
