"""What a lasting system writes can be read only by its own user."""

import os
import stat

import pytest

from tests.cli import prudentials
from tests.runtime.test_commands import launched
from tests.runtime.toys import eventually


@pytest.fixture
def loose_mask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def test_no_other_user_can_read_the_data_folder_or_a_backup(tmp_path, loose_mask):
    data = tmp_path / "data"
    (drop := data / "drop").mkdir(parents=True)  # by hand, as when files or the alerts' set-up are put there first
    (drop / "participants.csv").write_text("company_id,category\nACME,customer\n")
    (theirs := tmp_path / "limits.csv").write_text("company_id,osl,pm\nACME,1000,500\n")
    (drop / "link.csv").symlink_to(theirs)
    (data / "alerts.toml").write_text("")
    with launched(tmp_path / "log", "run", "--data", data, "--port", 0):
        eventually(lambda: len(list(drop.glob("loaded/*.csv"))) == 2)
        prudentials("backup", tmp_path / "backup", "--data", data)
    paths = [*data.rglob("*"), tmp_path / "backup"]
    open_to_more = {path.name: mode for path in paths if (mode := stat.S_IMODE(path.stat().st_mode)) & 0o077}
    assert {"record", "redis", "lock", "loaded"} < {path.name for path in paths}
    assert open_to_more == {"drop": 0o750, "alerts.toml": 0o640, "link.csv": 0o644}
