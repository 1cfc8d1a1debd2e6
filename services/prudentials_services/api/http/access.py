"""Finds who is asking, and whether they may. A route that names no role is refused to everyone."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.routing import APIRoute
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from fastapi.security.utils import get_authorization_scheme_param
from redis import RedisError

from prudentials.runtime.recording import RebuildingError, is_rebuilding
from prudentials.users.accounts import ADMINS, EVERYONE, OFFICERS, STAFF, Caller, Role, User, Users
from prudentials.users.sign_on_settings import LOOPBACK_NAMES
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.queries import refuse_unknown_parameters

SESSION_COOKIE = "prudentials_session"
# Who is acting while there are no named users.
_LOCAL = Caller(name="local", role="admin")
_DEMO_VISITOR = Caller(name="officer-1", role="officer")

_BEARER = HTTPBearer(auto_error=False, description="A token from `prudentials users token NAME`.")
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]


def _is_from_this_machine(request: Request) -> bool:
    """Check the Host and proxy headers too, since another site's name or a proxy can lead to this address."""
    reached_at, _ = request.scope["server"]
    is_proxied = bool({"forwarded", "x-forwarded-for"} & set(request.headers))
    return reached_at in LOOPBACK_NAMES and request.url.hostname in LOOPBACK_NAMES and not is_proxied


def bearer_token(request: Request) -> str | None:
    scheme, token = get_authorization_scheme_param(request.headers.get("authorization"))
    return token if scheme.lower() == "bearer" and token else None


def identify(request: Request, context: Context, token: str | None) -> Caller | None:
    users = Users(context.redis, context.namespace)
    request.state.login_needed = users.exist()
    if not request.state.login_needed:
        if not _is_from_this_machine(request):
            raise HTTPException(400, "With no users, only 127.0.0.1 is served. Add one: `prudentials users add`.")
        user: Caller | None = _DEMO_VISITOR if context.demo else _LOCAL
    elif token is not None:
        user = users.with_token(token)
    else:
        user = users.with_session(request.cookies.get(SESSION_COOKIE, ""))
    request.state.user = context.caller = user
    return user


def signed_in(request: Request, context: Context, token: str | None) -> Caller:
    if user := identify(request, context, token):
        return user
    remedy = "The token is wrong or was revoked." if token else "Sign in, or send Authorization: Bearer TOKEN."
    raise HTTPException(401, remedy, {"WWW-Authenticate": "Bearer"})


def not_while_rebuilding(context: Ctx) -> None:
    """Refuse a request during a rebuild, when half of the state would look like a quiet market with no users."""
    with suppress(RedisError):  # each route says so in its own way
        if is_rebuilding(context.redis, context.settings):
            raise RebuildingError


@dataclass(frozen=True)
class Allow:
    """Admits some roles to a route. A `company_id` in the path or the query must be one that the user sees."""

    roles: frozenset[Role]

    def __call__(self, request: Request, context: Ctx, bearer: Bearer) -> Caller:
        user = signed_in(request, context, bearer.credentials if bearer else None)
        if user.role not in self.roles:
            raise HTTPException(403, f"{user.name} has the role {user.role}, which may not do this. Ask an admin.")
        for company_id in (request.path_params.get("company_id"), *request.query_params.getlist("company_id")):
            if company_id:
                check_sees(user, company_id)
        refuse_unknown_parameters(request)
        return user


def check_sees(user: User, company_id: str | None) -> None:
    if not user.sees(company_id):
        raise HTTPException(403, f"{user.name} sees only {user.company_id}.")


async def _anyone(request: Request) -> None:
    """Mark a route as needing no login. A sign-on provider may add parameters of its own to the way back."""
    if not request.url.path.startswith("/login"):
        refuse_unknown_parameters(request)


Public = Annotated[None, Depends(_anyone)]
Member = Annotated[User, Depends(Allow(EVERYONE))]
Viewer = Annotated[User, Depends(Allow(STAFF))]
Officer = Annotated[User, Depends(Allow(OFFICERS))]
Admin = Annotated[Caller, Depends(Allow(ADMINS))]


async def deny_by_default(request: Request) -> None:
    route: APIRoute = request.scope["route"]
    if not any(need.call is _anyone or isinstance(need.call, Allow) for need in route.dependant.dependencies):
        raise HTTPException(403, "This route names no role, so nobody may use it.")
