"""The jobs that the API offers but cannot do itself, because they span services."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from prudentials.runtime.settings import Settings
from prudentials_services.app.workers import Workers

# Each is "module:function" beside this one. It is called in a worker process with the settings, then the route's
# own arguments, so what it takes and gives must pickle.
TOOLS: dict[str, str] = {
    "upload": "uploads:upload",
    "preview an action": "uploads:preview_action",
    "try a what-if": "forecast:try_scenario",
    "stress the market": "forecast:stress_market",
    "rework a notice": "notices:rework",
    "determine limits": "limits:determine",
    "explain": "explain:answer_from",
}


def api_tools(settings: Settings, workers: Workers) -> dict[str, Callable[..., Any]]:
    return {name: partial(workers.run, _call, target, settings) for name, target in TOOLS.items()}


def _call(target: str, settings: Settings, /, *arguments: Any, **named: Any) -> Any:
    module, _, function = target.partition(":")
    return getattr(import_module(f"{__package__}.{module}"), function)(settings, *arguments, **named)
