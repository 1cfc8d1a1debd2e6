"""/healthz and /metrics must answer before a watcher gives up, which is sooner than a call to a stalled Redis does."""

import asyncio
from contextlib import suppress

from fastapi import Request, Response
from prometheus_client import CONTENT_TYPE_LATEST
from redis import RedisError

from prudentials_services.api import metrics
from prudentials_services.api.context import Ctx
from prudentials_services.api.failures import answer

_PATIENCE_SECONDS = 5  # Prometheus, and the health checks in Compose, wait for 10


class StalledError(RedisError):
    pass


async def not_while_stalled(request: Request, context: Ctx) -> None:
    if request.scope["route"].path in ("/healthz", "/metrics"):
        try:
            with suppress(RedisError):  # each route says so in its own way
                await asyncio.wait_for(asyncio.to_thread(context.redis.ping), _PATIENCE_SECONDS)
        except TimeoutError:
            raise StalledError from None


def answer_stalled(request: Request, error: Exception) -> Response:
    if request.scope["route"].path == "/metrics":
        return Response(metrics.without_redis(), media_type=CONTENT_TYPE_LATEST)
    return answer(request, error)
