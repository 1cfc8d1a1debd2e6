"""`backup`, `restore`, `rebuild` and `archived`, as an operator uses them with `prudentials run`."""

import gzip
import hashlib
import io
import json
import shutil
import tarfile
import time

import httpx
import pytest

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Prices
from prudentials.market_time import HOUR, last_interval_end
from prudentials.record.backup import unpack_backup
from prudentials.record.folder import RecordFolder
from prudentials.runtime.process.redis_server import local_redis
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.views import Views
from prudentials.users.accounts import User, Users
from prudentials_services.app.arguments import deployment
from prudentials_services.app.running import system
from tests.cli import finished
from tests.record.test_versions import FIXTURES, NOTICE
from tests.runtime.test_commands import launched
from tests.web import PATIENT

FIXTURE = FIXTURES / "format-1.tar.gz"


def succeeds(*arguments):
    done = finished(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def books(address):
    """What the API says, but for the clock, which moves on."""

    def get(path):
        return httpx.get(f"{address}/api/v1/{path}", **PATIENT).raise_for_status().json()

    money = [[row[name] for name in ("company_id", "outstandings", "sda")] for row in get("positions")["positions"]]
    return money, get("notices")["items"], get("audit")["items"]


def test_backup_wipe_and_restore_give_the_same_positions_notices_and_audit_trail(tmp_path):
    data, log, backup = tmp_path / "data", tmp_path / "log", tmp_path / "backups" / "one.tar"
    now = last_interval_end(int(time.time()))
    owing = [
        {"table": "credit_support", "company_id": "ACME", "guarantee_id": "G", "amount": 1000},
        {"table": "other_amounts", "company_id": "ACME", "description": "Fees", "amount": -5000, "at": now},
    ]
    with launched(log, "run", "--data", data, "--port", 0) as (process, address):
        with system.attached(deployment(data, None, None, None)) as live:
            live.publisher.publish(Facts(facts=owing))
            live.wait_drained()
            live.publisher.publish(Prices(ids=["NSW1"], first_interval=now - HOUR, minutes=5, rrp=[[100] * 13]))
            live.wait_drained()
        deposit = {"id": "deposit", "reason": "Part of it", "amount": 1500}
        httpx.post(f"{address}/api/v1/companies/ACME/deposits", json=deposit, **PATIENT).raise_for_status()
        before = books(address)
        assert before[0] == [["ACME", 3500, 1500]] and len(before[1]) == len(before[2]) == 1

        assert json.loads(succeeds("backup", backup, "--data", data, "--json"))["commits"] > 0
        assert "1 position as at" in succeeds("rebuild", "--data", data)
        assert books(address) == before
        refused = finished("restore", backup, "--data", data)
        assert (refused.returncode, "already holds a record" in refused.stderr) == (2, True)
        process.terminate()
        assert process.wait(60) == 0

    shutil.rmtree(data)
    assert "Restored" in succeeds("restore", backup, "--data", data)
    with launched(log, "run", "--data", data, "--port", 0) as (_, address):
        assert books(address) == before


def test_a_stopped_systems_backup_has_the_commits_that_were_only_in_its_redis(tmp_path):
    data, restored = tmp_path / "data", tmp_path / "restored"
    succeeds("restore", FIXTURE, "--data", data)
    with local_redis(data / "redis") as url, open_redis(url) as redis:  # with no archive service
        Users(redis, "prudentials", by="test").add(User(name="latest", role="viewer"), None)
    succeeds("backup", tmp_path / "one", "--data", data)
    succeeds("restore", tmp_path / "one", "--data", restored)
    with local_redis(restored / "redis") as url, open_redis(url) as redis:
        assert "latest" in [account.user.name for account in Users(redis, "prudentials").every()]

    for path in (data / "redis").rglob("*.aof"):
        path.write_bytes(b"spoilt\r\n" * 100)
    refused = finished("backup", tmp_path / "two", "--data", data)
    assert (refused.returncode, f"give --record {data / 'record'} instead" in refused.stderr) == (1, True)
    succeeds("backup", tmp_path / "two", "--record", data / "record")


def test_an_older_copy_of_the_record_is_not_backed_up_as_if_it_were_whole(tmp_path):
    data, older = tmp_path / "data", tmp_path / "older"
    succeeds("restore", FIXTURE, "--data", data)
    shutil.copytree(data / "record", older)
    with local_redis(data / "redis") as url, open_redis(url) as redis:
        Users(redis, "prudentials", by="test").add(User(name="latest", role="viewer"), None)
    whole = finished("backup", tmp_path / "new" / "whole", "--data", data)
    assert (whole.returncode, whole.stderr) == (0, f"There was no folder {tmp_path / 'new'}, so it was made.\n")
    shutil.rmtree(data / "record")
    older.rename(data / "record")
    refusals = [finished("backup", tmp_path / "short", "--data", data)]
    with local_redis(data / "redis") as url:
        refusals.append(finished("backup", tmp_path / "short", "--record", data / "record", "--redis", url))
    assert all(each.returncode and "were archived. Put its latest files back" in each.stderr for each in refusals)
    assert not (tmp_path / "short").exists()


def test_a_stopped_system_is_read_and_is_mended_after_losing_its_redis_files_or_its_record(tmp_path):
    data = tmp_path / "data"
    succeeds("restore", FIXTURE, "--data", data)
    [notice] = json.loads(succeeds("archived", "notices", "--data", data, "--company", "acme", "--json"))["notices"]
    export = succeeds("archived", "notices", "--export", NOTICE, "--data", data)
    assert hashlib.sha256(export.encode()).hexdigest() == notice["issue"]["export_sha256"]

    for path in (data / "redis").rglob("*.aof"):
        path.write_bytes(b"spoilt\r\n" * 100)
    assert "1 position as at 2025-03-04 12:00" in succeeds("rebuild", "--data", data)
    shutil.rmtree(data / "record/journal")
    refused = finished("rebuild", "--data", data, "--new-record")
    assert (refused.returncode, "holds the snapshots of a commit log that has gone" in refused.stderr) == (2, True)
    shutil.rmtree(data / "record")
    assert "1 position as at 2025-03-04 12:00" in succeeds("rebuild", "--data", data, "--new-record")
    assert "officer-1: Record a deposit of $10,000.00" in succeeds("archived", "actions", "--data", data)


def test_snapshots_alone_are_not_taken_for_a_new_system(tmp_path):
    succeeds("restore", FIXTURE, "--data", data := tmp_path / "data")
    for lost in ("record/journal", "redis"):
        shutil.rmtree(data / lost)
    refused = finished("run", "--data", data, "--port", 0)
    assert (refused.returncode, "holds the snapshots of a commit log that has gone" in refused.stderr) == (1, True)


@pytest.mark.parametrize("lost", [1, 2])
def test_redis_is_not_rebuilt_from_a_journal_that_has_lost_its_end_until_that_is_accepted(tmp_path, lost):
    succeeds("restore", FIXTURE, "--data", data := tmp_path / "data")
    shutil.rmtree(data / "redis")
    for volume in RecordFolder(data / "record").commit_log.volumes()[-lost:]:
        volume.path.unlink()
    refused = finished("rebuild", "--data", data)
    assert (refused.returncode, "has lost its latest files" in refused.stderr) == (2, True)
    shutil.rmtree(data / "record/snapshots")
    assert "Rebuilt Redis" in succeeds("rebuild", "--data", data)


def test_a_backup_is_restored_onto_kafka_and_never_over_a_system(tmp_path, redis_url, namespace, kafka):
    where = ("--redis", redis_url, "--kafka", kafka, "--namespace", namespace)
    succeeds("restore", FIXTURE, "--record", tmp_path / "one", *where)
    with open_redis(redis_url) as redis:
        assert [notice.id for notice in Views(redis, namespace).call_notices.every()] == [NOTICE]
    refused = finished("restore", FIXTURE, "--record", tmp_path / "two", *where)
    assert (refused.returncode, "Redis already holds a system" in refused.stderr) == (2, True)


def with_member(content, name):
    """The backup with one more file before its list."""
    with tarfile.open(fileobj=io.BytesIO(content)) as old, tarfile.open(fileobj=(new := io.BytesIO()), mode="w") as tar:
        for number, member in enumerate(old):
            if number == 1:
                tar.addfile(tarfile.TarInfo(name))
            tar.addfile(member, old.extractfile(member))
    return new.getvalue()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: b"", "is not a backup"),
        (lambda content: b"company_id,osl,pm\n" * 100, "is not a backup"),
        (lambda content: content[: len(content) // 2], "is damaged or cut short"),
        (lambda content: gzip.compress(content)[:5000], "is damaged or cut short"),
        (lambda content: content.replace(b'"sequencer"', b'"Sequencer"', 1), "is damaged or cut short"),
        (lambda content: with_member(content, "../outside"), "is damaged or cut short"),
    ],
)
def test_a_bad_backup_is_refused_and_leaves_nothing(spoil, message, tmp_path):
    (backup := tmp_path / "backup").write_bytes(spoil(gzip.decompress(FIXTURE.read_bytes())))
    (folder := RecordFolder(tmp_path / "record")).create()
    with pytest.raises(RefusedError, match=message):
        unpack_backup(backup, folder)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["backup", "lock", "record"]
