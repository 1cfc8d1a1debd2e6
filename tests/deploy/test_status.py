"""`prudentials status`, on the market of tests/api/market.py: one company in breach, and a monitor that is well."""

import pytest

from prudentials.events.control import Problem, Receipt, Void
from prudentials.events.topics import CHAIN
from prudentials.market_time import DAY, HOUR
from prudentials.runtime.process.health import clear_health
from prudentials.runtime.progress import Progress, progress_key
from prudentials.runtime.recording import REBUILDING
from prudentials.runtime.settings import Settings
from prudentials.state.loads.nemweb import PollerStatus, ReportStatus, write_poller
from prudentials.state.notices.deliveries import ChannelStatus, SenderStatus, status_key
from prudentials.state.status import read_status
from tests.api.console import Console
from tests.api.market import NOW, live_chain
from tests.cli import finished


@pytest.fixture
def console(redis, namespace):
    for name in CHAIN:
        progress = Progress(in_redis=True, offsets={}, sent=7 if name == "estimator" else 0)
        redis.hset(progress_key(namespace), name, progress.model_dump_json())
    return Console(redis, namespace, live_chain())


def test_a_breach_is_no_fault_but_a_stopped_clock_is(console, redis, namespace):
    def at(seconds):
        return read_status(redis, Settings(namespace=namespace), NOW + seconds)

    well = at(719)  # the next interval ends at 300, may wait 120 for its feeds, and is allowed one interval more
    assert (well.ok, well.faults, well.companies["breach"], well.open["call_notice"]) == (True, [], 1, 1)
    assert at(720).faults == ["No interval has been assessed for 12 minutes. Look for a service that is behind."]


def test_each_fault_is_named(console, redis, namespace):
    console.chain.wait_until(NOW + 420)
    console.sync()
    clear_health(redis, namespace, "ledger")
    desk = ChannelStatus(name="desk", kind="E-Mail", error="It refused the login.")
    redis.set(status_key(namespace), SenderStatus(channels=[desk]).model_dump_json())
    write_poller(redis, namespace, PollerStatus(reports=[ReportStatus(report="prices", error="Status 503.")]))
    status = read_status(redis, Settings(namespace=namespace), NOW + 420)
    assert [fault.split()[0] for fault in status.faults] == ["ledger:", "Late:", "The", "NEMWEB,"]
    assert status.faults[2] == "The channel desk is failing. It refused the login."
    assert {each.service: each.lag for each in status.services if each.lag} == {"ledger": 7}


def test_metering_that_has_stopped_is_a_fault_after_five_days(console, redis, namespace):
    def faults(now):
        console.chain.wait_until(now)
        console.sync()
        return " ".join(read_status(redis, Settings(namespace=namespace), now).faults)

    assert "no metering" not in faults(NOW + 5 * DAY)
    assert "no metering for the last 5 days" in faults(NOW + 5 * DAY + HOUR)


def test_a_refused_file_is_a_fault_until_its_load_is_voided(console, redis, namespace):
    problem = Problem(kind="refused_file", message="It is a web page.")
    console.publish(Receipt(load="bad", source="metering.csv", contents="refused", problems=[problem]))
    [fault] = read_status(redis, Settings(namespace=namespace), NOW).faults
    assert fault == "1 load failed, which `prudentials doctor` lists. It is a web page."
    console.publish(Void(id="v", load="bad", by="officer-1", reason="Sent again"))
    assert read_status(redis, Settings(namespace=namespace), NOW).ok


def test_an_empty_redis_is_never_taken_for_a_quiet_market(redis, namespace, tmp_path):
    assert read_status(redis, Settings(namespace=namespace, record=tmp_path), NOW).faults == [REBUILDING]
    assert read_status(redis, Settings(namespace=namespace), NOW).faults[0].startswith("No service has ever run")


def test_the_command_lists_the_faults_and_fails(console, redis, redis_url, namespace):
    redis.delete(status_key(namespace))
    said = finished("status", "--redis", redis_url, "--namespace", namespace)
    assert (said.returncode, said.stderr) == (1, "")
    assert "1 breach, 1 warning, 2 ok, 1 unassessed" in said.stdout
    assert "- Nothing is sending alerts." in said.stdout
