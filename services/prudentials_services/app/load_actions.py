"""Voiding or releasing one load of a running system."""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Outcome
from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials.events.control import Void
from prudentials.events.notices.notice import CallNotice
from prudentials.formats.files.sources import open_file
from prudentials.state.loads.loads import Load, StoredLoads
from prudentials.wording import some_of
from prudentials_services.app import system
from prudentials_services.app.load import effect_of
from prudentials_services.app.preview import Effect
from prudentials_services.app.preview import preview as preview_of

_SHORTEST_ID = 6
_LOOK_SECONDS = 0.1


@dataclass(frozen=True)
class ActionResult:
    load: str
    outcome: Outcome | None  # None for a preview
    effect: Effect
    notices: list[CallNotice]  # those that changed


def carry_out(running: system.System, action: Void | ReleaseLoad, *, preview: bool) -> ActionResult:
    if preview:
        return ActionResult(action.load, None, preview_of(running.redis, running.settings, lambda: [action]), [])
    before = running.views.call_notices.every()

    def decide() -> None:
        running.publisher.publish(action)
        while not running.views.audit.outcome(action.id):  # it waits while the clock is catching up
            running.check()
            time.sleep(_LOOK_SECONDS)

    effect, outcome = effect_of(running, decide), running.views.audit.outcome(action.id)
    if outcome and outcome.state == "refused":
        raise RefusedError(outcome.message)
    return ActionResult(
        action.load, outcome, effect, [each for each in running.views.call_notices.every() if each not in before]
    )


def find_load(running: system.System, name: str) -> Load:
    running.check()
    running.wait_drained()
    return _find(running.views.loads, name)


def _find(loads: StoredLoads, name: str) -> Load:
    exact = loads.get(name)
    matches = [exact] if exact else [load for load in loads.every() if _answers_to(load, name)]
    if not (matches := matches or _loads_of_file(loads, Path(name))):
        raise RefusedError(f"There is no load {name}. `prudentials loads` lists them.")
    standing = [load for load in matches if not load.whole_void]
    if not standing:
        raise RefusedError(f"{name} has already been voided. `prudentials loads` says when and why.")
    if standing[1:]:
        ids = some_of(load.id for load in standing)
        raise RefusedError(f"{name} could be any of these loads: {ids}. Give the id, from `prudentials loads`.")
    return standing[0]


def _loads_of_file(loads: StoredLoads, path: Path) -> list[Load]:
    """Find a file's loads by its content, since another folder's file may have the same name."""
    with suppress(RefusedError), open_file(path, path.name) as (digest, _):
        return [load for load in loads.every() if load.id.partition("-")[0] == digest]
    return []


def _answers_to(load: Load, name: str) -> bool:
    by_id = len(name) >= _SHORTEST_ID and load.id.startswith(name)
    return by_id or (bool(name) and (load.source == name or load.source.endswith(f"/{name}")))
