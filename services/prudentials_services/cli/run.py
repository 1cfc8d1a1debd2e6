"""`prudentials run`: the whole monitor as one lasting process."""

import sys
import time
from contextlib import suppress
from typing import Annotated

import typer
from redis import exceptions as redis_errors

from prudentials.errors import UnavailableError
from prudentials.events.topics import CHAIN
from prudentials.runtime.process.disks import naming_a_full_disk
from prudentials.runtime.process.health import read_health
from prudentials.runtime.process.programs import listen
from prudentials.runtime.process.redis_server import local_redis
from prudentials_services.api.server import serve_api
from prudentials_services.app.arguments import DEFAULT_DATA, settings_from, time_option
from prudentials_services.app.data_folder import DataFolder
from prudentials_services.app.system import System, lifetime
from prudentials_services.cli import options
from prudentials_services.cli.listen_address import LOOPBACK, Host, check_listen_address, is_loopback

_LOOK_SECONDS = 0.5


def command(
    data: options.Data = None,
    port: Annotated[int, typer.Option(metavar="N", help="For the console and the API.")] = 8000,
    host: Host = LOOPBACK,
    go_live: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Earlier intervals are history and alert nobody. Default: the first load."),
    ] = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
) -> None:
    """Run every service, the console and a drop folder until stopped. It carries on from where it left off."""
    settings = settings_from(
        redis_url=redis, kafka=kafka, namespace=namespace, go_live=time_option("--go-live", go_live), replay=False
    )
    folder = DataFolder(data or DEFAULT_DATA)
    with suppress(KeyboardInterrupt), naming_a_full_disk(folder.path), lifetime() as stack:
        lock = stack.enter_context(folder.locked())
        listener = stack.enter_context(listen(port, host)) if is_loopback(host) else None
        url = settings.redis_url or stack.enter_context(local_redis(folder.redis, locks=[lock]))
        system = System(settings.model_copy(update={"redis_url": url, "record": folder.record}), stack)
        system.check_servers()
        system.run_archive()
        if settings.kafka:
            system.spawn_services(CHAIN)
        else:
            system.run_services(CHAIN)
        address = serve_api(system, listener) if listener else None
        _await_start(system)
        check_listen_address(host, system.redis, settings.namespace)  # only now, since a rebuild brings back the users
        address = address or serve_api(system, stack.enter_context(listen(port, host)))
        system.deliver_alerts(folder.alerts)
        system.spawn_forecaster()
        system.watch_folder(folder.drop)
        system.poll_nemweb()
        folder.announce(system.settings)
        print(f"Console: {address}\nDrop files in: {folder.drop}\nCtrl-C stops it.", file=sys.stderr, flush=True)
        while True:
            time.sleep(_LOOK_SECONDS)
            system.check_parts()
            folder.check_in_place(lock)
            if settings.redis_url is None:
                _check_own_redis(system, folder)


def _check_own_redis(system: System, folder: DataFolder) -> None:
    """The services outlast one that stalls, but nobody else would restart one that has ended."""
    try:
        with suppress(redis_errors.TimeoutError):
            system.redis.ping()
    except redis_errors.ConnectionError:
        log = folder.redis / "redis.log"
        raise UnavailableError(f"Redis failed, and has stopped. Its log is {log}. Run this again.") from None


def _await_start(system: System) -> None:
    """A rebuild may take minutes, during which the console says so."""
    system.wait_rebuilt()
    while not all(health.ok for health in read_health(system.redis, system.settings.namespace)[: len(CHAIN)]):
        system.check()
        time.sleep(0.02)
