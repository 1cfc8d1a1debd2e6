import zipfile

import pytest

from prudentials.market_time import midnight
from prudentials_services.app.progress import SILENT
from prudentials_services.app.replay import Files, replay
from prudentials_services.bench.meters import measure_meters
from tests.meters.market import MONDAY, PARTICIPANTS, channel, meters, nem12, points, prices, written

ASEXML = """<?xml version="1.0"?>
<ase:aseXML xmlns:ase="urn:aseXML:r25">
  <CSVIntervalData>{}  </CSVIntervalData>
</ase:aseXML>
"""
TABLE = """Meter ID;Point ID;DLF;From;Known at
M1;P1;1,1;;
M2;P1;;;
M2;P2;;03/03/2025 12:00;04/03/2025 09:00
"""


@pytest.fixture
def folder(tmp_path):
    """The readings come before the table in the folder, one file in aseXML and one as Excel may save it."""
    files = {"participants": PARTICIPANTS, "points": points(P1="ACME", P2="BOLT"), "standing": TABLE}
    written(tmp_path, prices=prices(MONDAY, midnight(MONDAY + 2)), **files)
    with zipfile.ZipFile(tmp_path / "metering.zip", "w") as archive:
        archive.writestr("a.xml", ASEXML.format(nem12(*(channel("M1", day, 1000) for day in (MONDAY, MONDAY + 1)))))
        archive.writestr("b.csv", nem12(*(channel("M2", day, 500) for day in (MONDAY, MONDAY + 1))).replace(",", ";"))
    return tmp_path


@pytest.mark.parametrize(
    ("days", "owed"),
    [
        (1, {"ACME": (52.8 + 24) * 110, "BOLT": 0}),  # the move is not yet known
        (2, {"ACME": (2 * 52.8 + 12) * 110, "BOLT": 36 * 110}),
    ],
)
def test_a_replay_values_the_meters_as_they_were_known(folder, days, owed):
    result = replay(Files([folder], midnight(MONDAY + days)))
    assert {each.company_id: each.outstandings for each in result.positions} == pytest.approx(owed)
    assert not [each.message for each in result.problems if "meter" in each.kind]


def test_absent_meters_take_their_own_weekday_and_follow_a_move(tmp_path):
    """The ledger holds a Monday on which only C1 reports, and a Tuesday on which none does."""
    history = [channel(meter, day, kwh) for day in (MONDAY, MONDAY + 1) for meter, kwh in (("A1", 1000), ("A2", 500))]
    written(
        tmp_path,
        participants=PARTICIPANTS + "CORK,customer\n",
        points=points(A="ACME", B="BOLT", C="CORK"),
        meters=meters("A1,A,1.1", "A2,A", "A2,B,1,2025-03-11 12:00", "C1,C", "C2,C,2"),
        readings=nem12(*history, channel("A1", MONDAY - 7, 9000), channel("C1", MONDAY + 7, 100, minutes=15)),
        prices=prices(MONDAY + 7),
    )
    found = {each.company_id: each for each in replay(Files([tmp_path])).positions}
    mwh = {"ACME": 2 * 48 * 1.1 + 24 + 12, "BOLT": 12, "CORK": 9.6 + 2 * 9.6}
    assert {name: each.outstandings / 110 for name, each in found.items()} == pytest.approx(mwh)
    assert [name for name, each in found.items() if not each.complete] == ["CORK"]  # it has no Tuesday at all


def test_the_benchmark_agrees_with_polars_on_every_core():
    figures = measure_meters(21_000, 1, None, None, False, SILENT)
    assert (figures.values, figures.points) == (23_100 * 288, 42)
    assert figures.loaded_intervals and figures.nemreader_values_per_second
