"""A Redis that cannot be trusted is refused, and one that fails over is followed."""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
from redis import Redis

from prudentials.errors import UnavailableError
from prudentials.events.inputs.readings import Prices
from prudentials.market_time import instant
from prudentials.runtime.process.redis_server import local_redis
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport import connections
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.status import read_status
from prudentials_services.api.server import serve_api
from prudentials_services.app.running import system
from tests.cli import finished
from tests.record.lasting import Lasting
from tests.runtime.failover import fail_over, point, replica_of
from tests.runtime.toys import eventually
from tests.web import PATIENT

NOW = instant("2025-03-04T12:00")


def test_a_lasting_system_refuses_a_redis_that_does_not_persist_and_any_system_one_that_evicts(tmp_path):
    with local_redis() as url, Redis.from_url(url) as redis:
        for command in (("run", "--data", tmp_path / "data", "--port", 0), ("serve", "ledger")):
            said = finished(*command, "--redis", url)
            assert (said.returncode, "Set `appendonly yes`" in said.stderr) == (1, True)
        assert redis.keys() == []

        redis.config_set("maxmemory", "1gb", "maxmemory-policy", "volatile-lru", "appendonly", "yes")
        said = finished("serve", "api", "--redis", url)
        assert (said.returncode, "(volatile-lru), which loses state" in said.stderr) == (1, True)
        assert read_status(redis, Settings(), NOW).faults[0].startswith("Redis evicts keys")
        with pytest.raises(UnavailableError, match="Redis evicts keys"), system.started(Settings(redis_url=url)):
            pass


@pytest.fixture
def pair():
    """The link, the primary and the replica. A socket's path must be short."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        primary = stack.enter_context(local_redis(folder / "primary"))
        yield folder / "redis.sock", primary, stack.enter_context(replica_of(primary, folder / "replica"))


def test_after_a_failover_every_part_writes_to_the_new_primary(pair, namespace, tmp_path, monkeypatch):
    monkeypatch.setattr(connections, "_RENEW_SECONDS", 3600)  # so that only READONLY can tell them
    link, old, new = pair
    with Lasting(point(link, old), namespace, tmp_path / "record", NOW) as live, Redis.from_url(new) as promoted:
        address = serve_api(live.system, 0)
        live.system.deliver_alerts(tmp_path / "alerts.toml")
        eventually(lambda: httpx.get(f"{address}/healthz", **PATIENT).status_code == 200)
        fail_over(link, old, new)
        with Redis.from_url(old) as demoted:
            assert read_status(demoted, live.settings, NOW).faults[0].startswith("Redis is a replica")

        promoted.delete(*promoted.keys(f"{namespace}:runtime:health:*"), f"{namespace}:runtime:courier:status")
        eventually(lambda: all(each.ok for each in read_status(promoted, live.settings, NOW).services))
        eventually(lambda: httpx.get(f"{address}/healthz", **PATIENT).status_code == 200)
        live.system.publisher.publish(Prices(ids=["NSW1"], first_interval=NOW, minutes=5, rrp=[[100]]))
        eventually(lambda: read_status(promoted, live.settings, NOW).as_at == NOW)
        live.archived()


def test_a_client_that_only_reads_leaves_a_server_that_the_address_no_longer_leads_to(pair, monkeypatch):
    monkeypatch.setattr(connections, "_RENEW_SECONDS", 0.2)
    link, old, new = pair
    with open_redis(point(link, old)) as reader:
        before = reader.info()["process_id"]
        point(link, new)
        time.sleep(0.3)
        assert reader.info()["process_id"] != before
