"""Serves the console and the API in a thread of a system's process."""

import socket
from contextlib import suppress
from functools import partial

from redis import RedisError

from prudentials.runtime.process.health import CONSOLE, Health, clear_health, write_health
from prudentials.runtime.process.programs import listen
from prudentials.runtime.process.web import serving, url_of
from prudentials.users.sign_on_settings import SignOnSettings
from prudentials_services.api.app import create_app
from prudentials_services.api.context import Pace
from prudentials_services.app.running.system import System, shorten_pauses
from prudentials_services.app.running.workers import Workers


def serve_api(system: System, port: int | socket.socket, demo: Pace | None = None) -> str:
    """Serve until the system stops, and return the address. Port 0 takes any that is free."""
    shorten_pauses()
    listener = system.stack.enter_context(listen(port)) if isinstance(port, int) else port
    system.stack.callback((workers := Workers()).close)
    sign_on = None if demo else SignOnSettings.from_environment()
    app = create_app(system.redis, system.settings, system.publisher, workers, demo, sign_on)
    # The register is read now, so that the first page does not wait for it.
    app.state.unfinished_work.threads.submit(app.state.context.credit_facts.read, system.views.ledger)
    system.stack.callback(_report_health, system, is_up=False)
    system.watch([system.stack.enter_context(serving(app, listener, partial(_report_health, system, is_up=True)))])
    return url_of(listener)


def _report_health(system: System, *, is_up: bool) -> None:
    with suppress(RedisError):
        if is_up:
            write_health(system.redis, system.settings.namespace, Health(service=CONSOLE, ok=True))
        else:
            clear_health(system.redis, system.settings.namespace, CONSOLE)
