"""The web application. It reads Redis, and changes the books only by publishing."""

import warnings
from importlib.metadata import version
from pathlib import Path

from fastapi import Depends, FastAPI
from fastapi.staticfiles import StaticFiles
from redis import Redis

from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.topics import Publisher
from prudentials.users.sign_on_settings import SignOnSettings
from prudentials_services.api.context import Context, Pace
from prudentials_services.api.http.access import deny_by_default, not_while_rebuilding
from prudentials_services.api.http.failures import Failure, answer_failures
from prudentials_services.api.http.guard import Guard, restore_slashes
from prudentials_services.api.http.slow_pages import UnfinishedWork
from prudentials_services.api.routes import monitoring, reference
from prudentials_services.api.routes.companies import contacts, letters
from prudentials_services.api.routes.inputs import dead_letters, feeds, holds, loads, mappings, meters
from prudentials_services.api.routes.monitoring import StalledError, answer_stalled, not_while_stalled
from prudentials_services.api.routes.notices import alerts, call_notices, defaults, documents, reviews
from prudentials_services.api.routes.officers import approvals, audit, handover, reports, sessions, users, work_queue
from prudentials_services.api.routes.participant import against_aemo, home, report, start
from prudentials_services.api.routes.positions import company, explain, forecast, overview, plan, scorecard, stress
from prudentials_services.api.routes.register import (
    entries,
    guarantees,
    limits,
    parameters,
    payments,
    seasons,
    security,
    transfers,
)
from prudentials_services.app.running.workers import Workers

# Routes are matched, and listed in the reference, in this order.
FEATURES = (
    monitoring.feature,
    overview.feature,
    work_queue.feature,
    handover.feature,
    company.feature,
    home.feature,
    against_aemo.feature,
    report.feature,
    start.feature,
    contacts.feature,
    letters.feature,
    security.feature,
    guarantees.feature,
    entries.feature,
    payments.feature,
    call_notices.feature,
    documents.feature,
    approvals.feature,
    defaults.feature,
    feeds.feature,
    dead_letters.feature,
    loads.feature,
    mappings.feature,
    meters.feature,
    holds.feature,
    audit.feature,
    reports.feature,
    parameters.feature,
    sessions.feature,
    users.feature,
    reference.feature,
    alerts.feature,
    explain.feature,
    forecast.feature,
    scorecard.feature,
    plan.feature,
    stress.feature,
    limits.feature,
    transfers.feature,
    seasons.feature,
    reviews.feature,
)


def create_app(
    redis: Redis,
    settings: Settings,
    publisher: Publisher | None = None,
    workers: Workers | None = None,
    demo: Pace | None = None,
    sign_on: SignOnSettings | None = None,
) -> FastAPI:
    """Build the application. `workers` do the heavy work, and in a `demo` a visitor acts as an officer."""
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
    app.state.features, app.state.sign_on = FEATURES, sign_on
    app.state.context = Context(redis, settings, publisher, workers or Workers(), demo)
    app.state.unfinished_work = UnfinishedWork()
    app.add_middleware(Guard)
    answer_failures(app)
    app.add_exception_handler(StalledError, answer_stalled)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "console" / "static"))
    for feature in FEATURES:
        app.include_router(feature.router)
    return app
