import io

import numpy as np
import pytest

from prudentials.errors import RefusedError
from prudentials.events.meters.blocks import decode
from prudentials.formats.loading import read_paths
from prudentials.formats.meters import chunks
from prudentials.formats.meters.chunks import Chunk, Origin
from prudentials.formats.meters.regular_nem12 import read_regular
from tests.meters.market import MONDAY, channel, meters, nem12, written

ORIGIN = Origin(prefix="file/0", source="day.csv")
REGULAR = nem12(
    channel("4100000004", MONDAY, [f"{n / 7:.3f}" for n in range(48)]),
    channel("4100000005", MONDAY, [f"{n / 3:.3f}" for n in range(48)]),  # some of which are wider
    channel("4100000001", MONDAY, [n / 8 for n in range(48)]),
    channel("4100000001", MONDAY, ".25", suffix="B1", minutes=15, flag="S14"),
    channel("4100000001", MONDAY, 7, suffix="Q1").replace("kWh", "kVArh"),
    channel("qb00000002", MONDAY + 1, -0.0015, minutes=5, flag="V", events=[(1, 9, "N"), (10, 288, "F52")]),
    "500,S,RETNSRVCEORD1,20250304154500,001123.5\n\n",
    channel("4100000003", MONDAY, 1234567).replace("kWh", "WH").replace("010000,", "0100"),
    channel("4100000003", MONDAY, 3, flag="E52").replace("20250304010000,", ","),
)


def contents(text, monkeypatch, small_bytes):
    """Each row of a chunk's blocks, with its values."""
    monkeypatch.setattr(chunks, "SMALL_BYTES", small_bytes)
    read = [chunks.read_chunk(chunk) for chunk in chunks.cut(io.BytesIO(text.encode()), ORIGIN)]
    rows = [
        (block.day, block.partition, *(np.asarray(cell).tolist() for cell in row), units.tolist())
        for _, blocks in read
        for block in blocks
        for row, units in zip(decode(block.head)["rows"], decode(block.body)["units"], strict=True)
    ]
    return sorted(rows), [(each.refusal, each.problems) for each, _ in read if each.refusal or each.problems]


@pytest.mark.parametrize("text", [REGULAR, "\ufeff" + REGULAR.replace("\n", "\r\n")])
def test_reading_by_columns_gives_what_the_reader_of_any_nem12_gives(text, monkeypatch):
    assert read_regular(text.encode(), ORIGIN) is not None
    rows, faults = contents(text, monkeypatch, 0)
    assert (len(rows), faults) == (7, [])
    assert rows == contents(text, monkeypatch, 10**9)[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (",0.143,", ",0.1x3,"),
        (",0.143,", ",0.143,0.143,"),
        (",0.143,", ","),
        (",0.125,", ",,"),
        (",0.125,", ",nan,"),
        (",0.125,", ",1e9,"),
        (",0.125,", ","),
        (",0.125,", ",0.125,0.125,"),
        (",0.125,", ',"0.125",'),
        ("300,20250303", "300,20250230"),
        ("300,20250303", "300,"),
        ("20250304010000", "99990304010000"),
        ("400,10,288,F52,,\n", ""),
        ("400,10,288", "400,5,288"),
        ("400,10,288", "400,10,289"),
        ("kVArh", "kWh"),
        (",kWh,30,", ",kW,30,"),
        (",kWh,30,", ",kWh,7,"),
        (",kWh,30,", ""),
        ("4100000001", "4.1E+09"),
        ("500,", "250,"),
        ("500,", "100,NEM13,100,NEM12,"),
        (",kWh,30,", ",kWh,+30,"),
        ("400,10,288", "400,+10,288"),
        ("20250304010000", "20250304010060"),
        (",\n200,4100000005", ",\r200,4100000005"),
        ("\n900\n", "\n"),
    ],
)
def test_anything_irregular_is_read_or_refused_as_the_reader_of_any_nem12_would(old, new, monkeypatch):
    text = REGULAR.replace(old, new, 1)
    assert read_regular(text.encode(), ORIGIN) is None
    assert contents(text, monkeypatch, 0) == contents(text, monkeypatch, 10**9)


@pytest.mark.parametrize("small_bytes", [0, 10**9])
def test_a_file_in_chunks_has_the_same_rows_and_lines_as_a_whole_one(small_bytes, monkeypatch):
    whole = contents(REGULAR, monkeypatch, small_bytes)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 2700)
    assert len(list(chunks.cut(io.BytesIO(REGULAR.encode()), ORIGIN))) > 2
    assert contents(REGULAR, monkeypatch, small_bytes) == whole
    [(refusal, _)] = contents(REGULAR.replace("E52", "X"), monkeypatch, small_bytes)[1]
    assert refusal.startswith("day.csv line 21:")


def test_an_update_time_with_thousands_commas_is_kept(monkeypatch):
    grouped = REGULAR.replace("20250304010000", '"20,250,304,010,000"')
    assert contents(grouped, monkeypatch, 0) == contents(REGULAR, monkeypatch, 0)


def test_a_channel_too_long_for_a_chunk_is_refused(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 1000)
    with pytest.raises(RefusedError, match="Split the channel's days between files"):
        list(chunks.cut(io.BytesIO(REGULAR.encode()), ORIGIN))


def test_a_chunk_with_no_settled_channel_gives_no_block(monkeypatch):
    monkeypatch.setattr(chunks, "SMALL_BYTES", 0)
    text = nem12(channel("4100000001", MONDAY, 7, suffix="Q1").replace("kWh", "kVArh"))
    assert chunks.read_chunk(Chunk(ORIGIN, text.encode()))[1] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (meters("M1,P1,0"), 'line 2: "dlf" is "0", which is out of range'),
        (meters("M1,P1", "M2,P1,1,2025-03-05,2025-03-01"), 'line 3: "to" is "2025-03-01", which is before "from"'),
        (meters("4.10E+09,P1"), "is an id that a spreadsheet has rounded"),
        (meters("M1,,1"), '"point_id" is empty'),
        ("nmi,point_id,dlf\n4100000001,P1,1\n", 'looks like meters, but it has no "meter_id" column'),
    ],
)
def test_a_meters_table_that_cannot_be_right_is_refused_with_its_line(text, message, tmp_path):
    with pytest.raises(RefusedError, match=message), read_paths(written(tmp_path, meters=text)):
        pass


def test_nmis_that_have_kept_their_check_digit_are_pointed_out(tmp_path):
    rows = meters("4100000001,P1", "NAAA0012347,P1", "4100000002-3,P1", "41000000017,P1", "SHOP1,P1")
    with read_paths(written(tmp_path, meters=rows)) as batch:
        [problem] = batch.problems
    assert "line 3 (and 2 more): its meter_id seems to be an NMI that has kept its check digit" in problem.message
