"""Which class is which service. Each is imported only by the process that runs it."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module

from prudentials.runtime.service import ServiceFactory
from prudentials.runtime.settings import Settings

Clock = Callable[[], float]


def factory_for(name: str, settings: Settings, clock: Clock = time.time) -> ServiceFactory:
    service: ServiceFactory = getattr(import_module(f"prudentials_services.{name}.service"), name.capitalize())
    return partial(service, settings=settings, clock=clock) if name == "sequencer" else service  # type: ignore[call-arg]
