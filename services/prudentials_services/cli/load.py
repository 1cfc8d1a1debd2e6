"""`prudentials load`: feed files to a running system."""

from typing import Annotated

import typer

from prudentials.events.actions.load_actions import Sender, Upload
from prudentials_services.app.arguments import deployment
from prudentials_services.app.load import load
from prudentials_services.cli import options, tables
from prudentials_services.cli.acting import By, action_from, login_name
from prudentials_services.cli.effects import Preview, print_effect
from prudentials_services.cli.progress_bar import progress_bar
from prudentials_services.cli.terminal import AsJson, Paths, console, print_json


def command(
    paths: Paths,
    preview: Preview = False,
    again: Annotated[
        bool, typer.Option("--again", help="Take a file as new, even if it was loaded or voided.")
    ] = False,
    as_json: AsJson = False,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why. It puts the load in the audit trail, and assesses at once.")
    ] = None,
    by: By = None,
) -> None:
    """Load files into a running system, all of them or none, and show their effect on positions."""
    action = action_from(Upload, by=by or login_name(), reason="None" if reason is None else reason, loads={})
    sent_by = Sender(by=action.by) if reason is None else action
    with progress_bar() as bar:
        settings = deployment(data, redis, kafka, namespace)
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
