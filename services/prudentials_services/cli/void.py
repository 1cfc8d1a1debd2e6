"""`prudentials void`: withdraw a load, or some of its rows."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.events.control import Void
from prudentials.formats.line_numbers import line_numbers
from prudentials.formats.sources import open_file
from prudentials.records.audit import open_audit
from prudentials.records.loads import Load, LoadRecord, open_loads
from prudentials.records.notices import read_call_notices
from prudentials.wording import count_of, some_of
from prudentials_services.cli import options, system, tables
from prudentials_services.cli.acting import By, action_from, login_name
from prudentials_services.cli.effects import Preview, effect_document, effect_of, print_effect
from prudentials_services.cli.preview import preview as preview_of
from prudentials_services.cli.terminal import AsJson, console, print_json

_SHORTEST_ID = 6


def command(
    load: Annotated[
        str, typer.Argument(metavar="LOAD", help="Its id from `prudentials loads`, or its file's name or path.")
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept with the void.", show_default=False)],
    lines: Annotated[str | None, typer.Option(metavar="4,7-9", help="Only these lines of the file.")] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Only this file of a zip, or this sheet.")] = None,
    by: By = None,
    preview: Preview = False,
    as_json: AsJson = False,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
) -> None:
    """Withdraw a load, or some of its rows, from a running system. A notice that it had closed is reopened."""
    numbers = [] if lines is None else line_numbers(lines)
    with system.attached(options.deployment(data, redis, kafka, namespace)) as running:
        running.check()
        running.wait_drained()
        record = open_loads(running.redis, running.settings.namespace)
        found = _find(record, load)
        void = action_from(Void, load=found.id, source=source, lines=numbers, reason=reason, by=by or login_name())
        before = read_call_notices(running.redis, running.settings.namespace)
        if preview:
            effect = preview_of(running.redis, running.settings, lambda: [void])
        else:
            effect = effect_of(running, lambda: running.publisher.publish(void))
        outcome = None if preview else open_audit(running.redis, running.settings.namespace).outcome(void.id)
        if outcome and outcome.state == "refused":
            raise RefusedError(outcome.message)
        notices = [n for n in read_call_notices(running.redis, running.settings.namespace) if n not in before]
    if as_json:
        print_json(
            {
                "preview": preview,
                "load": found.id,
                "outcome": outcome,
                **effect_document(effect),
                "call_notices": notices,
            }
        )
        return
    out = console()
    what = f"{count_of(len(numbers), 'line')} of " if numbers else ""
    verb = "Would void" if not outcome else "Voided" if outcome.state == "accepted" else "Asked to void"
    out.print(f"{verb} {what}{source or found.source} (load {found.id}). {outcome.message if outcome else ''}".strip())
    print_effect(out, effect, preview=preview)
    if notices:
        tables.print_call_notices(out, notices, "Call notices that changed")


def _find(record: LoadRecord, name: str) -> Load:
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


def _loads_of_file(record: LoadRecord, path: Path) -> list[Load]:
    """By its content, since another folder's file may have the same name."""
    with suppress(RefusedError), open_file(path, path.name) as (digest, _):
        return [load for load in record.every() if load.id.partition("-")[0] == digest]
    return []


def _answers_to(load: Load, name: str) -> bool:
    by_id = len(name) >= _SHORTEST_ID and load.id.startswith(name)
    return by_id or (bool(name) and (load.source == name or load.source.endswith(f"/{name}")))
