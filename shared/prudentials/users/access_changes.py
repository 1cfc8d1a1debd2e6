"""The log of changes to users, from which can be read who set a password or made a token."""

from collections.abc import Sequence

from prudentials.events.fields import Model, Time

COMMAND_LINE = " (command line)"


class AccessChange(Model):
    at: Time
    by: str
    summary: str
    reason: str = ""


def token_made(name: str, token_id: str) -> str:
    return f"Gave {name} the token {token_id}"


def password_changed(name: str) -> str:
    return f"Changed the password of {name}"


def user_added(name: str) -> str:
    return f"Added {name} as "


def last_by(newest_first: Sequence[AccessChange], name: str, token_id: str | None = None) -> str:
    """Return who made a user's token or, with no token, who last set their password."""

    def is_wanted(summary: str) -> bool:
        if token_id:
            return summary == token_made(name, token_id)
        return summary == password_changed(name) or summary.startswith(user_added(name))

    return next((change.by for change in newest_first if is_wanted(change.summary)), "")
