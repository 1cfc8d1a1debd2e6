"""What is done to every request before it is routed, and to every response."""

import time
from urllib.parse import unquote, urlsplit

from fastapi import HTTPException, Request, Response
from redis import RedisError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from prudentials.errors import UnavailableError
from prudentials_services.api import bodies, metrics
from prudentials_services.api.access import bearer_token, not_while_rebuilding, signed_in
from prudentials_services.api.context import context_of
from prudentials_services.api.failures import answer

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; "
    "form-action 'self'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# An id may hold a slash, but no control character. This one stands in for an escaped slash while routing.
_SLASH = "\x1f"


def is_cross_site(headers: Headers) -> bool:
    """Browsers say where a request came from, and a page cannot forge it. A program sends neither header."""
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] not in ("same-origin", "none")
    return "origin" in headers and urlsplit(headers["origin"]).netloc != headers.get("host")


async def restore_slashes(request: Request) -> None:
    for name, value in request.path_params.items():
        request.path_params[name] = value.replace(_SLASH, "/") if isinstance(value, str) else value


async def _refusal(request: Request) -> Response | None:
    """Check a request before any of its body is read, since FastAPI parses a body before it checks who sent it."""
    context = await context_of(request)
    try:
        if is_cross_site(request.headers):
            raise HTTPException(403, "This came from another site. Use the console's own form.")
        bodies.check_declared(request.scope)
        if not bodies.is_sign_in(request.scope):
            await run_in_threadpool(not_while_rebuilding, context)
            await run_in_threadpool(signed_in, request, context, bearer_token(request))
    except (HTTPException, RedisError, UnavailableError) as error:
        return await run_in_threadpool(answer, request, error)
    return None


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = time.perf_counter(), 500

        async def send_guarded(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        segments = scope["raw_path"].decode("latin-1").split("/")
        scope["path"] = "/".join(unquote(segment).replace("/", _SLASH) for segment in segments)
        try:
            refusal = None if scope["method"] in ("GET", "HEAD") else await _refusal(Request(scope))
            await (refusal or self._app)(scope, bodies.limited(scope, receive), send_guarded)
        finally:
            metrics.count_request(status, time.perf_counter() - started)
