"""`prudentials users monitoring-login`: the login of Prometheus and Alertmanager, which take only a bcrypt hash."""

import os
from pathlib import Path
from typing import Annotated

import bcrypt
import typer

from prudentials.errors import RefusedError
from prudentials.users.passwords import SHORTEST_PASSWORD

_PASSWORD = "MONITORING_PASSWORD"
_LONGEST_BYTES = 72  # that bcrypt takes


def command(
    folder: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.", show_default=False)],
) -> None:
    """Write the login "admin" for Prometheus and Alertmanager, with the password in MONITORING_PASSWORD.

    web.yml is for their --web.config.file. The file "password" is for Prometheus to send its alerts with.
    Both can be read by whoever can enter the folder.
    """
    password = os.fsencode(os.environ.get(_PASSWORD, ""))
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_BYTES or password != password.strip():
        raise RefusedError(f"Set {_PASSWORD} to {SHORTEST_PASSWORD} to {_LONGEST_BYTES} letters and digits.")
    users = b"basic_auth_users:\n  admin: %s\n" % bcrypt.hashpw(password, bcrypt.gensalt())
    try:
        for name, content in (("password", password), ("web.yml", users)):
            # They read it at every request, and would ask for no login while it was empty.
            (draft := folder / f"{name}.new").write_bytes(content)
            draft.replace(folder / name)
    except OSError as error:
        raise RefusedError(f"Cannot write to {folder}: {error.strerror}. Name another --folder.") from None
