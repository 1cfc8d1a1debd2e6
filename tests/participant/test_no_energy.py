"""A company whose only reports are AEMO's positions must not be told that all is well."""

import json

import pytest

from tests.aemo.reports import energy, on, position, report, table
from tests.cli import finished

PRICES = table(
    "DISPATCH,PRICE",
    *(
        {"settlementdate": on(0, f"00:{minute:02}:00"), "regionid": "NSW1", "intervention": 0, "rrp": 100}
        for minute in (5, 10)
    ),
)


@pytest.mark.parametrize(
    ("more", "is_told"),
    [("", True), (report(energy(0)), False), ("company_id,category\nRET,reallocator\n", False)],
    ids=["positions alone", "with energy", "a reallocator"],
)
def test_a_position_with_no_energy_is_incomplete_and_says_so(tmp_path, more, is_told):
    (tmp_path / "aemo.csv").write_text(report(PRICES, position(0, 1000)))
    if more:
        (tmp_path / "more.csv").write_text(more)
    [found] = json.loads(finished("replay", tmp_path, "--json").stdout)["positions"]
    assert any("No energy is loaded" in gap for gap in found["gaps"]) == is_told
    if is_told:
        assert not found["complete"]
        said = {"doctor": "Energy or prices are missing", "forecast": "No energy", "report": "No energy"}
        assert {command for command, words in said.items() if words in finished(command, tmp_path).stdout} == set(said)
