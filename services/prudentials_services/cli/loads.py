"""`prudentials loads`: what a running system has been given."""

from typing import Annotated

import typer

from prudentials.events.control import Void
from prudentials.market_time import show_time
from prudentials.state.loads.load_rows import ListedLoad, with_states
from prudentials_services.app import system
from prudentials_services.app.arguments import deployment
from prudentials_services.cli import options, tables
from prudentials_services.cli.terminal import AsJson, console, print_json


def command(
    everything: Annotated[bool, typer.Option("--all", help="Include other producers' messages.")] = False,
    as_json: AsJson = False,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
) -> None:
    """List the files that a running system has been given, and whether each counts."""
    with system.attached(deployment(data, redis, kafka, namespace)) as running:
        every = running.views.audit.without_idle(running.views.loads.every())
        held = running.views.holds.loads()
        wanted = {each.load for each in held}
        chosen = (load for load in every if everything or load.contents is not None or load.voids or load.id in wanted)
        loads = with_states(chosen, running.views)
    if as_json:
        print_json({"loads": loads, "held": held})
        return
    out = console()
    rows = (
        [load.id, show_time(load.received_at or 0), load.source, load.by or "", load.contents or "", _state(load)]
        for load in loads
    )
    tables.print_table(out, "Loads", ["Load", "Received", "File", "Sent by", "Holds", "State"], rows)
    if held:
        rows = ([each.load, " ".join(each.reasons)] for each in held)
        tables.print_table(out, "Held until released or voided", ["Load", "Why"], rows)
    if voids := [void for load in loads for void in load.voids]:
        rows = ([void.load, show_time(void.at or 0), _scope(void), void.by, void.reason] for void in voids)
        tables.print_table(out, "Voids", ["Load", "Voided", "What", "By", "Reason"], rows)


def _state(load: ListedLoad) -> str:
    state = "in force" if load.state == "loaded" else load.state.replace("_", " ")
    return state + (f"; a repeat at {show_time(load.repeated_at)} changed nothing" if load.repeated_at else "")


def _scope(void: Void) -> str:
    lines = f"line {', '.join(map(str, void.lines[:8]))}{' …' if void.lines[8:] else ''}" if void.lines else ""
    return f"{void.source or ''} {lines}".strip() or "all of it"
