import errno
import io
import sys
import zipfile
from pathlib import Path

import pytest

from prudentials.errors import UnavailableError
from prudentials.events import codec
from prudentials.events.control import Barrier, Receipt
from prudentials.events.inputs.facts import Facts
from prudentials.events.topics import CREDIT, METERING
from prudentials.formats.loading import read_paths
from prudentials.runtime.transport.streams import Streams
from prudentials.runtime.transport.topics import Publisher
from prudentials_services.ingest import drop_folder
from prudentials_services.ingest.drop_folder import PATIENCE_SECONDS, STILL_SECONDS, DropFolder
from prudentials_services.ingest.publishing import between_barriers

DEPOSIT = "company_id,at,deposit\nACME,2025-03-03 10:00,{}"


class Desk:
    """A drop folder that publishes to a real Redis, on a clock that the test moves."""

    def __init__(self, folder, redis, namespace):
        self.folder, self.now, self._topics = folder, 0, Streams(redis, namespace)
        self._drop = DropFolder(folder, Publisher(self._topics), lambda: self.now)

    def look(self, *waits):
        for seconds in waits:
            self.now += seconds
            self._drop.look()
        return self

    def published(self, kind):
        messages = [codec.decode(CREDIT, record.payload) for record in self._topics.read({CREDIT: 0}, 0)]
        return [message for message in messages if isinstance(message, kind)]

    @property
    def deposits(self):
        return [fact.deposit for message in self.published(Facts) for fact in message.facts]

    @property
    def files(self):
        return sorted(str(path.relative_to(self.folder)) for path in self.folder.rglob("*") if path.is_file())


@pytest.fixture
def desk(tmp_path, redis, namespace):
    return Desk(tmp_path, redis, namespace)


def test_a_file_is_loaded_once_it_has_stopped_growing_and_then_moved(desk):
    (desk.folder / "d.csv").write_text(DEPOSIT.format(25))
    desk.look(0, STILL_SECONDS - 1)
    (desk.folder / "d.csv").write_text(DEPOSIT.format(250_000))
    assert desk.look(1, STILL_SECONDS - 1).deposits == []
    assert desk.look(1, PATIENCE_SECONDS).deposits == [250_000]
    assert desk.files == ["loaded/d.csv"]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux says whether a file is open for writing.")
def test_a_stalled_writer_is_waited_for_however_long_it_takes(desk):
    with (desk.folder / "d.csv").open("w") as file:
        print(DEPOSIT.format(25), end="", file=file, flush=True)
        assert desk.look(0, 3600, 3600).deposits == []
        file.write("0000\n")
    assert desk.look(1, STILL_SECONDS).deposits == [250_000]


def test_a_file_under_a_working_name_is_left_until_it_is_renamed(desk):
    (desk.folder / "d.csv.part").write_text(DEPOSIT.format(1))
    assert desk.look(0, 3600).deposits == []
    (desk.folder / "d.csv.part").rename(desk.folder / "d.csv")
    assert desk.look(0, STILL_SECONDS).deposits == [1]


def test_files_that_arrive_together_are_one_batch(desk):
    (desk.folder / "a.csv").write_text(DEPOSIT.format(1))
    desk.look(0, STILL_SECONDS - 1)
    (desk.folder / "week").mkdir()
    (desk.folder / "week" / "b.csv").write_text(DEPOSIT.format(2))
    assert desk.look(1).deposits == []
    assert desk.look(STILL_SECONDS).deposits == [1, 2]
    assert [barrier.edge for barrier in desk.published(Barrier)] == ["begin", "end"]
    assert desk.files == ["loaded/a.csv", "loaded/week/b.csv"]


def test_a_zip_that_is_cut_short_is_loaded_when_the_rest_comes(desk):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("d.csv", DEPOSIT.format(7))
    (desk.folder / "d.zip").write_bytes(buffer.getvalue()[:60])
    assert desk.look(0, STILL_SECONDS, STILL_SECONDS).files == ["d.zip"]
    (desk.folder / "d.zip").write_bytes(buffer.getvalue())
    assert desk.look(1, STILL_SECONDS).deposits == [7]


def test_a_bad_file_is_set_aside_with_its_reason_and_reported_while_a_good_one_loads(desk):
    (desk.folder / "bad.csv").write_text(DEPOSIT.format("lots"))
    (desk.folder / "good.csv").write_text(DEPOSIT.format(1))
    assert desk.look(0, STILL_SECONDS).deposits == [1]
    assert desk.look(PATIENCE_SECONDS).files == ["loaded/good.csv", "refused/bad.csv", "refused/bad.csv.why.txt"]
    assert "bad.csv line 2" in (desk.folder / "refused" / "bad.csv.why.txt").read_text()
    assert [problem.kind for problem in desk.published(Receipt)[-1].problems] == ["refused_file"]


LIMITS, GUARANTEE = "company_id,osl,pm\nACME,9,2\n", "company_id,guarantee_id,amount\nACME,G1,{}\n"


def test_limits_wait_for_an_unreadable_file_that_came_with_them_to_be_mended(desk):
    (desk.folder / "limits.csv").write_text(LIMITS)
    (desk.folder / "support.csv").write_text(GUARANTEE.format("lots"))
    assert desk.look(0, STILL_SECONDS, PATIENCE_SECONDS - 2 * STILL_SECONDS).published(Facts) == []
    (desk.folder / "support.csv").write_text(GUARANTEE.format(11))
    assert desk.look(STILL_SECONDS - 1, STILL_SECONDS - 1).published(Facts) == []
    assert desk.look(1).files == ["loaded/limits.csv", "loaded/support.csv"]


@pytest.mark.parametrize(("other", "outcome"), [(GUARANTEE.format("lots"), "refused"), ("Ring the bank.", "loaded")])
def test_limits_are_refused_with_an_unreadable_input_but_not_with_a_stray_file(desk, other, outcome):
    (desk.folder / "limits.csv").write_text(LIMITS)
    (desk.folder / "other.txt").write_text(other)
    assert f"{outcome}/limits.csv" in desk.look(0, STILL_SECONDS, PATIENCE_SECONDS).files
    assert bool(desk.published(Facts)) == (outcome == "loaded")


def test_an_unrecognised_file_is_refused_even_beside_a_good_one(desk):
    (desk.folder / "notes.txt").write_text("Ring the bank.")
    (desk.folder / "good.csv").write_text(DEPOSIT.format(1))
    desk.look(0, STILL_SECONDS, PATIENCE_SECONDS)
    assert desk.files == ["loaded/good.csv", "refused/notes.txt", "refused/notes.txt.why.txt"]


class Panic(BaseException):
    """As a library written in Rust raises."""


@pytest.mark.parametrize(
    "failure", [KeyError("x" * 600_000), OSError(errno.EINVAL, "Invalid argument"), MemoryError(), Panic()]
)
def test_a_file_on_which_a_reader_fails_is_refused_and_holds_up_no_other(desk, monkeypatch, failure):
    def faulty(paths, **options):
        if any(path.name == "bad.csv" for path in paths):
            raise failure
        return read_paths(paths, **options)

    monkeypatch.setattr(drop_folder, "read_paths", faulty)
    for name, amount in (("bad.csv", 2), ("good.csv", 1)):
        (desk.folder / name).write_text(DEPOSIT.format(amount))
    assert desk.look(0, STILL_SECONDS).deposits == [1]
    desk.look(PATIENCE_SECONDS)
    assert (
        f"bad.csv could not be read ({type(failure).__name__}" in (desk.folder / "refused/bad.csv.why.txt").read_text()
    )


def test_utf16_that_is_cut_short_is_refused_and_holds_up_no_other(desk):
    (desk.folder / "cut.csv").write_bytes(DEPOSIT.format(250).encode("utf-16")[:-1])
    (desk.folder / "good.csv").write_text(DEPOSIT.format(1))
    assert desk.look(0, STILL_SECONDS, PATIENCE_SECONDS).deposits == [1]
    assert desk.files == ["loaded/good.csv", "refused/cut.csv", "refused/cut.csv.why.txt"]


def test_a_full_disk_is_not_blamed_on_the_file(desk, monkeypatch):
    (desk.folder / "d.csv").write_text(DEPOSIT.format(1))
    desk.look(0)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left"):
        patch.setattr(drop_folder, "read_paths", lambda *_, **__: Path("/dev/full").write_text("spooled"))
        desk.look(PATIENCE_SECONDS)
    assert desk.look(1).files == ["loaded/d.csv"]


def test_a_file_that_cannot_be_put_away_is_published_once_and_holds_up_no_other(desk):
    (desk.folder / "refused").write_text("This is where a folder should be.")
    (desk.folder / "bad.csv").write_text(DEPOSIT.format("lots"))
    desk.look(0, STILL_SECONDS)
    (desk.folder / "good.csv").write_text(DEPOSIT.format(1))
    for seconds in (PATIENCE_SECONDS, STILL_SECONDS):
        with pytest.raises(UnavailableError, match=r"bad\.csv cannot be put away"):
            desk.look(seconds)
    assert (desk.deposits, [each.contents for each in desk.published(Receipt)].count("refused")) == ([1], 1)

    (desk.folder / "refused").unlink()
    assert desk.look(1).files == ["loaded/good.csv", "refused/bad.csv", "refused/bad.csv.why.txt"]


def test_a_folder_may_have_the_name_of_an_earlier_file(desk):
    (desk.folder / "week").write_text(DEPOSIT.format(1))
    desk.look(0, STILL_SECONDS)
    (desk.folder / "week").mkdir()
    (desk.folder / "week" / "d.csv").write_text(DEPOSIT.format(2))
    assert desk.look(0, STILL_SECONDS).files == ["loaded/2/week/d.csv", "loaded/week"]


def test_a_file_never_replaces_an_earlier_one_of_the_same_name(desk):
    for amount in (1, 2):
        (desk.folder / "d.csv").write_text(DEPOSIT.format(amount))
        desk.look(0, STILL_SECONDS)
    assert (desk.deposits, desk.files) == ([1, 2], ["loaded/2/d.csv", "loaded/d.csv"])


def test_the_other_topics_end_before_the_metering_is_published():
    sent = list(between_barriers([(CREDIT, b"facts"), (METERING, b"meters")]))
    edges = [codec.load(topic, data).edge if data.startswith(b"{") else data for topic, data in sent]
    assert edges == [*["begin"] * 4, b"facts", *["end"] * 3, b"meters", "end"]
