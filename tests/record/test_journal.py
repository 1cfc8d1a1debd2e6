"""The files of the archived journal."""

import pytest

from prudentials.events.topics import JOURNAL
from prudentials.market_time import instant
from prudentials.record.commit_log import CommitLog, CommitLogWriter, DamagedError
from prudentials.runtime.commits import Commit, RowChange, from_pieces, in_pieces
from prudentials.runtime.transport.topics import TopicMessage


def commit(text, at=None):
    changes = [
        RowChange("calls:t", "put", text.encode()),
        RowChange("calls:t", "empty", b""),
        RowChange("calls:t", "gone", None),
    ]
    return Commit("calls", at=at and instant(at), changes=changes, messages=[(JOURNAL, b"\x00\n")]).pack()


@pytest.fixture
def journal(tmp_path):
    journal = CommitLog(tmp_path)
    journal.begin("id", 1, None, [commit("one")])
    times = ["2025-03-03 00:00", None, "2025-03-03 23:55", "2025-03-04 00:00", None]
    CommitLogWriter(journal).append(commit(f"number {number}", at) for number, at in enumerate(times, 2))
    return journal


def numbers(journal, after=0):
    return [number for number, _ in journal.after(after)]


def test_a_commit_keeps_its_puts_deletions_and_messages():
    found = Commit.unpack(commit("é"))
    assert [change.value for change in found.changes] == ["é".encode(), b"", None]
    assert found.messages == [(JOURNAL, b"\x00\n")]


def test_each_market_day_has_a_file_named_after_its_first_commit(journal):
    assert [volume.path.name for volume in journal.volumes()] == [
        "000000000001-before-opening.journal",
        "000000000002-2025-03-03.journal",
        "000000000005-2025-03-04.journal",
    ]
    assert [numbers(journal, after) for after in (0, 3, 4, 6)] == [[1, 2, 3, 4, 5, 6], [4, 5, 6], [5, 6], []]


def test_a_commit_cut_short_anywhere_is_dropped_and_written_again(journal):
    last = journal.volumes()[-1]
    whole, fifth_ends = last.path.read_bytes(), next(last.frames())[2]
    for torn in [*(whole[:size] for size in range(fifth_ends, len(whole), 7)), whole[:fifth_ends] + bytes(100)]:
        last.path.write_bytes(torn)
        assert numbers(journal, 4) == [5]
        CommitLogWriter(journal).append([commit("number 6")])
        assert last.path.read_bytes() == whole


def test_any_altered_byte_is_noticed_and_nothing_is_cut_off(journal):
    last = journal.volumes()[-1].path
    whole = last.read_bytes()
    for place in range(whole.index(b"\n") + 1, len(whole), 3):
        last.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(DamagedError, match=r"2025-03-04\.journal is damaged at byte .* from a backup"):
            CommitLogWriter(journal)
        assert last.stat().st_size == len(whole)


def test_a_missing_file_is_noticed(journal):
    journal.volumes()[1].path.unlink()
    with pytest.raises(DamagedError, match="has commit 5 where 2 should be"):
        numbers(journal)


def test_a_commit_too_large_for_a_broker_comes_back_only_if_every_piece_does():
    large = bytes(range(256)) * 5000
    first, second, third = (TopicMessage("commits", 0, out.payload, out.stamp) for out in in_pieces(large))
    stray = TopicMessage("commits", 0, b"stray", b"no stamp")
    assert list(from_pieces([first, second, first, stray, second, third])) == [large]
    assert list(from_pieces([first, first, third])) == []
