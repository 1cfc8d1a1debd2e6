"""What was stored by one release is opened by every later one, and refused by every earlier one."""

import gzip
import shutil
from pathlib import Path

import orjson
import pytest

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.actions.money_actions import LodgeDeposit
from prudentials.events.topics import CARRIES
from prudentials.market_time import instant
from prudentials.record.backup import unpack_backup
from prudentials.record.folder import RecordFolder
from prudentials.record.snapshots import Snapshots
from prudentials.runtime import versions
from prudentials.runtime.recording import RecordMark, mark_key
from prudentials.state.views import Views
from prudentials.users.accounts import Users
from tests.record.lasting import Lasting

FIXTURES = Path(__file__).with_name("fixtures")
NOW = instant("2025-03-04 12:00")
NOTICE = "call-20250303T062000-ACME"  # $110 an interval passes $40,000 in the 364th


def restored(tmp_path, number=1):
    (folder := RecordFolder(tmp_path / "record")).create()
    unpack_backup(FIXTURES / f"format-{number}.tar.gz", folder)
    return folder.path


@pytest.mark.parametrize("snapshots", [True, False])
@pytest.mark.parametrize("number", range(1, versions.FORMAT + 1))
def test_a_backup_of_every_format_is_restored_and_carries_on(number, snapshots, redis_url, namespace, tmp_path):
    record = restored(tmp_path, number)
    if not snapshots:
        shutil.rmtree(Snapshots(record).folder)
    with Lasting(redis_url, namespace, record, NOW) as live:
        where = live.redis, namespace
        [position], [notice] = Views(*where).positions.snapshot().positions, Views(*where).call_notices.every()
        assert position.outstandings == 720 * 110 - 10_000
        assert (notice.id, notice.state, notice.amount_due) == (NOTICE, "issued", 720 * 110 - 40_000 - 10_000)
        assert [(e.action.id, e.outcome.state) for e in Views(*where).audit.entries()] == [
            ("deposit", "accepted"),
            ("issue", "accepted"),
        ]
        assert NOTICE in {alert.id for alert in Views(*where).alerts.every()}
        assert Users(*where).account("officer-1").user.role == "officer"
        live.send(LodgeDeposit(id="rest", company_id="ACME", amount=29_200, by="officer-1", reason="The rest"))
        assert Views(*where).call_notices.every()[0].state == "met"


def test_there_is_a_step_from_every_earlier_format():
    assert sorted(versions.MIGRATIONS) == list(range(1, versions.FORMAT))


@pytest.mark.parametrize("snapshots", [True, False])
def test_a_new_format_brings_redis_up_to_date_once_from_the_record(
    snapshots, redis_url, namespace, tmp_path, monkeypatch
):
    record = restored(tmp_path)
    Lasting(redis_url, namespace, record, NOW).close()
    if not snapshots:
        shutil.rmtree(Snapshots(record).folder)
    step = versions.Migration(
        row=lambda table, value: value.replace(b'"call_amount":', b'"call_amount":1') if "calls:no" in table else value
    )
    monkeypatch.setitem(versions.MIGRATIONS, versions.FORMAT, step)
    monkeypatch.setattr(versions, "FORMAT", versions.FORMAT + 1)
    monkeypatch.setattr("prudentials_services.app.running.archive.keep_snapshots", lambda _, stop: stop.wait())
    for _ in range(2):
        with Lasting(redis_url, namespace, record, NOW) as live:
            assert RecordMark.read(live.redis, namespace).format == versions.FORMAT
            assert Views(live.redis, namespace).call_notices.every()[0].call_amount == 140  # it was 40
            live.archived()
            live.wipe()


NEWER = f"has format {versions.FORMAT + 1}, and this release reads format {versions.FORMAT}. Run the release that"


def as_newer(content):
    return content.replace(b'{"format":1', b'{"format":%d' % (versions.FORMAT + 1), 1)


def test_a_newer_backup_is_refused(tmp_path):
    (tmp_path / "backup").write_bytes(as_newer(gzip.decompress((FIXTURES / "format-1.tar.gz").read_bytes())))
    with pytest.raises(RefusedError, match=f"backup {NEWER}"):
        unpack_backup(tmp_path / "backup", RecordFolder(tmp_path))


def test_a_newer_journal_or_snapshot_is_refused(tmp_path):
    record = restored(tmp_path)
    snapshots, journal = Snapshots(record), RecordFolder(record).commit_log
    for path, read in (
        (snapshots.path(snapshots.numbers()[-1]), snapshots.latest),
        (journal.volumes()[-1].path, journal.record_id),
    ):
        path.write_bytes(as_newer(path.read_bytes()))
        with pytest.raises(RefusedError, match=f"{path.name} {NEWER}"):
            read()


def test_a_newer_redis_is_refused_and_left_as_it_is(redis, redis_url, namespace, tmp_path):
    Lasting(redis_url, namespace, record := restored(tmp_path), NOW).close()
    redis.hset(mark_key(namespace), "format", versions.FORMAT + 1)
    before = RecordMark.read(redis, namespace)
    with pytest.raises(RefusedError, match=NEWER):
        Lasting(redis_url, namespace, record, NOW)
    assert RecordMark.read(redis, namespace) == before


@pytest.mark.parametrize("topic", CARRIES)
def test_every_message_has_a_version_and_a_newer_one_is_refused(topic):
    assert {kind.model_fields["v"].default for kind in CARRIES[topic]} == {1}
    with pytest.raises(RefusedError, match="It is version 2 of the message format, and this release reads version 1"):
        codec.decode(topic, orjson.dumps({"v": 2, "type": "of a later release"}))
