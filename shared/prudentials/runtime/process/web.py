"""Serving HTTP from a background thread."""

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from threading import Thread

import uvicorn
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from prudentials.errors import UnavailableError
from prudentials.runtime.process.health import Health

_STOP_SECONDS = 2


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def serving(app: ASGIApp, listener: socket.socket, beat: Callable[[], None] = lambda: None) -> Iterator[Thread]:
    """`beat` is called each second as a request's handler would be, so it stops if requests cannot be answered."""
    config = uvicorn.Config(
        app,
        log_level="warning",
        access_log=False,
        timeout_graceful_shutdown=_STOP_SECONDS,
        callback_notify=partial(run_in_threadpool, beat),
        timeout_notify=0,
    )
    server = uvicorn.Server(config)
    thread = Thread(target=server.run, args=[[listener]], name="web server", daemon=True)
    thread.start()
    try:
        while not server.started:
            if not thread.is_alive():
                raise UnavailableError("The web server did not start; its own messages are above.")
            time.sleep(0.01)
        yield thread
    finally:
        server.should_exit = True
        thread.join(2 * _STOP_SECONDS)


def monitoring_app(health: Callable[[], Health]) -> ASGIApp:
    """Build the app that serves one worker's /healthz and /metrics."""

    def healthz(_: Request) -> Response:
        now = health()
        return JSONResponse(now.model_dump(), status_code=200 if now.ok else 503)

    def metrics(_: Request) -> Response:
        return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)

    return Starlette(routes=[Route("/healthz", healthz), Route("/metrics", metrics)])
