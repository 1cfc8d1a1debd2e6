"""The web application. It reads Redis, and changes the books only by publishing."""

import warnings
from importlib.metadata import version
from pathlib import Path

from fastapi import Depends, FastAPI
from fastapi.staticfiles import StaticFiles
from redis import Redis

from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.topics import Publisher
from prudentials_services.api.access import deny_by_default, not_while_rebuilding
from prudentials_services.api.context import Context, Pace, load_features
from prudentials_services.api.failures import Failure, answer_failures
from prudentials_services.api.guard import Guard, restore_slashes
from prudentials_services.api.stall import StalledError, answer_stalled, not_while_stalled
from prudentials_services.app.workers import Workers


def create_app(
    redis: Redis,
    settings: Settings,
    publisher: Publisher | None = None,
    workers: Workers | None = None,
    demo: Pace | None = None,
) -> FastAPI:
    """`workers` do the heavy work. In a `demo`, a visitor acts as an officer."""
    # FastAPI silences this itself, except for a model that is built on first use.
    warnings.filterwarnings("ignore", "The 'alias' attribute with value")
    app = FastAPI(
        title="NEM prudentials",
        version=version("nem-prudentials"),
        openapi_url=None,  # FastAPI's own route holds up every other request, and its pages need the internet
        dependencies=[
            Depends(not_while_stalled),
            Depends(not_while_rebuilding),
            Depends(deny_by_default),
            Depends(restore_slashes),
        ],
        responses={"4XX": {"model": Failure, "description": "Refused. Nothing has changed."}},
    )
    app.state.context = context = Context(redis, settings, publisher, workers or Workers(), load_features(), demo)
    app.add_middleware(Guard)
    answer_failures(app)
    app.add_exception_handler(StalledError, answer_stalled)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for feature in context.features:
        app.include_router(feature.router)
    return app
