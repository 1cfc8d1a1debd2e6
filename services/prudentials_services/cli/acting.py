"""An officer's action, taken from the command line."""

import getpass
import uuid
from typing import Annotated, TypeVar

import typer
from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Action

A = TypeVar("A", bound=Action)
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who decided. Default: your login name.")]


def action_from(kind: type[A], **fields: object) -> A:
    """A refusal names the option."""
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
