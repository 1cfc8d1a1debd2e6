"""`prudentials void`: withdraw a load, or some of its rows."""

from typing import Annotated

import typer

from prudentials.events.control import Void
from prudentials.formats.values.typed import line_numbers
from prudentials.wording import count_of
from prudentials_services.app import system
from prudentials_services.app.arguments import deployment
from prudentials_services.app.load_actions import carry_out, find_load
from prudentials_services.cli import options
from prudentials_services.cli.acting import By, action_from, login_name
from prudentials_services.cli.effects import Preview
from prudentials_services.cli.load_actions import LoadName, Why, print_result
from prudentials_services.cli.terminal import AsJson


def command(
    load: LoadName,
    reason: Why,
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
    with system.attached(deployment(data, redis, kafka, namespace)) as running:
        found = find_load(running, load)
        void = action_from(Void, load=found.id, source=source, lines=numbers, reason=reason, by=by or login_name())
        result = carry_out(running, void, preview=preview)
    what = f"{count_of(len(numbers), 'line')} of " if numbers else ""
    print_result(result, ("void", "Voided"), f"{what}{source or found.source}", as_json=as_json)
