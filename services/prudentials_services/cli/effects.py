"""Shows what a load or a void did to positions, or would do."""

from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from prudentials.events.positions.published import Position
from prudentials.market_time import show_time
from prudentials.money import Dollars
from prudentials_services.app.preview import Effect, PositionChange
from prudentials_services.cli import tables

Preview = Annotated[bool, typer.Option("--preview", help="Show the effect on positions, and change nothing.")]
_MOST_LINES = 20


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
