"""`prudentials explain`: the reason for every dollar of a company's position."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.explain.lines import By, Place
from prudentials.explain.questions import Answer, Question, States, answer
from prudentials.market_time import Instant, date_of, day_at, iso
from prudentials_services.cli import options
from prudentials_services.cli.explain_text import print_answer
from prudentials_services.cli.subject import MaybePaths, ViewedSystem, looked_at
from prudentials_services.cli.terminal import AsJson, console, print_json, time_option

Look = Callable[[str | None], AbstractContextManager[ViewedSystem]]


def _text(name: str, metavar: str, about: str) -> object:
    return typer.Option(name, metavar=metavar, help=about, show_default=False)


def command(
    paths: MaybePaths = None,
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
    try:
        place = Place(
            period=_date("--period", period),
            day=_date("--day", day),
            interval=time_option("--interval", interval),
            point=point,
            reallocation=reallocation,
            by=by,
        )
        times = {"as_known": time_option("--as-at", as_at), "since": time_option("--since", since)}
        question = Question(company_id=company, place=place, **times)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0]).removesuffix("_id")
        raise RefusedError(f"--{name} is not an id. Give one of 1 to 100 printable characters.") from None
    question.check()
    look = partial(looked_at, paths, data=data, redis=redis, kafka=kafka, namespace=namespace)
    found = _from_files(question, look) if paths else _from_system(question, look, record)
    if as_json:
        print_json(found)
    else:
        print_answer(console(), found, every_line)


def _date(name: str, text: str | None) -> date | None:
    return None if (time := time_option(name, text)) is None else date_of(day_at(time))


def _states(subject: ViewedSystem) -> States:
    return {name: subject.state(name) for name in ("ledger", "estimator")}


def _from_files(question: Question, look: Look) -> Answer:
    """The files as they were known at a time are a replay up to it."""

    @contextmanager
    def replayed_to(time: Instant | None) -> Iterator[States]:
        with look(None if time is None else iso(time)) as subject:
            yield _states(subject)

    with replayed_to(question.as_known) as present:
        return answer(question.model_copy(update={"as_known": None}), present, replayed_to)


def _from_system(question: Question, look: Look, record: Path | None) -> Answer:
    from prudentials_services.app.explain import answer_from

    with look(None) as subject:
        settings = subject.running.settings
        return answer_from(settings.model_copy(update={"record": record or settings.record}), question)
