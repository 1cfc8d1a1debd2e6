"""Named users, their API tokens and their sessions. Only hashes of secrets are stored."""

import re
import secrets
import time
from collections.abc import Callable, Collection
from typing import Literal, TypeVar, cast

from pydantic import Field
from redis import Redis

from prudentials.errors import RefusedError
from prudentials.events.fields import Model, Time
from prudentials.runtime.state import State
from prudentials.runtime.store import keep_change
from prudentials.users import access_changes
from prudentials.users.passwords import check_password, derive_secret, hash_password, sha

Role = Literal["participant", "viewer", "officer", "admin"]
ADMINS: frozenset[Role] = frozenset({"admin"})
OFFICERS: frozenset[Role] = ADMINS | {"officer"}
STAFF: frozenset[Role] = OFFICERS | {"viewer"}
EVERYONE: frozenset[Role] = STAFF | {"participant"}

SESSION_SECONDS = 12 * 3600
_SERVICE = "access"
R = TypeVar("R")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")


class User(Model):
    name: str
    role: Role
    company_id: str | None = Field(None, description="The only company that a participant sees.")

    @property
    def is_staff(self) -> bool:
        return self.role in STAFF

    @property
    def can_act(self) -> bool:
        return self.role in OFFICERS

    def sees(self, company_id: str | None) -> bool:
        return self.is_staff or (company_id is not None and company_id == self.company_id)


class Caller(User):
    """A user who has shown a password or a token, with the other people who could be using it."""

    also_by: list[str] = Field([], description="The other people who could be using that password or token.")
    signed_on: bool = Field(False, description="Through the provider.", exclude_if=lambda value: not value)


class Token(Model):
    id: str
    label: str
    created_at: Time
    known_to: list[str] = Field([], description="The other people who have seen its secret, or could have.")


class UserAccount(Model):
    user: User
    password: str | None = Field(None, description="Its salted hash. Null for a program's account.")
    rehashed_from: str | None = Field(None, description="The SHA-256 of the password's first hash, once replaced.")
    password_known_to: list[str] = Field([], description="The other people who chose the password, or could have.")
    tokens: dict[str, Token] = Field({}, description="Each is under the SHA-256 of its secret.")
    subject: str | None = Field(None, description="The sign-on provider and its id for the person. Null if local.")
    session_key: str = Field("", description="For a person who signs on, it stands in for a password's id.")

    @property
    def password_id(self) -> str:
        """A value that changes when a password is set, but not when it is rehashed. Sessions are tied to it."""
        return self.rehashed_from or sha(self.password or self.session_key)


class Listed(User):
    signs_on: bool = Field(description="Through the provider. The role is that of the latest sign-on.")
    has_password: bool
    password_known_to: list[str]
    tokens: list[Token]


class TokenRequest(Model):
    """A request for a token, kept so that a repeat of the request makes no second token."""

    token_id: str
    salt: str


class Users:
    """Reads and changes the accounts. Each change is logged with `by` and `reason`.

    `makers` are the people who could be making the changes, and so would know any password or token that they set.
    """

    def __init__(
        self, redis: Redis, namespace: str, by: str = "", reason: str = "", makers: Collection[str] = ()
    ) -> None:
        self._redis, self._namespace, self._by, self._reason, self._makers = redis, namespace, by, reason, makers
        stored = State(redis, namespace, _SERVICE)
        self._accounts, self._changes = stored.table("accounts"), stored.table("changes")

    def exist(self) -> bool:
        return bool(self._redis.exists(self._accounts.key))

    def has(self, name: str) -> bool:
        return bool(_NAME.fullmatch(name) and self._accounts.get(name.lower()))

    def every(self) -> list[UserAccount]:
        return list(map(self._with_known_to, self._accounts.models(UserAccount)))

    def listed(self) -> list[Listed]:
        return [
            Listed(
                **dict(account.user),
                signs_on=bool(account.subject),
                has_password=bool(account.password),
                password_known_to=account.password_known_to,
                tokens=list(account.tokens.values()),
            )
            for account in self.every()
        ]

    def changes(self) -> list[access_changes.AccessChange]:
        """Return every change to a user or a token, newest first."""
        return self._changes.models(access_changes.AccessChange)[::-1]

    def account(self, name: str) -> UserAccount:
        if account := self._find(name):
            return account
        raise RefusedError(f"There is no user {name}. `prudentials users list` shows who there is.")

    def local_account(self, name: str) -> UserAccount:
        """Return an account that is managed here. A password or a token would outlast its leaving the provider."""
        if (account := self.account(name)).subject:
            raise RefusedError(f"{name} signs on through the provider. Change the role or the password there.")
        return account

    def _find(self, name: str) -> UserAccount | None:
        account = self._accounts.get_model(name.lower(), UserAccount) if _NAME.fullmatch(name) else None
        return account and self._with_known_to(account)

    def _with_known_to(self, account: UserAccount) -> UserAccount:
        """Work out from the log of changes who knows an account's credentials, if it was stored without that."""
        if "password_known_to" in account.model_fields_set:
            return account
        name, changes = account.user.name, self.changes()

        def known_to(token_id: str | None = None) -> list[str]:
            return _others(name, self.makers_of(access_changes.last_by(changes, name, token_id)))

        tokens = {key: each.model_copy(update={"known_to": known_to(each.id)}) for key, each in account.tokens.items()}
        return account.model_copy(
            update={"tokens": tokens, "password_known_to": known_to() if account.password else []}
        )

    def makers_of(self, by: str) -> list[str]:
        """Return the user behind a change. A machine's login that is no user's name is left out.

        Such a login is the machine's operator, who can act under any name anyway.
        """
        name = by.removesuffix(access_changes.COMMAND_LINE)
        return [name] if name and (name == by or self.has(name)) else []

    # Changes

    def _commit(self, change: Callable[[State], R]) -> R:
        return keep_change(self._redis, self._namespace, _SERVICE, change)

    def _put(self, state: State, name: str, account: UserAccount | None, summary: str) -> None:
        if account:
            state.table("accounts").put(name.lower(), account.to_json())
        else:
            state.table("accounts").delete(name.lower())
        change = access_changes.AccessChange(at=int(time.time()), by=self._by, summary=summary, reason=self._reason)
        state.table("changes").put_model(str(time.time_ns()), change)

    def _password(self, name: str, password: str) -> dict[str, object]:
        known_to = _others(name, self._makers)
        return {"password": hash_password(password), "rehashed_from": None, "password_known_to": known_to}

    def add(self, user: User, password: str | None) -> None:
        if not _NAME.fullmatch(user.name):
            raise RefusedError("A user's name is up to 64 letters, digits and . _ @ -, such as officer-1.")
        _check_company(user)
        account = UserAccount(user=user).model_copy(
            update=None if password is None else self._password(user.name, password)
        )

        def change(state: State) -> None:
            if self.has(user.name):
                raise RefusedError(f"There is already a user {user.name}. Choose another name, or change that user.")
            self._put(state, user.name, account, access_changes.user_added(user.name) + _describe_role(user))

        self._commit(change)

    def set_role(self, name: str, role: Role, company_id: str | None) -> None:
        def change(state: State) -> None:
            account = self.local_account(name)
            _check_company(user := User(name=account.user.name, role=role, company_id=company_id))
            self._put(
                state, name, account.model_copy(update={"user": user}), f"Made {user.name} {_describe_role(user)}"
            )

        self._commit(change)

    def set_password(self, name: str, password: str, instead_of: str | None = None) -> None:
        """Set a password and end the user's sessions. `instead_of` is the `password_id` that must still be in force."""
        new = self._password(name, password)

        def change(state: State) -> None:
            account = self.local_account(name)
            if instead_of not in (None, account.password_id):
                raise RefusedError(f"Someone else has just changed the password of {name}. Ask an admin for it.")
            self._put(state, name, account.model_copy(update=new), access_changes.password_changed(account.user.name))

        self._commit(change)

    def remove(self, name: str) -> None:
        def change(state: State) -> None:
            account = self.account(name)
            if len(self._accounts.fields()) == 1:
                raise RefusedError(
                    f"{name} is the last user, and with none the console asks for no login. Add another."
                )
            if not account.subject and sum(not each.subject for each in self.every()) == 1:
                raise RefusedError(f"{name} is the last local user, who is needed if the provider fails. Add another.")
            self._put(state, name, None, f"Removed {account.user.name}")

        self._commit(change)

    def add_token(self, name: str, label: str, request_id: str | None = None, key: str = "") -> tuple[Token, str]:
        """Return the token and its secret.

        A repeat of `request_id` gets the same two. The secret is not stored, so it is worked out from `key`, which is
        the asker's own secret, and a repeat must come with the same one.
        """

        def change(state: State) -> tuple[Token, str]:
            account, requests = self.local_account(name), state.table("token-requests")
            earlier = requests.get_model(request_id, TokenRequest) if request_id else None
            issued = earlier or TokenRequest(token_id=secrets.token_hex(4), salt=secrets.token_hex(32))
            secret = f"{account.user.name}~{derive_secret(key, issued.salt)}"
            if earlier:
                if (token := account.tokens.get(sha(secret))) and token.label == label:
                    return token, secret
                raise RefusedError(
                    f"The id {request_id} has already made the token {issued.token_id}, which cannot be shown here. "
                    "Revoke that if its secret was lost, and ask with a new id."
                )
            if request_id and key:
                requests.put_model(request_id, issued)
            known_to = _others(name, self._makers)
            token = Token(id=issued.token_id, label=label, created_at=int(time.time()), known_to=known_to)
            changed = account.model_copy(update={"tokens": account.tokens | {sha(secret): token}})
            self._put(state, name, changed, access_changes.token_made(account.user.name, token.id))
            return token, secret

        return self._commit(change)

    def revoke_token(self, name: str, token_id: str) -> None:
        def change(state: State) -> None:
            account = self.account(name)
            kept = {key: token for key, token in account.tokens.items() if token.id != token_id}
            if kept == account.tokens:
                raise RefusedError(f"{name} has no token {token_id}. `prudentials users list` shows their ids.")
            self._put(
                state, name, account.model_copy(update={"tokens": kept}), f"Revoked the token {token_id} of {name}"
            )

        self._commit(change)

    # Credentials

    def with_token(self, secret: str) -> Caller | None:
        account = self._find(secret.partition("~")[0])
        if account and (token := account.tokens.get(sha(secret))):
            return Caller(**dict(account.user), also_by=token.known_to)
        return None

    def sign_in(self, name: str, password: str) -> str | None:
        """Start a session and return its secret, or return None if the name or the password is wrong."""
        account = self._find(name)
        is_right, new_hash = check_password(password, account.password if account else None)
        if not (account and is_right):
            return None
        if new_hash:
            self._replace_hash(account, new_hash)
        return self._start_session(account)

    def sign_on(self, subject: str, user: User) -> str:
        """Start a session for a person whom the provider vouches for, with the role that it gives them now.

        They keep the name of their first sign-on, so that a new name cannot make one person a second officer.
        """

        def change(state: State) -> UserAccount:
            if known := self._with_subject(subject):
                account = known.model_copy(update={"user": user.model_copy(update={"name": known.user.name})})
                summary = f"Made {known.user.name} {_describe_role(user)}"
            elif not self.exist():
                raise RefusedError("There is no local user yet. Add an admin first, for when the provider fails.")
            elif self.has(user.name):
                raise RefusedError(f"The name {user.name} belongs to another user. Ask an admin to remove that user.")
            else:
                account = UserAccount(user=user, subject=subject, session_key=secrets.token_hex(16))
                summary = access_changes.user_added(user.name) + _describe_role(user)
            if account.user != (known and known.user):
                self._put(state, account.user.name, account, summary)
            return account

        return self._start_session(self._commit(change))

    def end_sessions_of(self, subject: str) -> None:
        def change(state: State) -> None:
            if account := self._with_subject(subject):
                ended, name = account.model_copy(update={"session_key": secrets.token_hex(16)}), account.user.name
                self._put(state, name, ended, f"Refused {name}, whose groups no longer give a role")

        self._commit(change)

    def _with_subject(self, subject: str) -> UserAccount | None:
        return next((account for account in self.every() if account.subject == subject), None)

    def _start_session(self, account: UserAccount) -> str:
        secret = secrets.token_urlsafe(32)
        self._redis.set(self._session(secret), f"{account.user.name} {account.password_id}", ex=SESSION_SECONDS)
        return secret

    def _replace_hash(self, checked: UserAccount, new_hash: str) -> None:
        """Store a new hash of the same password, unless the password has changed since it was checked."""

        def change(state: State) -> None:
            account = self._find(checked.user.name)
            if account and account.password == checked.password:
                rehashed = account.model_copy(update={"password": new_hash, "rehashed_from": account.password_id})
                state.table("accounts").put(account.user.name.lower(), rehashed.to_json())

        self._commit(change)

    def with_session(self, secret: str) -> Caller | None:
        """Return the session's user. A local user's session is extended, so that a screen on the wall stays signed in.

        One from the provider is not, since only a new sign-on shows that the person still has their groups.
        """
        stored = cast("bytes | None", self._redis.get(self._session(secret)))
        name, _, password_id = (stored or b"").decode().partition(" ")
        account = self._find(name)
        if not account or account.password_id != password_id:
            return None
        if not account.subject:
            self._redis.expire(self._session(secret), SESSION_SECONDS)
        return Caller(**dict(account.user), also_by=account.password_known_to, signed_on=bool(account.subject))

    def sign_out(self, secret: str) -> None:
        self._redis.delete(self._session(secret))

    def _session(self, secret: str) -> str:
        return f"{self._namespace}:access:session:{sha(secret)}"


def _others(name: str, people: Collection[str]) -> list[str]:
    return sorted({person for person in people if person.lower() != name.lower()})


def _check_company(user: User) -> None:
    if user.role == "participant" and not user.company_id:
        raise RefusedError("A participant sees one company. Name it.")
    if user.role != "participant" and user.company_id:
        raise RefusedError(f"Only a participant is limited to one company. Leave the company out for the {user.role}.")


def _describe_role(user: User) -> str:
    return f"{user.role} for {user.company_id}" if user.company_id else user.role
