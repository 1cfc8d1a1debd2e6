"""`prudentials serve`: one service as a process of its own."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import structlog
import typer

from prudentials.errors import RefusedError
from prudentials.events.topics import CHAIN
from prudentials.runtime.process.health import ARCHIVE, INGEST, Health
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.process.programs import listen
from prudentials.runtime.process.web import monitoring_app, serving, url_of
from prudentials_services.api.server import serve_api
from prudentials_services.app.arguments import settings_from
from prudentials_services.app.system import System, lifetime
from prudentials_services.cli import options
from prudentials_services.cli.listen_address import LOOPBACK, Host, check_listen_address

SERVICES = (INGEST, *CHAIN, ARCHIVE, "forecast", "api")
_API_PORT = 8000


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of {', '.join(SERVICES)}.", show_default=False)],
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", help=f"For /healthz and /metrics. Default: {_API_PORT} for api, else any free port."),
    ] = None,
    host: Host = LOOPBACK,
    folder: Annotated[Path | None, typer.Option(metavar="DIR", help="The drop folder that ingest watches.")] = None,
    record: options.Record = None,
    quiet: Annotated[bool, typer.Option("--quiet", hidden=True)] = False,
) -> None:
    """Run one service until it is stopped. With Kafka, a second worker of the same service is a standby."""
    settings = settings_from(redis_url=redis, kafka=kafka, namespace=namespace, record=record)
    _check_usage(name, folder)
    if settings.redis_url is None:
        raise RefusedError("Services share their state through one Redis. Give --redis URL or PRUDENTIALS_REDIS_URL.")
    with suppress(KeyboardInterrupt), lifetime() as stack:
        log_to_stderr(alerts=not quiet)
        system = System(settings, stack)
        if not quiet:  # a command that spawns workers has checked for itself
            system.check_servers()
        if name == "api":  # the others serve only their own health and counters
            check_listen_address(host, system.redis, settings.namespace)
        listener = stack.enter_context(listen(port if port is not None else _API_PORT if name == "api" else 0, host))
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
            time.sleep(0.5)


def _check_usage(name: str, folder: Path | None) -> None:
    if name not in SERVICES:
        raise RefusedError(f"There is no service called {name!r}. Choose one of {', '.join(SERVICES)}.")
    if name != INGEST and folder is not None:
        raise RefusedError(f"Only ingest watches a folder. Leave out --folder for {name}.")
    if name == INGEST and (folder is None or not folder.is_dir()):
        raise RefusedError("ingest watches a drop folder. Name one that exists with --folder DIR.")


def _start(system: System, name: str, folder: Path | None) -> Callable[[], Health]:
    if folder is not None:
        system.poll_nemweb()
        return system.watch_folder(folder)
    if name == "forecast":
        return system.run_forecaster()
    if name == ARCHIVE:
        return system.run_archive()
    [runner] = system.run_services([name])
    return lambda: runner.health
