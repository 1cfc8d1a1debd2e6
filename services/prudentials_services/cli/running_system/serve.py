"""`prudentials run` and `serve`: the whole monitor, or one service, as a lasting process."""

import socket
import sys
from pathlib import Path
from typing import Annotated

import typer

from prudentials_services.app.arguments import DEFAULT_DATA, settings_from, time_option
from prudentials_services.app.running.data_folder import DataFolder
from prudentials_services.app.running.supervision import API_PORT, LOOPBACK, SERVICES, run_everything, serve_one
from prudentials_services.app.running.system import System
from prudentials_services.cli import options


def run_command(
    data: options.Data = None,
    port: Annotated[int, typer.Option(metavar="N", help="For the console and the API.")] = API_PORT,
    host: options.Host = LOOPBACK,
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

    def announce(address: str) -> None:
        print(f"Console: {address}\nDrop files in: {folder.drop}\nCtrl-C stops it.", file=sys.stderr, flush=True)

    run_everything(settings, folder, port, host, _serve_api, announce)


def serve_command(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of {', '.join(SERVICES)}.", show_default=False)],
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", help=f"For /healthz and /metrics. Default: {API_PORT} for api, else any free port."),
    ] = None,
    host: options.Host = LOOPBACK,
    folder: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For ingest, the drop folder. For meters and aggregator, their disk."),
    ] = None,
    record: options.Record = None,
    quiet: Annotated[bool, typer.Option("--quiet", hidden=True)] = False,
) -> None:
    """Run one service until it is stopped. On Kafka, a second worker is a standby, except for single meters."""
    settings = settings_from(redis_url=redis, kafka=kafka, namespace=namespace, record=record)
    serve_one(name, settings, folder, port, host, _serve_api, quiet=quiet)


def _serve_api(system: System, listener: socket.socket) -> str:
    from prudentials_services.api.server import serve_api  # which a worker of any other service never imports

    return serve_api(system, listener)
