"""The settings of sign-on through an OpenID Connect provider, from PRUDENTIALS_OIDC_* environment variables."""

import os
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, FilePath, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from prudentials.errors import RefusedError

_PREFIX = "PRUDENTIALS_OIDC_"
LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")


def private_url(url: str) -> str:
    """Refuse an address that would carry a secret across a network in the clear."""
    parts = urlsplit(url)
    if not (
        parts.hostname and (parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in LOOPBACK_NAMES))
    ):
        raise ValueError("must begin with https://, unless it is on this machine")
    return url


def _site(url: str) -> str:
    parts = urlsplit(private_url(url))
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError("must be only https://HOST or https://HOST:PORT")
    return url.rstrip("/")


def _issuer(url: str) -> str:
    return private_url(url.removesuffix("/.well-known/openid-configuration"))


def _names(given: object) -> object:
    return frozenset(filter(None, map(str.strip, given.split(",")))) if isinstance(given, str) else given


Groups = Annotated[frozenset[str], BeforeValidator(_names)]


class SignOnSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True, enable_decoding=False)

    issuer: Annotated[str, AfterValidator(_issuer)]
    client_id: str
    client_secret: str = Field(repr=False)
    console_url: Annotated[str, AfterValidator(_site)] = Field(description="Where people open the console.")
    admin_groups: Groups = frozenset()
    officer_groups: Groups = frozenset()
    viewer_groups: Groups = frozenset()
    participant_prefix: str | None = Field(None, description="A participant's group is this, then its company's id.")
    groups_claim: str = "groups"
    name_claim: str = "preferred_username"
    scopes: str = "openid profile email"
    ca_file: FilePath | None = Field(None, description="Who signed the provider's certificate.")

    @model_validator(mode="after")
    def _admits_somebody(self) -> Self:
        if not (self.admin_groups or self.officer_groups or self.viewer_groups or self.participant_prefix):
            raise ValueError(f"{_PREFIX}OFFICER_GROUPS or another role's groups must be set, or nobody could sign on")
        return self

    @classmethod
    def from_environment(cls) -> Self | None:
        """Return None if sign-on is not set up. Half a set-up, or a misspelt setting, is refused."""
        given = [name.upper() for name, value in os.environ.items() if value and name.upper().startswith(_PREFIX)]
        if unknown := [name for name in given if name.removeprefix(_PREFIX).lower() not in cls.model_fields]:
            raise RefusedError(f"{unknown[0]} is not a setting. Check its spelling.")
        try:
            return cls() if given else None
        except ValidationError as error:
            first = error.errors()[0]
            name = "".join(f"{_PREFIX}{str(part).upper()} " for part in first["loc"][:1])
            fault = "is needed" if first["type"] == "missing" else first["msg"].removeprefix("Value error, ")
            raise RefusedError(f"Sign-on cannot start: {name}{fault}.") from None
