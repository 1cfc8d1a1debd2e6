"""`prudentials run` and `prudentials serve`, as an operator starts and stops them."""

import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import httpx
import pytest
from redis import Redis, RedisError

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.topics import CHAIN, PRICES
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.process.health import SILENT_SECONDS, is_expected, read_health, silent
from prudentials.runtime.process.programs import free_port, running
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials_services.app.arguments import deployment, settings_from
from prudentials_services.app.running import system
from tests.cli import COMMAND, finished
from tests.runtime.toys import eventually
from tests.web import PATIENT


def get(url):
    return httpx.get(url, **PATIENT)


@contextmanager
def launched(log, *arguments):
    """The process, and the address that it prints."""
    with log.open("wb") as output, running([*COMMAND, *map(str, arguments)], output=output) as process:

        def address():
            assert process.poll() is None, log.read_text()
            return re.search(r"http://127\.0\.0\.1:\d+", log.read_text())

        yield process, eventually(address)[0]


def answers(redis_url):
    try:
        return Redis.from_url(redis_url).ping()
    except RedisError:
        return False


def test_run_keeps_what_it_accepted_and_leaves_nothing_running_however_it_ends(tmp_path):
    data, log = tmp_path / "my data", tmp_path / "log"
    endings = ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 0), (signal.SIGINT, 0))
    for round_, (ending, status) in enumerate(endings, 1):
        with launched(log, "run", "--data", data, "--port", 0) as (process, address):
            settings = deployment(data, None, None, None)
            with system.attached(settings) as live:
                assert (
                    live.redis.config_get("append*").items() >= {"appendonly": "yes", "appendfsync": "always"}.items()
                )
                live.publisher.send([(PRICES, b"not a price")])
                live.wait_drained(timeout=30)
                assert len(read_dead_letters(live.redis, settings.namespace)) == round_
            eventually(lambda address=address: get(f"{address}/healthz").status_code == 200)
            metrics = get(f"{address}/metrics").text
            assert all(f'prudentials_lag{{service="{name}"}}' in metrics for name in (*CHAIN, "ingest", "api"))

            process.send_signal(ending)
            assert process.wait(30) == status
        eventually(lambda url=settings.redis_url: not answers(url), 10)
        assert "Traceback" not in log.read_text()
        with pytest.raises(UnavailableError, match="No system is running in"):
            eventually(lambda: not deployment(data, None, None, None), 10)


def test_run_has_its_folder_to_itself_and_ends_if_its_redis_does(tmp_path):
    data, log = tmp_path / ("long" * 30), tmp_path / "log"  # too long a path for a socket
    with launched(log, "run", "--data", data, "--port", 0) as (process, _):
        second = finished("run", "--data", data, "--port", 0)
        assert (second.returncode, "already running in" in second.stderr) == (2, True)

        Redis.from_url(deployment(data, None, None, None).redis_url).shutdown()
        assert process.wait(30) == 1
    assert "Error: Redis failed" in log.read_text()


def test_run_says_that_its_redis_has_stalled_and_carries_on_afterwards(tmp_path):
    data = tmp_path / "data"
    with launched(tmp_path / "log", "run", "--data", data, "--port", 0) as (_, address), ThreadPoolExecutor() as pool:
        eventually(lambda: get(f"{address}/healthz").status_code == 200)
        with open_redis(deployment(data, None, None, None).redis_url) as redis:
            server = redis.info()["process_id"]
        os.kill(server, signal.SIGSTOP)
        try:
            health, metrics = pool.map(get, [f"{address}/healthz", f"{address}/metrics"])
        finally:
            os.kill(server, signal.SIGCONT)
        assert (health.status_code, health.json()["detail"].startswith("Redis is not answering")) == (503, True)
        assert "prudentials_redis_up 0.0" in metrics.text
        eventually(lambda: get(f"{address}/healthz").status_code == 200)


def test_a_burst_of_signals_interrupts_once():
    unwound = []
    with pytest.raises(KeyboardInterrupt), system.lifetime():
        try:
            signal.raise_signal(signal.SIGTERM)
        finally:
            signal.raise_signal(signal.SIGTERM)
            unwound.append(True)
    assert unwound == [True]


def test_run_reports_a_drop_folder_that_has_gone_and_ends_if_its_data_folder_is_moved(tmp_path):
    data, log = tmp_path / "data", tmp_path / "log"
    with launched(log, "run", "--data", data, "--port", 0) as (process, address):
        eventually(lambda: get(f"{address}/healthz").status_code == 200)
        (data / "drop").rmdir()
        eventually(lambda: get(f"{address}/healthz").status_code == 503)
        assert "- ingest: Files in the drop folder are not being loaded." in finished("status", "--data", data).stdout
        assert 'prudentials_service_ok{service="ingest"} 0.0' in get(f"{address}/metrics").text
        (data / "drop").mkdir()
        eventually(lambda: get(f"{address}/healthz").status_code == 200)

        data.rename(tmp_path / "elsewhere")
        assert process.wait(60) == 1
    assert "has been moved or deleted" in log.read_text() and "Traceback" not in log.read_text()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_ingest_is_missed_once_it_has_run(tmp_path, redis_url, redis, namespace, ending):
    (drop := tmp_path / "drop").mkdir()
    arguments = ("serve", "ingest", "--folder", drop, "--redis", redis_url, "--namespace", namespace)
    beat = f"{namespace}:runtime:health:ingest"

    def ingest():
        return [health for health in read_health(redis, namespace) if health.service == "ingest"]

    assert ingest() == []
    with launched(tmp_path / "log", *arguments) as (process, _):
        eventually(lambda: is_expected(redis, namespace, "ingest"))
        assert ingest() == []
        process.send_signal(ending)
        process.wait(30)
    if ending == signal.SIGKILL:
        assert 0 < redis.ttl(beat) <= SILENT_SECONDS
        redis.expire(beat, 0)
    assert ingest() == [silent("ingest")]
    with launched(tmp_path / "log", *arguments):
        eventually(lambda: ingest() == [])


def test_a_worker_serves_its_own_health_and_metrics(tmp_path, redis_url, redis, namespace):
    arguments = ("serve", "sequencer", "--redis", redis_url, "--namespace", namespace)
    with launched(tmp_path / "log", *arguments) as (process, address):
        eventually(lambda: get(f"{address}/healthz").status_code == 200)
        with system.attached(Settings(redis_url=redis_url, namespace=namespace)) as live:
            live.publisher.send([(PRICES, b"not a price")])
            with pytest.raises(UnavailableError, match="The estimator service has stopped working"):
                live.wait_drained()
        wanted = {
            'prudentials_events_total{service="sequencer"} 1.0',
            'prudentials_errors_total{kind="refused",service="sequencer"} 1.0',
            'prudentials_lag{service="sequencer"} 0.0',
            'prudentials_batch_seconds_count{service="sequencer"} 1.0',
        }
        eventually(lambda: wanted <= set(get(f"{address}/metrics").text.splitlines()))

        redis.set(f"{namespace}:runtime:ends", "spoilt")
        eventually(lambda: get(f"{address}/healthz").status_code == 503)
        process.terminate()
        assert process.wait(30) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("serve", "leger", "--redis", "redis://127.0.0.1:1"), "no service called 'leger'"),
        (("serve", "ledger"), "Give --redis URL"),
        (("serve", "ingest", "--redis", "redis://127.0.0.1:1"), "--folder DIR"),
    ],
)
def test_serve_says_what_is_missing(arguments, message):
    done = finished(*arguments)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False)


@pytest.mark.parametrize("kafka", ["localhost", "kafka://localhost:9092", "localhost:99999", "a:1,", ""])
def test_brokers_must_be_hosts_and_ports(kafka):
    with pytest.raises(RefusedError, match=r"--kafka cannot be used\. Write it as HOST:PORT"):
        settings_from(kafka=kafka)


def test_a_bad_setting_in_the_environment_is_named(monkeypatch):
    monkeypatch.setenv("PRUDENTIALS_GRACE_SECONDS", "soon")
    with pytest.raises(RefusedError, match="PRUDENTIALS_GRACE_SECONDS cannot be used"):
        settings_from()


def test_a_redis_that_cannot_be_reached_is_reported_without_its_password():
    with pytest.raises(UnavailableError, match="Redis failed") as failure, ExitStack() as stack:
        stack.enter_context(open_redis(f"redis://:hunter2@127.0.0.1:{free_port()}"))
    assert "hunter2" not in str(failure.value)
    with pytest.raises(RefusedError, match="redis://HOST:PORT"), open_redis("127.0.0.1:6379"):
        pass


def test_a_mistyped_namespace_is_not_taken_for_an_empty_system(redis_url, namespace):
    with pytest.raises(UnavailableError, match="No service has ever run"), ExitStack() as stack:
        stack.enter_context(system.attached(Settings(redis_url=redis_url, namespace=namespace)))


def test_a_temporary_system_leaves_a_shared_redis_as_it_found_it(redis, redis_url, namespace):
    redis.set(f"{namespace}:ledger:positions", "a live system's")
    with system.started(Settings(redis_url=redis_url, namespace=namespace, replay=True)) as temporary:
        temporary.publisher.send([(PRICES, b"not a price")])
        temporary.wait_drained(timeout=30)
        own = f"{temporary.settings.namespace}:*"
        assert redis.keys(own)

    assert redis.keys(own) == []
    assert redis.keys(f"{namespace}:*") == [f"{namespace}:ledger:positions".encode()]
