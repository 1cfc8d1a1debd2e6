"""An officer's action on one load, taken from the command line: finding the load, and showing what followed."""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Outcome
from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials.events.control import Void
from prudentials.events.notices.notice import CallNotice
from prudentials.formats.files.sources import open_file
from prudentials.state.ledger.audit import open_audit
from prudentials.state.loads.loads import Load, StoredLoads, open_loads
from prudentials.state.notices.notices import read_call_notices
from prudentials.wording import some_of
from prudentials_services.app import system
from prudentials_services.app.preview import Effect
from prudentials_services.app.preview import preview as preview_of
from prudentials_services.cli import tables
from prudentials_services.cli.effects import effect_document, effect_of, print_effect
from prudentials_services.cli.terminal import console, print_json

LoadName = Annotated[
    str, typer.Argument(metavar="LOAD", help="Its id from `prudentials loads`, or its file's name or path.")
]
Why = Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept in the audit trail.", show_default=False)]

_SHORTEST_ID = 6
_LOOK_SECONDS = 0.1


@dataclass(frozen=True)
class ActionResult:
    load: str
    outcome: Outcome | None  # None for a preview
    effect: Effect
    notices: list[CallNotice]  # those that changed

    def show(self, verbs: tuple[str, str], what: str, *, as_json: bool) -> None:
        """`verbs` are such as "void" and "Voided"."""
        preview = self.outcome is None
        if as_json:
            about = {"preview": preview, "load": self.load, "outcome": self.outcome}
            print_json({**about, **effect_document(self.effect), "call_notices": self.notices})
            return
        out, (to_do, done) = console(), verbs
        if self.outcome:
            verb = done if self.outcome.state == "accepted" else f"Asked to {to_do}"
            out.print(f"{verb} {what} (load {self.load}). {self.outcome.message}".strip())
        else:
            out.print(f"Would {to_do} {what} (load {self.load}).")
        print_effect(out, self.effect, preview=preview)
        if self.notices:
            tables.print_call_notices(out, self.notices, "Call notices that changed")


def carry_out(running: system.System, action: Void | ReleaseLoad, *, preview: bool) -> ActionResult:
    where = running.redis, running.settings.namespace
    if preview:
        return ActionResult(action.load, None, preview_of(running.redis, running.settings, lambda: [action]), [])
    before = read_call_notices(*where)

    def decide() -> None:
        running.publisher.publish(action)
        while not open_audit(*where).outcome(action.id):  # it waits while the clock is catching up
            running.check()
            time.sleep(_LOOK_SECONDS)

    effect, outcome = effect_of(running, decide), open_audit(*where).outcome(action.id)
    if outcome and outcome.state == "refused":
        raise RefusedError(outcome.message)
    return ActionResult(
        action.load, outcome, effect, [each for each in read_call_notices(*where) if each not in before]
    )


def find_load(running: system.System, name: str) -> Load:
    running.check()
    running.wait_drained()
    return _find(open_loads(running.redis, running.settings.namespace), name)


def _find(record: StoredLoads, name: str) -> Load:
    exact = record.get(name)
    matches = [exact] if exact else [load for load in record.every() if _answers_to(load, name)]
    if not (matches := matches or _loads_of_file(record, Path(name))):
        raise RefusedError(f"There is no load {name}. `prudentials loads` lists them.")
    standing = [load for load in matches if not load.whole_void]
    if not standing:
        raise RefusedError(f"{name} has already been voided. `prudentials loads` says when and why.")
    if standing[1:]:
        ids = some_of(load.id for load in standing)
        raise RefusedError(f"{name} could be any of these loads: {ids}. Give the id, from `prudentials loads`.")
    return standing[0]


def _loads_of_file(record: StoredLoads, path: Path) -> list[Load]:
    """By its content, since another folder's file may have the same name."""
    with suppress(RefusedError), open_file(path, path.name) as (digest, _):
        return [load for load in record.every() if load.id.partition("-")[0] == digest]
    return []


def _answers_to(load: Load, name: str) -> bool:
    by_id = len(name) >= _SHORTEST_ID and load.id.startswith(name)
    return by_id or (bool(name) and (load.source == name or load.source.endswith(f"/{name}")))
