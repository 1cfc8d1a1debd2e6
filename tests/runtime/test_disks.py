"""A full disk is named as such. A test cannot fill one, so the least that must be free is raised instead."""

import sys
from pathlib import Path

import pytest

from prudentials.errors import UnavailableError
from prudentials.market_time import instant
from prudentials.runtime.process import disks
from prudentials.state.status import read_status
from prudentials_services.app.running.data_folder import DataFolder
from prudentials_services.cli import main
from prudentials_services.cli.start import files
from tests.record.lasting import Lasting
from tests.runtime.toys import eventually

NOW = instant("2025-03-04T12:00")


@pytest.fixture
def fill(monkeypatch):
    return lambda: monkeypatch.setattr(disks, "_LEAST_FREE_BYTES", float("inf"))


def test_status_names_the_record_s_disk_until_it_has_room(redis_url, namespace, tmp_path, fill, monkeypatch):
    with Lasting(redis_url, namespace, tmp_path, NOW) as live:
        fill()
        fault = f"archive: The disk that holds {tmp_path} is full. Free some space on it."
        eventually(lambda: fault in read_status(live.redis, live.settings, NOW).faults)
        monkeypatch.undo()
        eventually(lambda: live.archive_health().ok)


def test_a_system_that_has_stopped_names_the_disk_only_if_it_is_full(tmp_path, fill):
    def fail():
        with pytest.raises(UnavailableError) as failure, disks.naming_a_full_disk(tmp_path):
            raise UnavailableError("Redis failed.")
        return str(failure.value)

    assert fail() == "Redis failed."
    fill()
    assert fail().startswith(f"The disk that holds {tmp_path} is full.")
    with pytest.raises(UnavailableError, match=r"No system is running in .* is full"):
        DataFolder(tmp_path).address()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has /dev/full.")
def test_a_command_that_runs_out_of_space_says_so_with_no_traceback(monkeypatch):
    monkeypatch.setattr(files, "inspect_command", lambda: Path("/dev/full").write_text("more"))
    monkeypatch.setattr(sys, "argv", ["prudentials", "inspect"])
    with pytest.raises(SystemExit, match=r"Error: The disk that holds .* is full"):
        main.main()
