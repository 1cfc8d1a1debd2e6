from contextlib import ExitStack

import pytest

from prudentials.errors import RefusedError
from prudentials.events.topics import CHAIN
from prudentials.record.folder import RecordFolder
from prudentials_services.app.progress import SILENT
from prudentials_services.app.running import system, upkeep
from tests.meters.market import MONDAY, NOW, Live, channel, live, meters, nem12, points


def test_a_restored_backup_has_every_meter_and_carries_on_and_damage_is_never_backed_up(tmp_path, redis_url, namespace):
    with live(tmp_path / "files", redis_url, lasting=True) as market:
        market.load(points(P="ACME"), meters("M1,P", "M2,P"), nem12(channel("M1", MONDAY, 1), channel("M2", MONDAY, 2)))
        revision = market.load(nem12(channel("M1", MONDAY, 5, hour=2)))
        settings = market.running.settings
        upkeep.backup(upkeep.up_to_date(settings), tmp_path / "backup.tar", SILENT)

    settings = settings.model_copy(update={"namespace": namespace, "record": tmp_path / "record"})
    upkeep.restore(tmp_path / "backup.tar", settings, None, SILENT)
    with ExitStack() as stack:
        running = system.System(settings, stack)
        running.run_services(CHAIN, lambda: NOW)
        running.run_meters(tmp_path / "disk")
        running.wait_drained()
        market = Live(running, tmp_path / "later")
        assert market.kwh("P") == (48 * (5 + 2), 0, {1})
        market.void(revision)
        assert market.kwh("P") == (48 * (1 + 2), 0, {1})

    [path, *_] = (tmp_path / "record/meters/2025-03-03").iterdir()
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    with pytest.raises(RefusedError, match="is damaged"):
        upkeep.backup(RecordFolder(tmp_path / "record"), tmp_path / "second.tar", SILENT)
