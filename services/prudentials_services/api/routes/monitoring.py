"""The routes of health and metrics, for programs that watch the monitor itself."""

import asyncio
import time
from contextlib import suppress

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from redis import RedisError

from prudentials.events.codec import digest
from prudentials.events.fields import Model
from prudentials.runtime.process.health import Health, read_health
from prudentials.runtime.process.redis_server import redis_faults
from prudentials.runtime.progress import progress_key
from prudentials.runtime.store import latest_change
from prudentials.state.notices.deliveries import read_sender, status_key
from prudentials.state.status import delivery_health
from prudentials_services.api.console.features import Feature
from prudentials_services.api.context import Ctx
from prudentials_services.api.http.access import Bearer, Member, Public, identify
from prudentials_services.api.http.failures import answer
from prudentials_services.api.routes import metrics

_PING_TIMEOUT_SECONDS = 5  # Prometheus, and the health checks in Compose, wait for 10
router = APIRouter(tags=["Monitoring"])


class StalledError(RedisError):
    pass


async def not_while_stalled(request: Request, context: Ctx) -> None:
    """Fail /healthz and /metrics before their caller gives up, which is sooner than a call to a stalled Redis does."""
    if request.scope["route"].path in ("/healthz", "/metrics"):
        try:
            with suppress(RedisError):  # each route says so in its own way
                await asyncio.wait_for(asyncio.to_thread(context.redis.ping), _PING_TIMEOUT_SECONDS)
        except TimeoutError:
            raise StalledError from None


def answer_stalled(request: Request, error: Exception) -> Response:
    if request.scope["route"].path == "/metrics":
        return Response(metrics.with_own(), media_type=CONTENT_TYPE_LATEST)
    return answer(request, error)


class ServiceHealth(Model):
    service: str
    ok: bool
    error: str | None


class SystemHealth(Model):
    ok: bool
    services: list[ServiceHealth]


class Pulse(Model):
    version: str


@router.get("/healthz", responses={503: {"description": "A service, the delivery of alerts or Redis is down."}})
def health(_: Public, context: Ctx, response: Response) -> SystemHealth:
    """Says whether every service is running, alerts are being delivered, and Redis can be trusted."""
    reports = read_health(context.redis, context.namespace)
    if not context.demo:  # which sends no alerts, and keeps nothing
        error = " ".join(redis_faults(context.redis)) or None
        redis = Health(service="redis", ok=not error, error=error)
        reports += [delivery_health(read_sender(context.redis, context.namespace)), redis]
    services = [ServiceHealth(service=report.service, ok=report.ok, error=report.error) for report in reports]
    ok = all(service.ok for service in services)
    response.status_code = 200 if ok else 503
    return SystemHealth(ok=ok, services=services)


@router.get("/metrics", response_class=PlainTextResponse)
def prometheus_metrics(_: Public, request: Request, context: Ctx, bearer: Bearer) -> Response:
    """Serves Prometheus. Once there are users it needs a viewer's token, except to say that Redis is down."""
    with suppress(RedisError):
        user = identify(request, context, bearer.credentials if bearer else None)
        if not (user and user.is_staff):
            raise HTTPException(403 if user else 401, "Send a viewer's token, as Authorization: Bearer TOKEN.")
    text = metrics.exposition(context.redis, context.namespace, context.demo_time or time.time())
    return Response(text, media_type=CONTENT_TYPE_LATEST)


@router.get("/api/v1/pulse")
def pulse(_: Member, context: Ctx) -> Pulse:
    """Returns a value that changes with any service's state, health or forecast. Poll it to know when to read."""
    well = [report.ok for report in read_health(context.redis, context.namespace)]
    state = context.redis.hvals(progress_key(context.namespace)), context.redis.get(status_key(context.namespace))
    apart = context.views.forecasts.run(), latest_change(context.views.officers)
    return Pulse(version=digest(repr((state, well, apart)).encode()))


feature = Feature(router)
