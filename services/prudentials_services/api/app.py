"""The routes. Everything is read from Redis, and nothing is changed."""

import time
from collections.abc import Awaitable, Callable
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import Field
from redis import Redis, RedisError

from prudentials.events.fields import Model, Time
from prudentials.events.positions import Position
from prudentials.records.positions import read_positions
from prudentials.runtime.health import read_health
from prudentials.runtime.settings import Settings
from prudentials_services.api import metrics, page

# A web page elsewhere can point its own name at this machine, so any other Host header is refused.
_HOSTS = ["127.0.0.1", "localhost"]
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}
_NO_REDIS = "Redis is not answering, so no position can be read. Check that it is running."


class PositionList(Model):
    as_at: Time | None = Field(description="The end of the latest interval assessed. Null until the ledger opens.")
    positions: list[Position]


class ServiceHealth(Model):
    service: str
    ok: bool
    error: str | None


class SystemHealth(Model):
    ok: bool
    services: list[ServiceHealth]


def create_app(redis: Redis, settings: Settings) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="NEM prudentials", version=version("nem-prudentials"), docs_url=None, redoc_url=None)
    app.middleware("http")(_measure_and_guard)
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=_HOSTS)
    app.add_exception_handler(RedisError, lambda *_: JSONResponse({"detail": _NO_REDIS}, status_code=503))
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    namespace = settings.namespace

    @app.get("/", response_class=HTMLResponse, include_in_schema=False)
    def positions_page() -> str:
        return page.render(redis, namespace)

    @app.get("/api/v1/positions")
    def positions() -> PositionList:
        """Every company's latest position, by company id."""
        snapshot = read_positions(redis, namespace)
        return PositionList(as_at=snapshot.tick.end if snapshot.tick else None, positions=snapshot.positions)

    @app.get("/healthz", responses={503: {"description": "A service or Redis is down."}})
    def health(response: Response) -> SystemHealth:
        """Whether every service is running."""
        services = [ServiceHealth(service=s.service, ok=s.ok, error=s.error) for s in read_health(redis, namespace)]
        ok = all(service.ok for service in services)
        response.status_code = 200 if ok else 503
        return SystemHealth(ok=ok, services=services)

    @app.get("/metrics", response_class=PlainTextResponse)
    def prometheus_metrics() -> Response:
        """This process's metrics and the state of the market, for Prometheus."""
        return Response(metrics.exposition(redis, namespace), media_type=CONTENT_TYPE_LATEST)

    return app


async def _measure_and_guard(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
    started, status = time.perf_counter(), 500
    try:
        response = await call_next(request)
        status = response.status_code
    finally:
        metrics.count_request(status, time.perf_counter() - started)
    response.headers.update(_HEADERS)
    return response
