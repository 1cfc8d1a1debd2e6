"""Settings and times from what a person typed. A refusal names the command's option."""

from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from prudentials.errors import RefusedError
from prudentials.events.fields import Time
from prudentials.market_time import Instant
from prudentials.runtime.settings import Settings
from prudentials_services.app.running.data_folder import DataFolder

DEFAULT_DATA = Path("prudentials-data")
_OPTIONS = {"redis_url": "--redis", "kafka": "--kafka", "namespace": "--namespace", "go_live": "--go-live"}


def settings_from(**given: Any) -> Settings:
    """Make settings in which the options override the environment. None is an option that was not given."""
    given = {name: value for name, value in given.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        where = _OPTIONS.get(name, name) if name in given else f"PRUDENTIALS_{name.upper()}"
        raise RefusedError(f"{where} cannot be used. {first['msg'].removeprefix('Value error, ')}.") from None


def deployment(data: Path | None, redis: str | None, kafka: str | None, namespace: str | None) -> Settings:
    """Find a running system's settings: those of a data folder, unless only a Redis is named."""
    if data is not None and redis is not None:
        raise RefusedError("--data and --redis each name a system. Give only one.")
    settings = settings_from(redis_url=redis, kafka=kafka, namespace=namespace)
    if data is None and settings.redis_url is not None:
        return settings
    address = DataFolder(data or DEFAULT_DATA).address()
    named = {"kafka": kafka, "namespace": namespace}
    return settings.model_copy(update=address | {name: value for name, value in named.items() if value is not None})


def time_option(name: str, text: str | None) -> Instant | None:
    try:
        return None if text is None else TypeAdapter[Instant](Time).validate_python(text)
    except ValidationError:
        raise RefusedError(
            f"{name} {text!r} is not a time from 1998 to 2099. Write it as 2022-06-14 or 2022-06-14T18:00."
        ) from None
