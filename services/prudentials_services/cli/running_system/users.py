"""`prudentials users`: who may use the console and the API."""

import sys
from contextlib import AbstractContextManager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from prudentials.market_time import show_time
from prudentials.users.access_changes import COMMAND_LINE
from prudentials.users.accounts import Listed, User, Users
from prudentials_services.app.running import access
from prudentials_services.cli import tables
from prudentials_services.cli.options import login_name
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import SystemOptions
from prudentials_services.cli.terminal import console

users_command = typer.Typer(no_args_is_help=True, help="Add and remove users, and their API tokens.")


class Role(StrEnum):
    VIEWER = "viewer"
    OFFICER = "officer"
    ADMIN = "admin"
    PARTICIPANT = "participant"


Name = Annotated[str, typer.Argument(metavar="NAME", help="Such as officer-1.", show_default=False)]
RoleOption = Annotated[Role, typer.Option("--role", help="What they may do.", show_default=False)]
Company = Annotated[str | None, typer.Option(metavar="ID", help="The one company that a participant sees.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Kept with the change.", show_default=False)]


def _users(where: SystemOptions, reason: str = "", *, wait: bool = False) -> AbstractContextManager[Users]:
    return access.users_of(where.settings(), login_name() + COMMAND_LINE, reason, wait=wait)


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
        user = User.model_validate(
            {"name": name, "role": role.value, "company_id": access.own_id(where.settings(), company)}
        )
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
        for done in access.bootstrap(users, token_file):
            console().print(done, soft_wrap=True)


@users_command.command("role")
def set_role(where: SystemOptions, name: Name, role: RoleOption, company: Company = None, reason: Reason = "") -> None:
    """Change what a user may do."""
    with _users(where, reason) as users:
        users.set_role(name, role.value, access.own_id(where.settings(), company))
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
    access.write_monitoring_login(folder)
