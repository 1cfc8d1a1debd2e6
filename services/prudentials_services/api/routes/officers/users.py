"""Signing in and out, changing one's own password, and an admin's changes to users and tokens."""

import re
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import Field, StringConstraints

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Reason
from prudentials.events.codec import digest
from prudentials.events.fields import Model, Name
from prudentials.users.access_changes import AccessChange
from prudentials.users.accounts import ADMINS, Caller, Listed, Role, Token, User, Users
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import fragment, render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import SESSION_COOKIE, Admin, Bearer, Member, Public, bearer_token, identify
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Access"])

MOST_ATTEMPTS, _LOCKOUT_SECONDS = 5, 300
Password = Annotated[str, StringConstraints(max_length=1000)]


class Credentials(Model):
    name: Name
    password: Password


class PasswordChange(Model):
    password: Password
    new_password: Password


def _start_session(request: Request, context: Context, name: str, password: str) -> str | None:
    """Sign in, counting attempts by name and address together, so that a stranger cannot lock an officer out."""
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
    present = users.account(user.name).password_id
    if not _start_session(request, context, user.name, body.password):
        raise RefusedError("The present password is wrong.")
    users.set_password(user.name, body.new_password, instead_of=present)


@router.get("/login", include_in_schema=False)
def login_page(_: Public, request: Request, context: Ctx, next: str = "/") -> Response:
    onward = next if re.fullmatch(r"/(?![/\\])[!-~]*", next) else "/"  # only a page of this site
    if identify(request, context, None):
        return RedirectResponse(onward, 303)
    return HTMLResponse(fragment("access/login.html", onward=onward))


class Why(Model):
    reason: Reason


class NewRole(Why):
    role: Role
    company_id: Name | None = Field(None, description="For a participant.")


class NewUser(NewRole):
    name: Name
    password: Password | None = Field(None, description="Leave it out for a program, which uses only tokens.")


class NewPassword(Why):
    password: Password


class NewToken(Why):
    id: Name | None = Field(None, description="Choose one, so that a repeat gets the same token.")
    label: Name


class IssuedToken(Token):
    secret: str = Field(description="It cannot be shown again.")


def _users(context: Context, admin: Caller, reason: str = "") -> Users:
    return Users(context.redis, context.namespace, admin.name, reason, makers=[admin.name, *admin.also_by])


def _check_is_another(admin: User, name: str) -> None:
    if name.lower() == admin.name.lower():
        raise RefusedError("That would lock you out. Ask another admin, or use `prudentials users`.")


@router.get("/api/v1/users", response_model=Page[Listed])
def users(admin: Admin, context: Ctx, listing: Listing) -> Page[Listed] | Response:
    """Lists every user, by name."""
    return listing.answer(_users(context, admin).listed(), Listed, "users")


@router.get("/api/v1/access-changes", response_model=Page[AccessChange])
def access_changes(admin: Admin, context: Ctx, listing: Listing) -> Page[AccessChange] | Response:
    """Lists every change to a user or a token, newest first."""
    return listing.answer(_users(context, admin).changes(), AccessChange, "access-changes")


@router.post("/api/v1/users", status_code=204)
def add_user(admin: Admin, context: Ctx, body: NewUser) -> None:
    """Adds a user. From the first user on, everyone must sign in."""
    every = _users(context, admin, body.reason)
    if not every.exist() and (body.role != "admin" or not body.password):
        raise RefusedError("The first user must be an admin with a password, or nobody could add the rest.")
    every.add(User(name=body.name, role=body.role, company_id=body.company_id), body.password)


@router.post("/api/v1/users/{name}/role", status_code=204)
def set_role(admin: Admin, context: Ctx, name: str, body: NewRole) -> None:
    """Changes a user's role at once, for sessions and tokens alike."""
    _check_is_another(admin, name)
    _users(context, admin, body.reason).set_role(name, body.role, body.company_id)


@router.post("/api/v1/users/{name}/password", status_code=204)
def set_password(admin: Admin, context: Ctx, name: str, body: NewPassword) -> None:
    """Sets a user's password, and ends the user's sessions."""
    _users(context, admin, body.reason).set_password(name, body.password)


@router.post("/api/v1/users/{name}/remove", status_code=204)
def remove_user(admin: Admin, context: Ctx, name: str, body: Why) -> None:
    """Removes a user, with their sessions and tokens. The audit trail keeps the name."""
    _check_is_another(admin, name)
    _users(context, admin, body.reason).remove(name)


@router.post("/api/v1/users/{name}/tokens")
def add_token(admin: Admin, request: Request, context: Ctx, name: str, body: NewToken) -> IssuedToken:
    """Makes a token, which acts as its user."""
    key = bearer_token(request) or request.cookies.get(SESSION_COOKIE, "")
    token, secret = _users(context, admin, body.reason).add_token(name, body.label, body.id, key)
    return IssuedToken(**dict(token), secret=secret)


@router.post("/api/v1/users/{name}/tokens/{token_id}/revoke", status_code=204)
def revoke_token(admin: Admin, context: Ctx, name: str, token_id: str, body: Why) -> None:
    """Revokes a token, which stops working at once."""
    _users(context, admin, body.reason).revoke_token(name, token_id)


@router.get("/users", include_in_schema=False)
def users_page(admin: Admin, request: Request, context: Ctx, listing: Listing) -> Response:
    every = _users(context, admin)
    return render(request, "access/users.html", users=every.listed(), changes=listing.page(every.changes(), 20))


feature = Feature(router, links=[Link("Users", "/users", "System", 80, ADMINS)])
