"""The options that say which deployment a command means."""

from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.runtime.settings import Settings
from prudentials_services.app.data_folder import DataFolder

DEFAULT_DATA = Path("prudentials-data")

Data = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help=f"The folder of `prudentials run`. Default: ./{DEFAULT_DATA}."),
]
Record = Annotated[
    Path | None, typer.Option("--record", metavar="DIR", help="The record's folder, for a system with no data folder.")
]
RedisUrl = Annotated[str | None, typer.Option("--redis", metavar="URL", help="A Redis to use, as redis://HOST:PORT.")]
Kafka = Annotated[str | None, typer.Option("--kafka", metavar="HOST:PORT", help="Carry the topics on these brokers.")]
Namespace = Annotated[
    str | None, typer.Option("--namespace", metavar="NAME", help="Prefixes keys and topics. Default: prudentials.")
]

_OPTIONS = {"redis_url": "--redis", "kafka": "--kafka", "namespace": "--namespace", "go_live": "--go-live"}


def settings_from(**given: Any) -> Settings:
    """Options override the environment. None is an option that was not given."""
    given = {name: value for name, value in given.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        where = _OPTIONS.get(name, name) if name in given else f"PRUDENTIALS_{name.upper()}"
        raise RefusedError(f"{where} cannot be used. {first['msg'].removeprefix('Value error, ')}.") from None


def deployment(data: Path | None, redis: str | None, kafka: str | None, namespace: str | None) -> Settings:
    """A running system: the one in a data folder, unless only a Redis is named."""
    if data is not None and redis is not None:
        raise RefusedError("--data and --redis each name a system. Give only one.")
    settings = settings_from(redis_url=redis, kafka=kafka, namespace=namespace)
    if data is None and settings.redis_url is not None:
        return settings
    address = DataFolder(data or DEFAULT_DATA).address()
    named = {"kafka": kafka, "namespace": namespace}
    return settings.model_copy(update=address | {name: value for name, value in named.items() if value is not None})
