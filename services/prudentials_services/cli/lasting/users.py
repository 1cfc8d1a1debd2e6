"""`prudentials users`: who may use the console and the API."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import bcrypt
import typer

from prudentials.errors import RefusedError
from prudentials.market_time import show_time
from prudentials.runtime.recording import RebuildingError, is_rebuilding
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.views import Views
from prudentials.users.access_changes import COMMAND_LINE
from prudentials.users.accounts import Listed, User, Users
from prudentials.users.passwords import SHORTEST_PASSWORD
from prudentials_services.cli import tables
from prudentials_services.cli.options import login_name
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.terminal import console
from prudentials_services.cli.where import SystemOptions

users_command = typer.Typer(no_args_is_help=True, help="Add and remove users, and their API tokens.")
_PASSWORD = "MONITORING_PASSWORD"
_LONGEST_BYTES = 72  # that bcrypt takes


class Role(StrEnum):
    VIEWER = "viewer"
    OFFICER = "officer"
    ADMIN = "admin"
    PARTICIPANT = "participant"


Name = Annotated[str, typer.Argument(metavar="NAME", help="Such as officer-1.", show_default=False)]
RoleOption = Annotated[Role, typer.Option("--role", help="What they may do.", show_default=False)]
Company = Annotated[str | None, typer.Option(metavar="ID", help="The one company that a participant sees.")]
FIRST_PASSWORD = "PRUDENTIALS_FIRST_PASSWORD"
_FIRST_ADMIN, _SCRAPER = "admin", "prometheus"
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Kept with the change.", show_default=False)]


@contextmanager
def _users(where: SystemOptions, reason: str = "", *, wait: bool = False) -> Iterator[Users]:
    settings = where.settings()
    with open_redis(settings.redis_url or "") as client:
        while is_rebuilding(client, settings):
            if not wait:
                raise RebuildingError
            time.sleep(0.2)
        by = login_name() + COMMAND_LINE
        yield Users(client, settings.namespace, by, reason, Users(client, settings.namespace).makers_of(by))


def _own_id(where: SystemOptions, company_id: str | None) -> str | None:
    settings = where.settings()
    with open_redis(settings.redis_url or "") as client:
        return company_id and CreditFacts().read(Views(client, settings.namespace).ledger).own_id(company_id)


def _password() -> str:
    """Read a password from the terminal or standard input. Other users of the machine could read an option."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")


@users_command.command("list")
def list_users(where: SystemOptions, output: Output = ON_SCREEN) -> None:
    """Show the users and their tokens."""
    with _users(where) as users:
        every = users.listed()
    if output.replaces_tables:
        output.give({"users": every}, "users", Listed)
        return
    out = console()
    rows = (
        [
            user.name,
            user.role,
            user.company_id or "",
            "single sign-on" if user.signs_on else "yes" if user.has_password else "no",
            ", ".join(user.password_known_to),
        ]
        for user in every
    )
    tables.print_table(out, "Users", ["Name", "Role", "Company", "Password", "Also known to"], rows)
    tokens = (
        [t.id, user.name, t.label, show_time(t.created_at), ", ".join(t.known_to)]
        for user in every
        for t in user.tokens
    )
    tables.print_table(out, "Tokens", ["Id", "User", "Label", "Made", "Also known to"], tokens)
    if not every:
        out.print("\nWith no users the console asks for no login, and serves only this machine.")


@users_command.command()
def add(
    where: SystemOptions,
    name: Name,
    role: RoleOption,
    company: Company = None,
    no_password: Annotated[bool, typer.Option("--no-password", help="For a program: it uses only tokens.")] = False,
    reason: Reason = "",
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    with _users(where, reason) as users:
        is_first = not users.exist()
        user = User.model_validate({"name": name, "role": role.value, "company_id": _own_id(where, company)})
        users.add(user, None if no_password else _password())
    console().print(f"Added {name} as {role}." + (" Everyone must now sign in." if is_first else ""))


@users_command.command()
def bootstrap(
    where: SystemOptions,
    token_file: Annotated[
        Path, typer.Option(metavar="FILE", help="Keep a token for /metrics here.", show_default=False)
    ],
) -> None:
    """Make the users that an unattended start needs. It waits for a rebuild, and is safe to run at every start.

    If there are no users it adds "admin", with the password in PRUDENTIALS_FIRST_PASSWORD.
    Unless the file holds a valid token, it writes one there for the viewer "prometheus".
    """
    with _users(where, "Unattended start", wait=True) as users:
        if not users.exist():
            if not os.environ.get(FIRST_PASSWORD):
                raise RefusedError(f"There are no users. Set {FIRST_PASSWORD} to a password for {_FIRST_ADMIN}.")
            users.add(User(name=_FIRST_ADMIN, role="admin"), os.environ[FIRST_PASSWORD])
            console().print(f"Added {_FIRST_ADMIN} as admin.")
        try:
            _keep_token(users, token_file)
        except OSError as error:
            raise RefusedError(f"Cannot keep a token in {token_file}: {error.strerror}. Name another file.") from None


def _keep_token(users: Users, path: Path) -> None:
    with path.open("a+", errors="replace") as file:  # opened first, so that no token is made only to be lost
        file.seek(0)
        if users.with_token(file.read().strip()):
            return
        if not users.has(_SCRAPER):
            users.add(User(name=_SCRAPER, role="viewer"), None)
        file.truncate(0)
        file.write(users.add_token(_SCRAPER, "metrics")[1])
    console().print(f"Wrote a token for {_SCRAPER} to {path}.", soft_wrap=True)


@users_command.command("role")
def set_role(where: SystemOptions, name: Name, role: RoleOption, company: Company = None, reason: Reason = "") -> None:
    """Change what a user may do."""
    with _users(where, reason) as users:
        users.set_role(name, role.value, _own_id(where, company))
    console().print(f"{name} now has the role {role}.")


@users_command.command()
def password(where: SystemOptions, name: Name, reason: Reason = "") -> None:
    """Set a user's password, and end their sessions."""
    with _users(where, reason) as users:
        users.set_password(users.account(name).user.name, _password())
    console().print(f"Changed the password of {name}.")


@users_command.command()
def remove(where: SystemOptions, name: Name, reason: Reason = "") -> None:
    """Remove a user, with their sessions and tokens."""
    with _users(where, reason) as users:
        users.remove(name)
    console().print(f"Removed {name}.")


@users_command.command()
def token(
    where: SystemOptions,
    name: Name,
    label: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.", show_default=False)] = "",
    reason: Reason = "",
) -> None:
    """Make an API token that acts as a user. Only the token goes to standard output."""
    with _users(where, reason) as users:
        made, secret = users.add_token(name, label)
    print(secret)
    print(f"Token {made.id} cannot be shown again. Send it as Authorization: Bearer TOKEN.", file=sys.stderr)


@users_command.command()
def revoke(
    where: SystemOptions,
    name: Name,
    token_id: Annotated[str, typer.Argument(metavar="ID", help="From `prudentials users list`.", show_default=False)],
    reason: Reason = "",
) -> None:
    """Revoke one of a user's tokens."""
    with _users(where, reason) as users:
        users.revoke_token(name, token_id)
    console().print(f"Revoked the token {token_id}.")


@users_command.command("monitoring-login")
def monitoring_login(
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
