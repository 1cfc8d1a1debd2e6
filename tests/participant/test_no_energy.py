"""A company whose only reports are AEMO's positions has no gaps, and must not be told that all is well."""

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
def test_doctor_the_forecast_and_the_report_say_that_no_energy_is_loaded(tmp_path, more, is_told):
    (tmp_path / "aemo.csv").write_text(report(PRICES, position(0, 1000)))
    if more:
        (tmp_path / "more.csv").write_text(more)
    said = {"doctor": "No energy is loaded", "forecast": "No point is loaded", "report": "No energy is loaded"}
    told = {command: words in finished(command, tmp_path).stdout for command, words in said.items()}
    assert told == dict.fromkeys(said, is_told)
