"""What is done to every request before it is routed, and to every response."""

import time
from urllib.parse import unquote, urlsplit

from fastapi import HTTPException, Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from prudentials_services.api import metrics

MAX_BODY_BYTES = 2**20
MAX_UPLOAD_BYTES = 200 * 2**20
UPLOAD_PATH = "/api/v1/loads"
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
        app = self._app
        if scope["method"] not in ("GET", "HEAD") and is_cross_site(Headers(scope=scope)):
            app = JSONResponse({"detail": "This came from another site. Use the console's own form."}, 403)
        try:
            await app(scope, _limited(scope, receive), send_guarded)
        finally:
            metrics.count_request(status, time.perf_counter() - started)


def _limited(scope: Scope, receive: Receive) -> Receive:
    most = MAX_UPLOAD_BYTES if scope["path"].startswith(UPLOAD_PATH) else MAX_BODY_BYTES
    declared, received = Headers(scope=scope).get("content-length", ""), 0

    async def receive_limited() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if max(received, int(declared) if declared.isdecimal() else 0) > most:
            raise HTTPException(413, f"The request is over {most // 2**20} MB. Load files with `prudentials load`.")
        return message

    return receive_limited
