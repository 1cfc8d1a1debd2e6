"""Starting a lasting system, or one of its services, and watching it until it is stopped."""

import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

import structlog
from redis import Redis
from redis import exceptions as redis_errors

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.topics import CHAIN
from prudentials.runtime.process.disks import naming_a_full_disk
from prudentials.runtime.process.health import ARCHIVE, INGEST, Health, read_health
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.process.partitions import AGGREGATOR, METERS
from prudentials.runtime.process.programs import cache_folder, listen
from prudentials.runtime.process.redis_server import local_redis
from prudentials.runtime.process.web import monitoring_app, serving, url_of
from prudentials.runtime.settings import Settings
from prudentials.users.accounts import Users
from prudentials_services.app.running.data_folder import DataFolder
from prudentials_services.app.running.system import System, lifetime

LOOPBACK = "127.0.0.1"
SERVICES = (INGEST, METERS, AGGREGATOR, *CHAIN, ARCHIVE, "forecast", "api")
API_PORT = 8000
_LOOK_SECONDS = 0.5

ServeApi = Callable[[System, socket.socket], str]  # starts the API, which is a layer above, and returns its address


def run_everything(
    settings: Settings, folder: DataFolder, port: int, host: str, serve_api: ServeApi, on_start: Callable[[str], object]
) -> None:
    """Run every service in a data folder. `on_start` is given the console's address once they are all working."""
    with suppress(KeyboardInterrupt), naming_a_full_disk(folder.path), lifetime() as stack:
        lock = stack.enter_context(folder.locked())
        listener = stack.enter_context(listen(port, host)) if _is_loopback(host) else None
        url = settings.redis_url or stack.enter_context(local_redis(folder.redis, locks=[lock]))
        system = System(settings.model_copy(update={"redis_url": url, "record": folder.record}), stack)
        system.check_servers()
        system.run_archive()
        if settings.kafka:
            system.spawn_services(CHAIN)
        else:
            system.run_services(CHAIN)
        system.run_meters(folder.meters)
        address = serve_api(system, listener) if listener else None
        _await_start(system)
        check_listen_address(host, system.redis, settings.namespace)  # only now, since a rebuild brings back the users
        address = address or serve_api(system, stack.enter_context(listen(port, host)))
        system.deliver_alerts(folder.alerts)
        system.spawn_forecaster()
        system.watch_folder(folder.drop)
        system.poll_nemweb()
        folder.announce(system.settings)
        on_start(address)
        while True:
            time.sleep(_LOOK_SECONDS)
            system.check_parts()
            folder.check_in_place(lock)
            if settings.redis_url is None:
                _check_own_redis(system, folder)


def _check_own_redis(system: System, folder: DataFolder) -> None:
    """Raise if the data folder's Redis has ended, since nobody else would restart it. A stall is not an end."""
    try:
        with suppress(redis_errors.TimeoutError):
            system.redis.ping()
    except redis_errors.ConnectionError:
        log = folder.redis / "redis.log"
        raise UnavailableError(f"Redis failed, and has stopped. Its log is {log}. Run this again.") from None


def _await_start(system: System) -> None:
    """Wait until the services are working. A rebuild may take minutes, during which the console says so."""
    system.wait_rebuilt()
    while not all(health.ok for health in read_health(system.redis, system.settings.namespace)[: len(CHAIN)]):
        system.check()
        time.sleep(0.02)


def serve_one(
    name: str, settings: Settings, folder: Path | None, port: int | None, host: str, serve_api: ServeApi, *, quiet: bool
) -> None:
    """Run one service in this process. `quiet` marks a worker that another command has spawned."""
    _check_usage(name, settings, folder)
    if settings.redis_url is None:
        raise RefusedError("Services share their state through one Redis. Give --redis URL or PRUDENTIALS_REDIS_URL.")
    with suppress(KeyboardInterrupt), lifetime() as stack:
        log_to_stderr(alerts=not quiet)
        system = System(settings, stack)
        if not quiet:  # a command that spawns workers has checked for itself
            system.check_servers()
        if name == "api":  # the others serve only their own health and counters
            check_listen_address(host, system.redis, settings.namespace)
        listener = stack.enter_context(listen(port if port is not None else API_PORT if name == "api" else 0, host))
        if name == "api":
            serve_api(system, listener)
        else:
            stack.enter_context(serving(monitoring_app(_start(system, name, folder)), listener))
        if name == "alerts" and not quiet:  # a command that spawns workers decides for itself whether to send
            system.deliver_alerts()
        if not quiet:
            structlog.get_logger().info("Started", service=name, address=url_of(listener))
        while True:
            system.check_parts()
            time.sleep(_LOOK_SECONDS)


def _check_usage(name: str, settings: Settings, folder: Path | None) -> None:
    if name not in SERVICES:
        raise RefusedError(f"There is no service called {name!r}. Choose one of {', '.join(SERVICES)}.")
    if name not in (INGEST, METERS, AGGREGATOR) and folder is not None:
        raise RefusedError(f"Only ingest, meters and aggregator have a folder. Leave out --folder for {name}.")
    if name == AGGREGATOR and not settings.kafka:
        raise RefusedError("Without Kafka, `prudentials serve meters` does the aggregator's work too. Run only that.")
    if name == INGEST and (folder is None or not folder.is_dir()):
        raise RefusedError("ingest watches a drop folder. Name one that exists with --folder DIR.")


def _start(system: System, name: str, folder: Path | None) -> Callable[[], Health]:
    if name in (METERS, AGGREGATOR):
        return system.run_meters_worker(name, _usable(folder or cache_folder() / METERS / system.settings.namespace))
    if folder is not None:
        system.poll_nemweb()
        return system.watch_folder(folder)
    if name == "forecast":
        return system.run_forecaster()
    if name == ARCHIVE:
        return system.run_archive()
    [runner] = system.run_services([name])
    return lambda: runner.health


def _usable(folder: Path) -> Path:
    try:
        folder.mkdir(mode=0o750, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise RefusedError(f"Cannot keep meters in {folder}: {error.strerror}. Choose another --folder.") from None
    return folder


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        raise RefusedError(f"--host {host!r} is not an IP address. Write one such as {LOOPBACK} or 0.0.0.0.") from None


def check_listen_address(host: str, redis: Redis, namespace: str) -> None:
    if not _is_loopback(host) and not Users(redis, namespace).exist():
        raise RefusedError(
            f"--host {host} would show every position to the network, and there are no users. "
            "Start without --host, run `prudentials users add NAME --role admin`, and start again."
        )
