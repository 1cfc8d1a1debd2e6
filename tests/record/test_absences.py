"""What has gone from a lasting system is missed."""

import time
from contextlib import ExitStack

import pytest

from prudentials.events.inputs.readings import Prices
from prudentials.market_time import DAY, instant
from prudentials.runtime.process.health import attend, is_expected
from prudentials.runtime.recording import is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.state.status import read_status
from prudentials_services.alerts.routing import AlertRouter
from prudentials_services.api.server import serve_api
from prudentials_services.app.running.system import System
from prudentials_services.forecast.worker import Forecaster
from tests.record.lasting import Lasting
from tests.runtime.toys import eventually

NOW = instant("2025-03-04T12:00")


@pytest.fixture
def live(redis_url, namespace, tmp_path):
    with Lasting(redis_url, namespace, tmp_path / "record", NOW) as live:
        for first in (NOW - 2 * DAY, NOW - DAY, NOW):
            live.send(Prices(ids=["NSW1"], first_interval=first, minutes=5, rrp=[[100]]))
        yield live


def test_ingest_and_the_forecaster_are_still_missed_after_a_wipe(live):
    def missed():
        faults = " ".join(read_status(live.redis, live.settings, NOW).faults)
        return [name for name in ("ingest", "forecast") if name in faults]

    assert missed() == []
    forecaster = Forecaster(live.redis, live.settings, live.system.publisher)
    assert forecaster.refresh_if_due()
    attend(live.redis, live.settings, "ingest")
    assert missed() == ["ingest"]
    live.archived()
    live.wipe()
    eventually(lambda: not is_rebuilding(live.redis, live.settings))
    assert missed() == ["ingest", "forecast"]
    assert forecaster.refresh_if_due()
    assert missed() == ["ingest"]


@pytest.mark.parametrize(("days", "expected"), [(7, True), (8, False)])
def test_a_service_is_missed_for_a_week(redis, namespace, monkeypatch, days, expected):
    monkeypatch.setattr(time, "time", lambda: NOW)
    attend(redis, Settings(namespace=namespace), "ingest")
    monkeypatch.setattr(time, "time", lambda: NOW + days * DAY)
    assert is_expected(redis, namespace, "ingest") == expected


@pytest.mark.parametrize("place", [0, 1])
def test_an_earlier_file_of_the_journal_is_missed_until_it_is_put_back(live, tmp_path, place):
    volumes = live.archived().commit_log.volumes()
    assert len(volumes) > 2
    eventually(lambda: (tmp_path / "record/snapshots" / f"{volumes[-1].first - 1:012}.json").exists())
    aside = (path := volumes[place].path).rename(tmp_path / "aside")
    eventually(lambda: f"has lost the file whose name begins {path.name[:12]}." in (live.archive_health().error or ""))
    aside.rename(path)
    eventually(lambda: live.archive_health().ok)


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:], "is damaged at byte"),
        (lambda data: data[:-9], "ends at"),
    ],
    ids=["a bit", "its end"],
)
def test_a_damaged_earlier_file_of_the_journal_is_a_fault_until_it_is_put_back(live, tmp_path, damage, said):
    volumes = live.archived().commit_log.volumes()
    eventually(lambda: (tmp_path / "record/snapshots" / f"{volumes[-1].first - 1:012}.json").exists())
    sound = (path := volumes[1].path).read_bytes()
    path.write_bytes(damage(sound))
    eventually(lambda: f"archive: {path} {said}" in " ".join(read_status(live.redis, live.settings, NOW).faults))
    path.write_bytes(sound)
    eventually(lambda: live.archive_health().ok)


def test_the_console_is_missed_as_soon_as_it_stops_and_a_failing_sender_is_never_ok(live, tmp_path, monkeypatch):
    def down():
        return [each.service for each in read_status(live.redis, live.settings, NOW).services if not each.ok]

    assert down() == ["delivery", "console"]
    assert "The console and the API are not answering" in " ".join(read_status(live.redis, live.settings, NOW).faults)
    with ExitStack() as stack:
        front = System(live.settings, stack)
        serve_api(front, 0)
        front.deliver_alerts(tmp_path / "alerts.toml")
        eventually(lambda: down() == [])
        with monkeypatch.context() as patch:
            patch.setattr(AlertRouter, "step", lambda _: 1 / 0)
            eventually(lambda: down() == ["delivery"])
            for _ in range(20):  # over several of its tries
                time.sleep(0.06)
                assert down() == ["delivery"]
        eventually(lambda: down() == [])
    assert down() == ["delivery", "console"]
