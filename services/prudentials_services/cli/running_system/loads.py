"""`prudentials load`, `loads`, `void` and `release`: what a running system is given, and its effect on positions."""

from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from prudentials.events.actions.load_actions import ReleaseLoad, Sender, Upload
from prudentials.events.control import Void
from prudentials.events.positions.published import Position
from prudentials.formats.values.typed import line_numbers
from prudentials.market_time import show_time
from prudentials.money import Dollars
from prudentials.state.loads.load_rows import ListedLoad, with_states
from prudentials.wording import count_of
from prudentials_services.app.inputs.load import ActionResult, carry_out, find_load, load
from prudentials_services.app.inputs.preview import Effect, PositionChange
from prudentials_services.cli import tables
from prudentials_services.cli.options import By, action_from, login_name
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import SystemOptions
from prudentials_services.cli.terminal import AsJson, Paths, console, print_json, progress_bar

Replaces = Annotated[
    bool | None,
    typer.Option("--replace/--add", help="For a register: whether it replaces the earlier rows, or adds to them."),
]
LoadName = Annotated[
    str, typer.Argument(metavar="LOAD", help="Its id from `prudentials loads`, or its file's name or path.")
]
Why = Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept in the audit trail.", show_default=False)]
Preview = Annotated[bool, typer.Option("--preview", help="Show the effect on positions, and change nothing.")]
_MOST_LINES = 20


def load_command(
    where: SystemOptions,
    paths: Paths,
    preview: Preview = False,
    again: Annotated[
        bool, typer.Option("--again", help="Take a file as new, even if it was loaded or voided.")
    ] = False,
    as_json: AsJson = False,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why. It puts the load in the audit trail, and assesses at once.")
    ] = None,
    by: By = None,
) -> None:
    """Load files into a running system, all of them or none, and show their effect on positions."""
    action = action_from(Upload, by=by or login_name(), reason="None" if reason is None else reason, loads={})
    sent_by = Sender(by=action.by) if reason is None else action
    with progress_bar() as bar:
        settings = where.settings()
        effect = load(settings, paths, sent_by, is_preview=preview, again=again, progress=bar)
    if as_json:
        print_json(effect)
        return
    out = console()
    rows = ([file.id, file.source, file.contents or "nothing", file.state] for file in effect.loads)
    is_old = all(file.state == "already loaded" for file in effect.loads)
    title = "Nothing new to load" if is_old else "Would load" if preview else "Loaded"
    tables.print_table(out, title, ["Load", "File", "Holds", "State"], rows)
    if any(file.state == "already loaded" for file in effect.loads):
        out.print("A file counts once. To make an earlier file the latest word, load it with --again.")
    print_effect(out, effect, preview=preview)


def loads_command(
    where: SystemOptions,
    everything: Annotated[bool, typer.Option("--all", help="Include other producers' messages.")] = False,
    output: Output = ON_SCREEN,
) -> None:
    """List the files that a running system has been given, and whether each counts."""
    with where.attached() as running:
        every = running.views.audit.without_idle(running.views.loads.every())
        held = running.views.holds.loads()
        wanted = {each.load for each in held}
        chosen = (load for load in every if everything or load.contents is not None or load.voids or load.id in wanted)
        loads = with_states(chosen, running.views)
    if output.replaces_tables:
        output.give({"loads": loads, "held": held}, "loads", ListedLoad)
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


def void_command(
    where: SystemOptions,
    load: LoadName,
    reason: Why,
    lines: Annotated[str | None, typer.Option(metavar="4,7-9", help="Only these lines of the file.")] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Only this file of a zip, or this sheet.")] = None,
    by: By = None,
    preview: Preview = False,
    as_json: AsJson = False,
) -> None:
    """Withdraw a load, or some of its rows, from a running system. A notice that it had closed is reopened."""
    numbers = [] if lines is None else line_numbers(lines)
    with where.attached() as running:
        found = find_load(running, load)
        void = action_from(Void, load=found.id, source=source, lines=numbers, reason=reason, by=by or login_name())
        result = carry_out(running, void, preview=preview)
    what = f"{count_of(len(numbers), 'line')} of " if numbers else ""
    print_result(result, ("void", "Voided"), f"{what}{source or found.source}", as_json=as_json)


def release_command(
    where: SystemOptions,
    load: LoadName,
    reason: Why,
    replaces: Replaces = None,
    by: By = None,
    preview: Preview = False,
    as_json: AsJson = False,
) -> None:
    """Let the data that was held of a load count, once you have checked it. To discard it, void the load."""
    with where.attached() as running:
        found = find_load(running, load)
        release = action_from(ReleaseLoad, load=found.id, replaces=replaces, reason=reason, by=by or login_name())
        result = carry_out(running, release, preview=preview)
    print_result(result, ("release", "Released"), f"what was held of {found.source or 'a message'}", as_json=as_json)


def print_result(result: ActionResult, verbs: tuple[str, str], what: str, *, as_json: bool) -> None:
    """Print what an action did. `verbs` are such as "void" and "Voided"."""
    preview = result.outcome is None
    if as_json:
        about = {"preview": preview, "load": result.load, "outcome": result.outcome}
        print_json({**about, **result.effect.model_dump(mode="json"), "call_notices": result.notices})
        return
    out, (to_do, done) = console(), verbs
    if result.outcome:
        verb = done if result.outcome.state == "accepted" else f"Asked to {to_do}"
        out.print(f"{verb} {what} (load {result.load}). {result.outcome.message}".strip())
    else:
        out.print(f"Would {to_do} {what} (load {result.load}).")
    print_effect(out, result.effect, preview=preview)
    if result.notices:
        tables.print_call_notices(out, result.notices, "Call notices that changed")


def print_effect(out: Console, effect: Effect, *, preview: bool) -> None:
    if effect.register_changes:
        tables.print_table(
            out, "In the register", ["Entry"], ([line] for line in effect.register_changes[:_MOST_LINES])
        )
        if more := len(effect.register_changes[_MOST_LINES:]):
            out.print(f"And {more:,} more, which --json lists.")
    if effect.as_at is None:
        out.print("\nThere are no positions yet: the ledger opens at the first price. Load prices.")
    else:
        shown = [change for change in effect.changes if _summary(change.before) != _summary(change.after)]
        title = f"Positions that {'would change' if preview else 'changed'}, as at {show_time(effect.as_at)}"
        headings = ["Company", "Status", ">Outstandings", ">Change", ">Margin", ">Change"]
        if shown:
            tables.print_table(out, title, headings, map(_row, shown))
        elif effect.leaves_out_meters:
            out.print("\nThe effect on positions could not be worked out.", style="bold")
        else:
            out.print(f"\nNo position {'would change' if preview else 'has changed'}.", style="bold")
        tables.print_caveats(out, ((change.company_id, change.after.caveats) for change in shown if change.after))
    tables.print_problems(out, effect.problems, "New problems")
    if preview:
        out.print("\nThis was a preview: nothing has changed.")


def _summary(position: Position | None) -> object:
    return position and (position.status, position.outstandings, position.trading_margin, position.caveats)


def _row(change: PositionChange) -> list[str | Text]:
    before, after = change.before, change.after
    was = tables.status(before) if before else Text("new")
    now = tables.status(after) if after else Text("gone")
    cells: list[str | Text] = [change.company_id, now if was.plain == now.plain else Text.assemble(was, " → ", now)]
    for name in ("outstandings", "trading_margin"):
        old, new = getattr(before, name, None), getattr(after, name, None)
        cells += [tables.dollars(new), _signed(new - old) if old is not None and new is not None else "–"]
    return cells


def _signed(amount: Dollars) -> str:
    return ("+" if amount > 0 else "") + tables.dollars(amount)
