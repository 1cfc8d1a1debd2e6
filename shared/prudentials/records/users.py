"""Named users, their API tokens and their sessions. Only hashes of secrets are stored."""

import hashlib
import hmac
import re
import secrets
import time
from collections.abc import Collection
from typing import Literal, cast

from pydantic import Field
from redis import Redis

from prudentials.errors import RefusedError
from prudentials.events.fields import Model, Time
from prudentials.runtime.state import State
from prudentials.runtime.store import keep

Role = Literal["participant", "viewer", "officer", "admin"]
ADMINS: frozenset[Role] = frozenset({"admin"})
OFFICERS: frozenset[Role] = ADMINS | {"officer"}
STAFF: frozenset[Role] = OFFICERS | {"viewer"}
EVERYONE: frozenset[Role] = STAFF | {"participant"}

SESSION_SECONDS = 12 * 3600
SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 200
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
    """A user, as one password or token shows them."""

    also_by: list[str] = Field([], description="The other people who could be using that password or token.")


class Token(Model):
    id: str
    label: str
    created_at: Time
    known_to: list[str] = Field([], description="The other people who have seen its secret, or could have.")


class Account(Model):
    user: User
    password: str | None = Field(None, description="The salt and the scrypt hash. Null for a program's account.")
    password_known_to: list[str] = Field([], description="The other people who chose the password, or could have.")
    tokens: dict[str, Token] = Field({}, description="By the SHA-256 of the secret.")


class Listed(User):
    has_password: bool
    password_known_to: list[str]
    tokens: list[Token]


class AccessChange(Model):
    at: Time
    by: str
    summary: str
    reason: str = ""


def _sha(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _scrypt(password: str, salt: str) -> str:
    key = hashlib.scrypt(password.encode(errors="replace"), salt=salt.encode(), n=2**15, r=8, p=3, maxmem=2**26)
    return f"{salt}${key.hex()}"


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise RefusedError(f"A password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters. Choose another.")
    return _scrypt(password, secrets.token_hex(16))


class Users:
    """`by` and `reason` go on the record of every change made through it.

    `makers` are the people who could be making those changes, and so would know any password or token that they set.
    """

    def __init__(
        self, redis: Redis, namespace: str, by: str = "", reason: str = "", makers: Collection[str] = ()
    ) -> None:
        self._redis, self._namespace, self._by, self._reason, self._makers = redis, namespace, by, reason, makers
        self._state = State(redis, namespace, "access")
        self._accounts, self._changes = self._state.table("accounts"), self._state.table("changes")

    def exist(self) -> bool:
        return bool(self._redis.exists(self._accounts.key))

    def every(self) -> list[Account]:
        return self._accounts.models(Account)

    def listed(self) -> list[Listed]:
        return [
            Listed(
                **dict(account.user),
                has_password=bool(account.password),
                password_known_to=account.password_known_to,
                tokens=list(account.tokens.values()),
            )
            for account in self.every()
        ]

    def changes(self) -> list[AccessChange]:
        """Newest first."""
        return self._changes.models(AccessChange)[::-1]

    def has(self, name: str) -> bool:
        return self._find(name) is not None

    def _find(self, name: str) -> Account | None:
        return self._accounts.get_model(name.lower(), Account) if _NAME.fullmatch(name) else None

    def account(self, name: str) -> Account:
        if account := self._find(name):
            return account
        raise RefusedError(f"There is no user {name}. `prudentials users list` shows who there is.")

    def _save(self, name: str, account: Account | None, summary: str) -> None:
        change = AccessChange(at=int(time.time()), by=self._by, summary=summary, reason=self._reason)
        if account:
            self._accounts.put_model(name.lower(), account)
        else:
            self._accounts.delete(name.lower())
        self._changes.put_model(str(time.time_ns()), change)
        keep(self._redis, self._namespace, self._state)

    def _makers_but(self, name: str) -> list[str]:
        return sorted({maker for maker in self._makers if maker.lower() != name.lower()})

    def _with_password(self, account: Account, password: str) -> Account:
        known_to = self._makers_but(account.user.name)
        return account.model_copy(update={"password": _hashed(password), "password_known_to": known_to})

    def add(self, user: User, password: str | None) -> None:
        if not _NAME.fullmatch(user.name):
            raise RefusedError("A user's name is up to 64 letters, digits and . _ @ -, such as officer-1.")
        if self._find(user.name):
            raise RefusedError(f"There is already a user {user.name}. Choose another name, or change that user.")
        _check_company(user)
        account = Account(user=user) if password is None else self._with_password(Account(user=user), password)
        self._save(user.name, account, f"Added {user.name} as {_standing(user)}")

    def set_role(self, name: str, role: Role, company_id: str | None) -> None:
        account = self.account(name)
        _check_company(user := User(name=account.user.name, role=role, company_id=company_id))
        self._save(name, account.model_copy(update={"user": user}), f"Made {user.name} {_standing(user)}")

    def set_password(self, name: str, password: str) -> None:
        """Ends the user's sessions."""
        account = self._with_password(self.account(name), password)
        self._save(name, account, f"Changed the password of {account.user.name}")

    def remove(self, name: str) -> None:
        account = self.account(name)
        if len(self.every()) == 1:
            raise RefusedError(f"{name} is the last user, and with none the console asks for no login. Add another.")
        self._save(name, None, f"Removed {account.user.name}")

    def add_token(self, name: str, label: str) -> tuple[Token, str]:
        """The token and its secret, which cannot be shown again."""
        account = self.account(name)
        token = Token(
            id=secrets.token_hex(4), label=label, created_at=int(time.time()), known_to=self._makers_but(name)
        )
        secret = f"{account.user.name}~{secrets.token_urlsafe(32)}"
        changed = account.model_copy(update={"tokens": account.tokens | {_sha(secret): token}})
        self._save(name, changed, f"Gave {account.user.name} the token {token.id}")
        return token, secret

    def revoke_token(self, name: str, token_id: str) -> None:
        account = self.account(name)
        kept = {key: token for key, token in account.tokens.items() if token.id != token_id}
        if kept == account.tokens:
            raise RefusedError(f"{name} has no token {token_id}. `prudentials users list` shows their ids.")
        self._save(name, account.model_copy(update={"tokens": kept}), f"Revoked the token {token_id} of {name}")

    def with_token(self, secret: str) -> Caller | None:
        account = self._find(secret.partition("~")[0])
        if account and (token := account.tokens.get(_sha(secret))):
            return Caller(**dict(account.user), also_by=token.known_to)
        return None

    def sign_in(self, name: str, password: str) -> str | None:
        """A session's secret. An unknown name takes as long to refuse as a wrong password."""
        account = self._find(name)
        stored = (account and account.password) or "$"
        if not hmac.compare_digest(_scrypt(password, stored.partition("$")[0]), stored):
            return None
        secret = secrets.token_urlsafe(32)
        self._redis.set(self._session(secret), f"{name} {_sha(stored)}", ex=SESSION_SECONDS)
        return secret

    def with_session(self, secret: str) -> Caller | None:
        """Each use extends it, so that a screen on the wall stays signed in."""
        stored = cast("bytes | None", self._redis.getex(self._session(secret), ex=SESSION_SECONDS))
        name, _, password = (stored or b"").decode().partition(" ")
        account = self._find(name)
        if account and _sha(account.password or "") == password:
            return Caller(**dict(account.user), also_by=account.password_known_to)
        return None

    def sign_out(self, secret: str) -> None:
        self._redis.delete(self._session(secret))

    def _session(self, secret: str) -> str:
        return f"{self._namespace}:access:session:{_sha(secret)}"


def _check_company(user: User) -> None:
    if user.role == "participant" and not user.company_id:
        raise RefusedError("A participant sees one company. Name it.")
    if user.role != "participant" and user.company_id:
        raise RefusedError(f"Only a participant is limited to one company. Leave the company out for the {user.role}.")


def _standing(user: User) -> str:
    return f"{user.role} for {user.company_id}" if user.company_id else user.role
