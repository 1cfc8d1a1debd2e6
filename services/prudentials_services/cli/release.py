"""`prudentials release`: let what was held of a load count."""

from typing import Annotated

import typer

from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials_services.app import system
from prudentials_services.app.arguments import deployment
from prudentials_services.app.load_actions import carry_out, find_load
from prudentials_services.cli import options
from prudentials_services.cli.acting import By, action_from, login_name
from prudentials_services.cli.effects import Preview
from prudentials_services.cli.load_actions import LoadName, Why, print_result
from prudentials_services.cli.terminal import AsJson

Replaces = Annotated[
    bool | None,
    typer.Option("--replace/--add", help="For a register: whether it replaces the earlier rows, or adds to them."),
]


def command(
    load: LoadName,
    reason: Why,
    replaces: Replaces = None,
    by: By = None,
    preview: Preview = False,
    as_json: AsJson = False,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
) -> None:
    """Let the data that was held of a load count, once you have checked it. To discard it, void the load."""
    with system.attached(deployment(data, redis, kafka, namespace)) as running:
        found = find_load(running, load)
        release = action_from(ReleaseLoad, load=found.id, replaces=replaces, reason=reason, by=by or login_name())
        result = carry_out(running, release, preview=preview)
    print_result(result, ("release", "Released"), f"what was held of {found.source or 'a message'}", as_json=as_json)
