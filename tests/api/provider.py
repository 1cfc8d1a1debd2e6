"""An OpenID Connect provider on loopback. It checks the client's secret, return address and PKCE verifier."""

import base64
import hashlib
import secrets
import time
from contextlib import contextmanager
from typing import Annotated
from urllib.parse import urlencode

from fastapi import FastAPI, Form, Request
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from joserfc import jwt
from joserfc.jwk import ECKey, KeySet

from prudentials.runtime.process.programs import listen
from prudentials.runtime.process.web import serving, url_of
from prudentials.users.sign_on_settings import SignOnSettings

CLIENT = {"client_id": "prudentials", "client_secret": "for-tests"}
_FORM = '<title>Provider</title><form method="post"><input name="subject" aria-label="Person"><button>Continue</button>'


def new_key():
    return ECKey.generate_key("P-256", {"kid": "1"})


def settings_for(issuer, console_url):
    roles = {"admin_groups": "it", "officer_groups": "credit", "viewer_groups": "auditors"}
    return SignOnSettings(issuer=issuer, console_url=console_url, participant_prefix="member-", **CLIENT, **roles)


class LocalProvider:
    def __init__(self, url):
        self.url, self.people, self._codes, self._key = url, {}, {}, new_key()
        self.behave()
        self.app = FastAPI()
        self.app.get("/.well-known/openid-configuration")(self._discovery)
        self.app.get("/keys")(lambda: KeySet([self._key]).as_dict(private=False))
        self.app.get("/authorize")(lambda: HTMLResponse(_FORM))
        self.app.post("/authorize")(self._authorize)
        self.app.post("/token")(self._token)
        self.app.get("/userinfo")(self._userinfo)

    def enrol(self, subject, name, groups):
        self.people[subject] = {"sub": subject, "preferred_username": name, "groups": list(groups)}

    def behave(self, key=None, **claims):
        """From now on, sign with another key or put other claims in the ID token. None leaves a claim out."""
        self._signer, self._altered = key or self._key, claims

    def _discovery(self):
        paths = {"authorization_endpoint": "authorize", "token_endpoint": "token", "userinfo_endpoint": "userinfo"}
        return {"issuer": self.url} | {key: f"{self.url}/{to}" for key, to in (paths | {"jwks_uri": "keys"}).items()}

    def _authorize(self, request: Request, subject: Annotated[str, Form()]):
        asked = request.query_params
        assert (asked["response_type"], asked["code_challenge_method"]) == ("code", "S256")
        assert "openid" in asked["scope"].split()
        self._codes[code := secrets.token_hex()] = subject, asked
        return RedirectResponse(f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}", 303)

    async def _token(self, request: Request):
        form = await request.form()
        if request.headers["authorization"] != "Basic " + base64.b64encode(":".join(CLIENT.values()).encode()).decode():
            return JSONResponse({"error": "invalid_client"}, 401)
        subject, asked = self._codes.pop(form["code"], (None, {}))
        challenge = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest()).decode()[:-1]
        if (asked.get("code_challenge"), asked.get("redirect_uri")) != (challenge, form["redirect_uri"]):
            return JSONResponse({"error": "invalid_grant"}, 400)
        now = int(time.time())
        claims = {"iss": self.url, "aud": asked["client_id"], "iat": now, "exp": now + 300, "nonce": asked["nonce"]}
        claims = {key: it for key, it in (claims | self.people[subject] | self._altered).items() if it is not None}
        header = {"alg": "ES256" if isinstance(self._signer, ECKey) else "HS256", "kid": "1"}
        return {"access_token": subject, "token_type": "Bearer", "id_token": jwt.encode(header, claims, self._signer)}

    def _userinfo(self, request: Request):
        return self.people[request.headers["authorization"].removeprefix("Bearer ")]


@contextmanager
def running_provider():
    """Its name is localhost, so that to a browser it is another site than a console at 127.0.0.1."""
    with listen(0) as listener:
        provider = LocalProvider(url_of(listener).replace("127.0.0.1", "localhost"))
        with serving(provider.app, listener):
            yield provider
