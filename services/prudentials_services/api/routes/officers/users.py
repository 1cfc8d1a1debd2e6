"""An admin's changes to users and tokens."""

from fastapi import APIRouter, Request, Response
from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Reason
from prudentials.events.fields import Model, Name
from prudentials.users.access_changes import AccessChange
from prudentials.users.accounts import ADMINS, Caller, Listed, Role, Token, User, Users
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import SESSION_COOKIE, Admin, bearer_token
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.routes.officers.sessions import Password

router = APIRouter(tags=["Access"])


class Why(Model):
    reason: Reason


class NewRole(Why):
    role: Role
    company_id: Name | None = Field(None, description="For a participant: one of the companies.")

    def own_company(self, context: Context) -> str | None:
        return self.company_id and context.credit.own_id(self.company_id)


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


def _granting(context: Context, admin: Caller, reason: str) -> Users:
    """Open the users for a change that gives local access, which the provider could never take away again."""
    if admin.signed_on:
        raise RefusedError(
            "You signed on through the provider, and a local password or token would outlast your access there. "
            "Ask a local admin, or use `prudentials users`."
        )
    return _users(context, admin, reason)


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
    every = _granting(context, admin, body.reason)
    if not every.exist() and (body.role != "admin" or not body.password):
        raise RefusedError("The first user must be an admin with a password, or nobody could add the rest.")
    every.add(User(name=body.name, role=body.role, company_id=body.own_company(context)), body.password)


@router.post("/api/v1/users/{name}/role", status_code=204)
def set_role(admin: Admin, context: Ctx, name: str, body: NewRole) -> None:
    """Changes a user's role at once, for sessions and tokens alike."""
    _check_is_another(admin, name)
    _granting(context, admin, body.reason).set_role(name, body.role, body.own_company(context))


@router.post("/api/v1/users/{name}/password", status_code=204)
def set_password(admin: Admin, context: Ctx, name: str, body: NewPassword) -> None:
    """Sets a user's password, and ends the user's sessions."""
    _granting(context, admin, body.reason).set_password(name, body.password)


@router.post("/api/v1/users/{name}/remove", status_code=204)
def remove_user(admin: Admin, context: Ctx, name: str, body: Why) -> None:
    """Removes a user, with their sessions and tokens. The audit trail keeps the name."""
    _check_is_another(admin, name)
    _users(context, admin, body.reason).remove(name)


@router.post("/api/v1/users/{name}/tokens")
def add_token(admin: Admin, request: Request, context: Ctx, name: str, body: NewToken) -> IssuedToken:
    """Makes a token, which acts as its user."""
    key = bearer_token(request) or request.cookies.get(SESSION_COOKIE, "")
    token, secret = _granting(context, admin, body.reason).add_token(name, body.label, body.id, key)
    return IssuedToken(**dict(token), secret=secret)


@router.post("/api/v1/users/{name}/tokens/{token_id}/revoke", status_code=204)
def revoke_token(admin: Admin, context: Ctx, name: str, token_id: str, body: Why) -> None:
    """Revokes a token, which stops working at once."""
    _users(context, admin, body.reason).revoke_token(name, token_id)


@router.get("/users", include_in_schema=False)
def users_page(admin: Admin, request: Request, context: Ctx, listing: Listing) -> Response:
    every = _users(context, admin)
    companies = [
        (each.id, f"{each.name} ({each.id})" if each.name else each.id) for each in context.credit.companies.values()
    ]
    return render(
        request,
        "access/users.html",
        users=every.listed(),
        companies=companies,
        changes=listing.page(every.changes(), 20),
    )


feature = Feature(router, links=[Link("Users", "/users", "System", 80, ADMINS)])
