"""`prudentials explain`: the reason for every dollar of a company's position."""

from typing import Annotated

import typer

from prudentials.explain.lines import By
from prudentials.runtime.settings import Settings
from prudentials_services.app.explain import explain, question_from
from prudentials_services.cli import options
from prudentials_services.cli.explain_text import print_answer
from prudentials_services.cli.terminal import AsJson, console, print_json


def _text(name: str, metavar: str, about: str) -> object:
    return typer.Option(name, metavar=metavar, help=about, show_default=False)


def command(
    paths: options.MaybePaths = None,
    *,
    company: Annotated[str, _text("--company", "ID", "The company, or one of its participant ids.")],
    period: Annotated[str | None, _text("--period", "DATE", "Open the billing period that holds this day.")] = None,
    day: Annotated[str | None, _text("--day", "DATE", "Open a day.")] = None,
    interval: Annotated[str | None, _text("--interval", "TIME", "Open the interval that ends then.")] = None,
    point: Annotated[str | None, _text("--point", "ID", "Only this point of the day or interval.")] = None,
    reallocation: Annotated[str | None, _text("--reallocation", "ID", "Only this reallocation, likewise.")] = None,
    by: Annotated[By | None, typer.Option("--by", help="How to divide a day. Default: point.")] = None,
    since: Annotated[str | None, _text("--since", "TIME", "What has changed since then, by cause.")] = None,
    as_at: Annotated[str | None, _text("--as-at", "TIME", "As it was known then. Default: the latest.")] = None,
    every_line: Annotated[bool, typer.Option("--all", help="List every point, and not only the largest.")] = False,
    as_json: AsJson = False,
    data: options.Data = None,
    record: options.Record = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
) -> None:
    """Open a company's outstandings down to the interval, or say what has changed since an earlier time."""
    question = question_from(company, period, day, interval, point, reallocation, by, since, as_at)
    with options.source_from(paths, None, data, redis, kafka, namespace) as source:
        if record and isinstance(source, Settings):
            source = source.model_copy(update={"record": record})
        found = explain(source, question)
    if as_json:
        print_json(found)
    else:
        print_answer(console(), found, every_line)
