"""Signing in and out, and changing one's own password."""

import re
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import StringConstraints

from prudentials.errors import RefusedError
from prudentials.events.codec import digest
from prudentials.events.fields import Model, Name
from prudentials.users.accounts import Caller, Users
from prudentials_services.api.access import SESSION_COOKIE, Bearer, Member, Public, identify
from prudentials_services.api.context import Context, Ctx, Feature
from prudentials_services.api.pages import fragment

router = APIRouter(tags=["Access"])

MOST_ATTEMPTS, _LOCKOUT_SECONDS = 5, 300
Password = Annotated[str, StringConstraints(max_length=1000)]


class Credentials(Model):
    name: Name
    password: Password


class PasswordChange(Model):
    password: Password
    new_password: Password


def _session(request: Request, context: Context, name: str, password: str) -> str | None:
    """Attempts are counted by name and address together, so that a stranger cannot lock an officer out."""
    who = f"{name.lower()} {request.client.host if request.client else ''}"
    attempts = f"{context.namespace}:access:attempts:{digest(who.encode(errors='replace'))}"
    with context.redis.pipeline() as transaction:
        transaction.set(attempts, 0, ex=_LOCKOUT_SECONDS, nx=True)
        transaction.incr(attempts)
        _, count = transaction.execute()
    if count > MOST_ATTEMPTS:
        raise HTTPException(429, f"Too many wrong passwords. Try again in {_LOCKOUT_SECONDS // 60} minutes.")
    if secret := Users(context.redis, context.namespace).sign_in(name, password):
        context.redis.delete(attempts)
    return secret


@router.post("/api/v1/session", status_code=204)
def sign_in(_: Public, request: Request, response: Response, context: Ctx, body: Credentials) -> None:
    """Sets the console's session cookie. A program should use a token instead."""
    if not (secret := _session(request, context, body.name, body.password)):
        raise HTTPException(401, "The name or the password is wrong.")
    over_tls = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(SESSION_COOKIE, secret, httponly=True, samesite="lax", secure=over_tls)


@router.get("/api/v1/session")
def who_am_i(_: Member, context: Ctx) -> Caller:
    """Whom the token or the cookie names, and who else could be using it."""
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
    present = users.account(user.name).password_id
    if not _session(request, context, user.name, body.password):
        raise RefusedError("The present password is wrong.")
    users.set_password(user.name, body.new_password, instead_of=present)


@router.get("/login", include_in_schema=False)
def login_page(_: Public, request: Request, context: Ctx, next: str = "/") -> Response:
    onward = next if re.fullmatch(r"/(?![/\\])[!-~]*", next) else "/"  # only a page of this site
    if identify(request, context, None):
        return RedirectResponse(onward, 303)
    return HTMLResponse(fragment("access/login.html", onward=onward))


feature = Feature(router)
