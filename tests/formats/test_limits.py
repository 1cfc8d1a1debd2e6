"""What the readers will not take, and what they need to take the rest."""

import gzip
import tracemalloc

import pytest

from prudentials.errors import RefusedError
from prudentials.formats.files import limits
from prudentials.formats.loading import read_paths
from prudentials.formats.readings import blocks
from prudentials.market_time import SLOT, instant, iso
from tests.formats.reading import Read, refusal, zipped

TABLE = "company_id,category\nA,customer\n"


def nested(depth):
    return zipped(inner=nested(depth - 1)) if depth else TABLE


def test_zips_nest_as_deep_as_the_limit_and_no_deeper(tmp_path):
    assert Read(tmp_path, nested(limits.MAX_ZIP_DEPTH)).facts[0].company_id == "A"
    assert "nested more than 4 zips deep" in refusal(tmp_path, nested(limits.MAX_ZIP_DEPTH + 1))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(RefusedError, match="limit of 4,000,000,000 bytes"), read_paths([tmp_path]):
        pass


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(member=content)], ids=["gzip", "zip"])
def test_an_archive_that_expands_absurdly_is_refused(tmp_path, pack):
    assert "expands more than 500 times" in refusal(tmp_path, pack(b"0" * 51 * limits.MB))


def test_nested_zips_share_one_allowance(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EXPANDED_BYTES", 5000)
    inner = zipped(table=TABLE + "\n" * 3000)
    assert Read(tmp_path, zipped(a=inner)).facts
    assert "bytes when expanded" in refusal(tmp_path, zipped(a=inner, b=inner))


def test_a_cut_zip_is_refused(tmp_path):
    assert "damaged or cut short" in refusal(tmp_path, zipped(table=TABLE)[:-30])


@pytest.mark.parametrize(
    ("above", "line"), [("", 1), (TABLE, 3), (TABLE + "\n" * 300_000, 300_003)], ids=["1", "3", "far"]
)
@pytest.mark.parametrize("filler", ["B,", "xx"])
def test_an_endless_line_refuses_its_file_even_beside_a_sound_one(tmp_path, above, line, filler):
    (tmp_path / "sound.csv").write_text(TABLE)
    (tmp_path / "long.txt").write_text(above + filler * (limits.MAX_LINE_CHARACTERS // 2) + "x\n" + TABLE)
    with pytest.raises(RefusedError, match=f"long.txt line {line}: it is over 1,000,000"), read_paths([tmp_path]):
        pass


def test_a_date_far_from_the_rest_is_refused(tmp_path):
    rows = "".join(f"U,{day} 00:05,1\n" for day in ("2022-06-13", "2032-06-14", "2022-06-15"))
    assert "line 3: 2032-06-14 is more than 730 days" in refusal(tmp_path, f"scada_id,interval_end,mw\n{rows}")


def test_one_bad_file_refuses_the_whole_folder(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE)
    (tmp_path / "b.csv").write_text(TABLE + "B,banker\n")
    with pytest.raises(RefusedError, match=r"b\.csv line 3"), read_paths([tmp_path]):
        pytest.fail("nothing may be offered")


def peak_bytes_reading(path, days):
    start = instant("2022-06-01T00:05")
    ends = [iso(start + slot * SLOT) for slot in range(288 * days)]
    path.write_text("scada_id,interval_end,mw\n" + "".join(f"U{u},{end},{u}\n" for end in ends for u in range(50)))
    tracemalloc.start()
    with read_paths([path]):
        peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_HELD_ROWS", 10_000)
    small, large = peak_bytes_reading(tmp_path / "small.csv", 2), peak_bytes_reading(tmp_path / "large.csv", 8)
    assert large < 1.5 * small
