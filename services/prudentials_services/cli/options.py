"""The options that several commands share."""

import getpass
import uuid
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events.message import Message
from prudentials_services.app.arguments import DEFAULT_DATA

Data = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help=f"The folder of `prudentials run`. Default: ./{DEFAULT_DATA}."),
]
MappedBy = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Read spreadsheets by the mappings of the `prudentials run` in this folder."),
]
Record = Annotated[
    Path | None, typer.Option("--record", metavar="DIR", help="The record's folder, for a system with no data folder.")
]
RedisUrl = Annotated[str | None, typer.Option("--redis", metavar="URL", help="A Redis to use, as redis://HOST:PORT.")]
Kafka = Annotated[str | None, typer.Option("--kafka", metavar="HOST:PORT", help="Carry the topics on these brokers.")]
Namespace = Annotated[
    str | None, typer.Option("--namespace", metavar="NAME", help="Prefixes keys and topics. Default: prudentials.")
]
Host = Annotated[
    str, typer.Option(metavar="ADDRESS", envvar="PRUDENTIALS_HOST", help="To listen on. Any but loopback needs a user.")
]
AsAt = Annotated[
    str | None, typer.Option("--as-at", metavar="TIME", help="Market time. Default: the last interval with a price.")
]
A = TypeVar("A", bound=Message)
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who decided. Default: your login name.")]


def action_from(kind: type[A], **fields: object) -> A:
    """Make an officer's action from a command's options. A refusal names the option."""
    try:
        return kind.model_validate({"id": uuid.uuid4().hex, **fields})
    except ValidationError as error:
        first = error.errors()[0]
        raise RefusedError(f"--{first['loc'][0]} cannot be used. {first['msg']}.") from None


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise RefusedError("This account has no login name. Give --by NAME.") from None
