"""An officer's action on one load, taken from the command line: finding the load, and showing what followed."""

from typing import Annotated

import typer

from prudentials_services.app.load_actions import ActionResult
from prudentials_services.cli import tables
from prudentials_services.cli.effects import print_effect
from prudentials_services.cli.terminal import console, print_json

LoadName = Annotated[
    str, typer.Argument(metavar="LOAD", help="Its id from `prudentials loads`, or its file's name or path.")
]
Why = Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept in the audit trail.", show_default=False)]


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
