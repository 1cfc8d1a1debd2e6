"""Asks an OpenID Connect provider who a person is, by the authorization code flow with PKCE.

One attempt has one secret, which only the browser keeps. Its state, nonce and verifier are all worked out from that.
"""

import hmac
import ssl
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import httpx
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry
from pydantic import AfterValidator, BaseModel, ValidationError

from prudentials.errors import RefusedError, UnavailableError
from prudentials.users.groups import claim
from prudentials.users.passwords import derive_secret
from prudentials.users.sign_on_settings import SignOnSettings, private_url

# Only signatures by the provider's own private key are accepted.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_PATIENCE_SECONDS, _CLOCK_SKEW_SECONDS = 10, 120
_Url = Annotated[str, AfterValidator(private_url)]


class _Discovery(BaseModel):
    issuer: str
    authorization_endpoint: _Url
    token_endpoint: _Url
    jwks_uri: _Url
    userinfo_endpoint: _Url | None = None
    token_endpoint_auth_methods_supported: list[str] = ["client_secret_basic"]


@cache
def _authorities(ca_file: Path | None) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=ca_file)


def is_answer_to(attempt: str, state: str) -> bool:
    return bool(attempt) and hmac.compare_digest(derive_secret(attempt, "state").encode(), state.encode())


class Provider:
    """Made for one request, so that a change of the provider's keys or addresses needs no restart."""

    def __init__(self, settings: SignOnSettings, return_url: str) -> None:
        self._settings, self._return_url = settings, return_url
        self._trusted = _authorities(settings.ca_file)

    def address(self, attempt: str) -> str:
        """Give the provider's page at which the person proves who they are."""
        return prepare_grant_uri(
            self._discovery.authorization_endpoint,
            self._settings.client_id,
            "code",
            self._return_url,
            list(dict.fromkeys(["openid", *self._settings.scopes.replace(",", " ").split()])),
            derive_secret(attempt, "state"),
            nonce=derive_secret(attempt, "nonce"),
            code_challenge=create_s256_code_challenge(derive_secret(attempt, "verifier")),
            code_challenge_method="S256",
        )

    def claims(self, attempt: str, code: str) -> dict[str, Any]:
        """Exchange a code for what the provider says of the person. Some providers give groups only when asked."""
        tokens = self._tokens(attempt, code)
        claims = self._verified(tokens, derive_secret(attempt, "nonce"))
        if claim(claims, self._settings.groups_claim) is None and (url := self._discovery.userinfo_endpoint):
            more = self._ask("GET", url, headers={"Authorization": f"Bearer {tokens.get('access_token')}"})
            if more.get("sub") != claims["sub"]:
                raise RefusedError("The provider's two answers are about different people. Sign in again.")
            return more | claims
        return claims

    @cached_property
    def _discovery(self) -> _Discovery:
        issuer = self._settings.issuer.rstrip("/")
        try:
            found = _Discovery.model_validate(self._ask("GET", f"{issuer}/.well-known/openid-configuration"))
        except ValidationError as error:
            raise UnavailableError(f"The provider gives no safe {error.errors()[0]['loc'][0]}.") from None
        if found.issuer.rstrip("/") != issuer:
            raise UnavailableError(f"The provider calls itself {found.issuer}. Check PRUDENTIALS_OIDC_ISSUER.")
        return found

    def _tokens(self, attempt: str, code: str) -> dict[str, Any]:
        form = {"grant_type": "authorization_code", "code": code, "redirect_uri": self._return_url}
        form["code_verifier"] = derive_secret(attempt, "verifier")
        url, name, secret = self._discovery.token_endpoint, self._settings.client_id, self._settings.client_secret
        if "client_secret_basic" in self._discovery.token_endpoint_auth_methods_supported:
            return self._ask("POST", url, data=form, auth=(quote(name, safe=""), quote(secret, safe="")))
        return self._ask("POST", url, data=form | {"client_id": name, "client_secret": secret})

    def _verified(self, tokens: dict[str, Any], nonce: str) -> dict[str, Any]:
        keys: Any = self._ask("GET", self._discovery.jwks_uri)
        client_id, registry = self._settings.client_id, JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        wanted: Any = {"iss": {"value": self._discovery.issuer}, "aud": {"value": client_id}}
        sent = {"nonce": nonce, "client_id": client_id, "access_token": tokens.get("access_token")}
        try:
            token = jwt.decode(str(tokens.get("id_token")), KeySet.import_key_set(keys), registry=registry)
            CodeIDToken(token.claims, token.header, wanted, sent).validate(leeway=_CLOCK_SKEW_SECONDS)
        except (JoseError, ValueError, KeyError) as error:
            raise RefusedError(f"The provider's answer cannot be trusted ({error}). Sign in again.") from None
        return token.claims

    def _ask(self, method: str, url: str, **request: Any) -> dict[str, Any]:
        try:
            with httpx.Client(verify=self._trusted, timeout=_PATIENCE_SECONDS, trust_env=url[:6] == "https:") as client:
                answer = client.request(method, url, **request)
            document = dict(answer.json())
        except (httpx.HTTPError, ValueError, TypeError) as error:
            why = str(error) if isinstance(error, httpx.HTTPError) else "its answer is not JSON"
            raise UnavailableError(f"The provider cannot be reached: {why}. A local user can still sign in.") from None
        if not answer.is_success:
            raise RefusedError(f"The provider refused: {str(document.get('error', answer.status_code))[:100]}.")
        return document
