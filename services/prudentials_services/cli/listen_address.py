"""Which address the console listens on. It leaves this machine only once there are users."""

from ipaddress import ip_address
from typing import Annotated

import typer
from redis import Redis

from prudentials.errors import RefusedError
from prudentials.users.accounts import Users

LOOPBACK = "127.0.0.1"
Host = Annotated[
    str,
    typer.Option(metavar="ADDRESS", envvar="PRUDENTIALS_HOST", help="To listen on. Any but loopback needs a user."),
]


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        raise RefusedError(f"--host {host!r} is not an IP address. Write one such as {LOOPBACK} or 0.0.0.0.") from None


def check_listen_address(host: str, redis: Redis, namespace: str) -> None:
    if not is_loopback(host) and not Users(redis, namespace).exist():
        raise RefusedError(
            f"--host {host} would show every position to the network, and there are no users. "
            "Start without --host, run `prudentials users add NAME --role admin`, and start again."
        )
