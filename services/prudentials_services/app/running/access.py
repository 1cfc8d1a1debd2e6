"""Reaching a system's users from outside it, and making the logins that an unattended start needs."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bcrypt

from prudentials.errors import RefusedError
from prudentials.runtime.recording import RebuildingError, is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.views import Views
from prudentials.users.accounts import User, Users
from prudentials.users.passwords import SHORTEST_PASSWORD

_FIRST_PASSWORD, _MONITORING_PASSWORD = "PRUDENTIALS_FIRST_PASSWORD", "MONITORING_PASSWORD"
_FIRST_ADMIN, _SCRAPER = "admin", "prometheus"
_LONGEST_BYTES = 72  # that bcrypt takes


@contextmanager
def users_of(settings: Settings, by: str, reason: str, *, wait: bool) -> Iterator[Users]:
    """Open the users, for one person to change. With `wait`, a rebuild is waited for and not refused."""
    with open_redis(settings.redis_url or "") as client:
        while is_rebuilding(client, settings):
            if not wait:
                raise RebuildingError
            time.sleep(0.2)
        yield Users(client, settings.namespace, by, reason, Users(client, settings.namespace).makers_of(by))


def own_id(settings: Settings, company_id: str | None) -> str | None:
    with open_redis(settings.redis_url or "") as client:
        return company_id and CreditFacts().read(Views(client, settings.namespace).ledger).own_id(company_id)


def bootstrap(users: Users, token_file: Path) -> Iterator[str]:
    """Add the first admin, and a token for /metrics, where either is lacking. Yield what was done."""
    if not users.exist():
        if not (password := os.environ.get(_FIRST_PASSWORD)):
            raise RefusedError(f"There are no users. Set {_FIRST_PASSWORD} to a password for {_FIRST_ADMIN}.")
        users.add(User(name=_FIRST_ADMIN, role="admin"), password)
        yield f"Added {_FIRST_ADMIN} as admin."
    try:
        with token_file.open("a+", errors="replace") as file:  # opened first, so that no token is made only to be lost
            file.seek(0)
            if users.with_token(file.read().strip()):
                return
            if not users.has(_SCRAPER):
                users.add(User(name=_SCRAPER, role="viewer"), None)
            file.truncate(0)
            file.write(users.add_token(_SCRAPER, "metrics")[1])
    except OSError as error:
        raise RefusedError(f"Cannot keep a token in {token_file}: {error.strerror}. Name another file.") from None
    yield f"Wrote a token for {_SCRAPER} to {token_file}."


def write_monitoring_login(folder: Path) -> None:
    password = os.fsencode(os.environ.get(_MONITORING_PASSWORD, ""))
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_BYTES or password != password.strip():
        raise RefusedError(f"Set {_MONITORING_PASSWORD} to {SHORTEST_PASSWORD} to {_LONGEST_BYTES} letters and digits.")
    users = b"basic_auth_users:\n  admin: %s\n" % bcrypt.hashpw(password, bcrypt.gensalt())
    try:
        for name, content in (("password", password), ("web.yml", users)):
            # They read it at every request, and would ask for no login while it was empty.
            (draft := folder / f"{name}.new").write_bytes(content)
            draft.replace(folder / name)
    except OSError as error:
        raise RefusedError(f"Cannot write to {folder}: {error.strerror}. Name another --folder.") from None
