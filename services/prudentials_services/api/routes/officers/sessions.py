"""Signing in, with a password or through the provider, and signing out."""

import re
import secrets
from typing import Annotated
from urllib.parse import quote, unquote, urlencode

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import StringConstraints

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.codec import digest
from prudentials.events.fields import Model, Name
from prudentials.users.accounts import Caller, Users
from prudentials.users.groups import user_from
from prudentials.users.provider import Provider, is_answer_to
from prudentials.users.sign_on_settings import SignOnSettings
from prudentials_services.api.console.features import Feature
from prudentials_services.api.console.pages import fragment
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import SESSION_COOKIE, Bearer, Member, Public, identify

router = APIRouter(tags=["Access"])

MOST_ATTEMPTS, _LOCKOUT_SECONDS = 5, 300
_START, _RETURN = "/login/provider", "/login/provider/return"
_ATTEMPT_COOKIE, _ATTEMPT_SECONDS = "prudentials_sign_on", 600
Password = Annotated[str, StringConstraints(max_length=1000)]


class Credentials(Model):
    name: Name
    password: Password


class PasswordChange(Model):
    password: Password
    new_password: Password


def _start_session(request: Request, context: Context, name: str, password: str) -> str | None:
    """Sign in, counting attempts by name and address together, so that a stranger cannot lock an officer out.

    The count is of guesses at one password, so setting another lifts the lockout.
    """
    users = Users(context.redis, context.namespace)
    password_id = users.account(name).password_id if users.has(name) else ""
    who = f"{name.lower()} {password_id} {request.client.host if request.client else ''}"
    attempts = f"{context.namespace}:access:attempts:{digest(who.encode(errors='replace'))}"
    with context.redis.pipeline() as transaction:
        transaction.set(attempts, 0, ex=_LOCKOUT_SECONDS, nx=True)
        transaction.incr(attempts)
        _, count = transaction.execute()
    if count > MOST_ATTEMPTS:
        remedy = f"Try again in {_LOCKOUT_SECONDS // 60} minutes, or ask an admin for a new one."
        raise HTTPException(429, f"Too many wrong passwords. {remedy}")
    if secret := users.sign_in(name, password):
        context.redis.delete(attempts)
    return secret


@router.post("/api/v1/session", status_code=204)
def sign_in(_: Public, request: Request, response: Response, context: Ctx, body: Credentials) -> None:
    """Sets the console's session cookie. A program should use a token instead."""
    if not (secret := _start_session(request, context, body.name, body.password)):
        raise HTTPException(401, "The name or the password is wrong.")
    over_tls = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(SESSION_COOKIE, secret, httponly=True, samesite="lax", secure=over_tls)


@router.get("/api/v1/session")
def who_am_i(_: Member, context: Ctx) -> Caller:
    """Says whom the token or the cookie names, and who else could be using it."""
    assert context.caller
    return context.caller


@router.delete("/api/v1/session", status_code=204)
def sign_out(_: Member, request: Request, response: Response, context: Ctx) -> None:
    """Ends the session that the cookie names."""
    Users(context.redis, context.namespace).sign_out(request.cookies.get(SESSION_COOKIE, ""))
    response.delete_cookie(SESSION_COOKIE)


@router.post("/api/v1/session/password", status_code=204)
def change_password(user: Member, bearer: Bearer, request: Request, context: Ctx, body: PasswordChange) -> None:
    """Changes one's own password, and ends all of one's sessions. Whoever set the old one does not know the new."""
    by_token = who_am_i(user, context).also_by if bearer else []
    users = Users(context.redis, context.namespace, by=user.name, makers=by_token)
    present = users.local_account(user.name).password_id
    if not _start_session(request, context, user.name, body.password):
        raise RefusedError("The present password is wrong.")
    users.set_password(user.name, body.new_password, instead_of=present)


def _own_page(path: str) -> str:
    return path if re.fullmatch(r"/(?![/\\])[!-~]{0,1000}", path) else "/"


def _login_form(request: Request, onward: str, failure: Exception | None = None) -> Response:
    settings: SignOnSettings | None = request.app.state.sign_on
    provider = settings and f"{settings.console_url}{_START}?{urlencode({'next': onward})}"
    status = 200 if failure is None else 503 if isinstance(failure, UnavailableError) else 403
    return HTMLResponse(fragment("access/login.html", onward=onward, provider=provider, failure=failure), status)


@router.get("/login", include_in_schema=False)
def login_page(_: Public, request: Request, context: Ctx, next: str = "/") -> Response:
    if identify(request, context, None):
        return RedirectResponse(_own_page(next), 303)
    return _login_form(request, _own_page(next))


def _provider(request: Request) -> tuple[Provider, SignOnSettings]:
    if not (settings := request.app.state.sign_on):
        raise HTTPException(404, "Single sign-on is not set up here.")
    return Provider(settings, settings.console_url + _RETURN), settings


def _with_cookie(response: Response, settings: SignOnSettings, name: str, value: str, seconds: int | None) -> Response:
    over_tls = settings.console_url.startswith("https:")
    response.set_cookie(name, value, seconds, httponly=True, samesite="lax", secure=over_tls)
    return response


@router.get(_START, include_in_schema=False)
def go_to_provider(_: Public, request: Request, next: str = "/") -> Response:
    (provider, settings), attempt, onward = _provider(request), secrets.token_urlsafe(32), _own_page(next)
    try:
        response = RedirectResponse(provider.address(attempt), 303)
    except (RefusedError, UnavailableError) as failure:
        return _login_form(request, onward, failure)
    return _with_cookie(response, settings, _ATTEMPT_COOKIE, f"{attempt}|{quote(onward, safe='')}", _ATTEMPT_SECONDS)


@router.get(_RETURN, include_in_schema=False)
def back_from_provider(
    _: Public, request: Request, context: Ctx, state: str = "", code: str = "", error: str = ""
) -> Response:
    provider, settings = _provider(request)
    attempt, _bar, path = request.cookies.get(_ATTEMPT_COOKIE, "").partition("|")
    onward = _own_page(unquote(path))
    try:
        if error:
            raise RefusedError(f"The provider did not sign you in ({re.sub('[^a-z_]', '', error)[:40]}).")
        if not is_answer_to(attempt, state):
            raise RefusedError("That sign-in has expired, or was begun in another window. Sign in again.")
        secret = _admit(context, settings, provider.claims(attempt, code))
    except (RefusedError, UnavailableError) as failure:
        return _login_form(request, onward, failure)
    response = _with_cookie(RedirectResponse(onward, 303), settings, SESSION_COOKIE, secret, None)
    return _with_cookie(response, settings, _ATTEMPT_COOKIE, "", 0)


def _admit(context: Context, settings: SignOnSettings, claims: dict[str, object]) -> str:
    """Start a session. A person whose groups no longer admit them loses the sessions that they had."""
    users, subject = Users(context.redis, context.namespace, by="single sign-on"), f"{claims['iss']} {claims['sub']}"
    try:
        user = user_from(claims, settings, context.credit.companies)
    except RefusedError:
        users.end_sessions_of(subject)
        raise
    return users.sign_on(subject, user)


feature = Feature(router)
