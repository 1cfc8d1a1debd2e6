"""Checks each request's origin, size and sender before it is routed, and adds headers to each response."""

import time
from urllib.parse import unquote, urlsplit

from fastapi import HTTPException, Request, Response
from redis import RedisError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from prudentials.errors import UnavailableError
from prudentials.runtime.process.health import Metrics
from prudentials_services.api.context import context_of
from prudentials_services.api.http.access import bearer_token, not_while_rebuilding, signed_in
from prudentials_services.api.http.failures import answer

MAX_SIGN_IN_BYTES = 16 * 2**10
MAX_BODY_BYTES = 2**20
MAX_UPLOAD_BYTES = 200 * 2**20
_UPLOAD_PATHS = (
    "/api/v1/loads",
    "/api/v1/loads/preview",
    "/api/v1/stress/past-prices",
    "/stress",
    "/api/v1/mappings/preview",
    "/api/v1/mappings/form",
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; "
    "form-action 'self'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# An id may hold a slash, but no control character. This one stands in for an escaped slash while routing.
_SLASH = "\x1f"
_API = Metrics("api")


def _is_sign_in(scope: Scope) -> bool:
    """Say whether this is the one request whose body is read with no credentials."""
    return (scope["method"], scope["path"]) == ("POST", "/api/v1/session")


def _check_declared_size(scope: Scope) -> None:
    declared = Headers(scope=scope).get("content-length", "")
    _check_size(scope, float(declared) if declared.isdecimal() else 0)


def _with_size_limit(scope: Scope, receive: Receive) -> Receive:
    """Stop reading a body once it is too large, whatever length it declared."""
    received = 0

    async def receive_limited() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        _check_size(scope, received)
        return message

    return receive_limited


def _check_size(scope: Scope, size: float) -> None:
    """Refuse a body that is too large. Only files may be large: they go to disk, while JSON is parsed in memory."""
    is_form = Headers(scope=scope).get("content-type", "").lower().startswith("multipart/form-data")
    if _is_sign_in(scope):
        most, remedy = MAX_SIGN_IN_BYTES, "Send only a name and a password."
    elif is_form and scope["path"] in _UPLOAD_PATHS:
        most, remedy = MAX_UPLOAD_BYTES, "Load the files with `prudentials load`."
    else:
        most, remedy = MAX_BODY_BYTES, f"Send less at a time. Files go to {_UPLOAD_PATHS[0]}, as a multipart form."
    if size > most:
        shown = f"{most // 2**20} MB" if most >= 2**20 else f"{most // 2**10} KB"
        raise HTTPException(413, f"The request is over {shown}. {remedy}")


def is_cross_site(headers: Headers) -> bool:
    """Say whether a browser sent the request from another site. A program sends neither of these headers."""
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] not in ("same-origin", "none")
    return "origin" in headers and urlsplit(headers["origin"]).netloc != headers.get("host")


async def restore_slashes(request: Request) -> None:
    for name, value in request.path_params.items():
        request.path_params[name] = value.replace(_SLASH, "/") if isinstance(value, str) else value


async def _refusal(request: Request) -> Response | None:
    """Check a request before any of its body is read, since FastAPI parses a body before it checks who sent it."""
    context = await context_of(request, Response())
    try:
        if is_cross_site(request.headers):
            raise HTTPException(403, "This came from another site. Use the console's own form.")
        _check_declared_size(request.scope)
        if not _is_sign_in(request.scope):
            await run_in_threadpool(not_while_rebuilding, context)
            await run_in_threadpool(signed_in, request, context, bearer_token(request))
    except (HTTPException, RedisError, UnavailableError) as error:
        return await run_in_threadpool(answer, request, error)
    return None


def _count_request(status: int, seconds: float) -> None:
    _API.events.inc()
    _API.batch_seconds.observe(seconds)
    if status >= 400:
        (_API.failures if status >= 500 else _API.refusals).inc()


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
            await (refusal or self._app)(scope, _with_size_limit(scope, receive), send_guarded)
        finally:
            _count_request(status, time.perf_counter() - started)
