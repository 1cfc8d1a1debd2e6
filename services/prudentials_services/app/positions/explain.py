"""Explaining a figure. The past is a shorter replay of files, or is worked out again from a running system's record."""

import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from cachetools import TTLCache
from pydantic import ValidationError
from redis import Redis

from prudentials.errors import RefusedError
from prudentials.events.inputs.entries import PointsReceived
from prudentials.events.topics import JOURNAL
from prudentials.explain.explainer import day_of
from prudentials.explain.lines import By, Changes, Explanation, Place
from prudentials.explain.meters import meters_of
from prudentials.explain.questions import Answer, Question, answer, check_time
from prudentials.formats.flattening import sheet_of
from prudentials.formats.writing import OutputSheet
from prudentials.market_time import HOUR, Instant, date_of, day_at, next_interval_end, show_time
from prudentials.record.folder import RecordFolder
from prudentials.record.image import Image
from prudentials.record.past import journal_after, run_to
from prudentials.runtime.commits import RECOMPUTED
from prudentials.runtime.recording import RecordMark
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_topics
from prudentials.runtime.transport.topics import read_topic
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.meters.questions import MeterQuestions
from prudentials.state.views import Views
from prudentials_services.app.arguments import time_option
from prudentials_services.app.replay import Files, OpenedSource, Source, opened
from prudentials_services.app.running.wiring import factories

_COLUMNS = (
    "figure",
    "group",
    "kind",
    "label",
    "amount",
    "mwh",
    "price",
    "source",
    "marks",
    "detail",
    "clause",
    "origin",
)


def question_from(
    company: str,
    period: str | None,
    day: str | None,
    interval: str | None,
    point: str | None,
    reallocation: str | None,
    by: By | None,
    since: str | None,
    as_at: str | None,
    meter: str | None = None,
) -> Question:
    """Read the options of `prudentials explain`."""
    try:
        place = Place(
            period=_date("--period", period),
            day=_date("--day", day),
            interval=time_option("--interval", interval),
            point=point,
            meter=meter,
            reallocation=reallocation,
            by=by,
        )
        times = {"as_known": time_option("--as-at", as_at), "since": time_option("--since", since)}
        question = Question(company_id=company, place=place, **times)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0]).removesuffix("_id")
        raise RefusedError(f"--{name} is not an id. Give one of 1 to 100 printable characters.") from None
    question.check()
    return question


def _date(name: str, text: str | None) -> date | None:
    return None if (time := time_option(name, text)) is None else date_of(day_at(time))


def explain(source: Source, question: Question) -> Answer:
    if isinstance(source, Files):
        with opened(replace(source, as_at=question.as_known)) as replayed:
            question = question.model_copy(update={"as_known": None})
            return _with_meters(answer(question, replayed.views, partial(_replayed_to, source)), replayed)
    with opened(source) as running:

        def known_at(time: Instant) -> AbstractContextManager[Views]:
            return _known_at(running.redis, source, time, question.assessment if time == question.as_known else None)

        return _with_meters(answer(question, running.views, known_at), running, question.as_known)


def lines_sheet(found: Answer) -> OutputSheet:
    """Lay out the innermost lines, which add up to each figure."""
    figures = found.outstandings if isinstance(found, Changes) else found.figure, found.trading_limit
    rows = [{name: row[name] for name in _COLUMNS} for figure in figures if figure for row in figure.rows()]
    return sheet_of("lines", rows) if rows else OutputSheet("lines", _COLUMNS, [])


@contextmanager
def now_and_then(source: Source, time: Instant | None) -> Iterator[tuple[Views, Views]]:
    """Give a system as it is now, and its ledger as `explain` finds it at a time. Files are replayed only so far."""
    if isinstance(source, Files):
        with _replayed_to(source, time) as then:
            yield then, then
        return
    with opened(source) as running:
        if not (tick := running.views.tick):
            raise RefusedError("The ledger has not opened, because no price has been loaded. Load prices first.")
        check_time(time := time or tick.at, tick)
        with nullcontext(running.views) if time >= tick.at else _known_at(running.redis, source, time, None) as then:
            yield running.views, then


def _with_meters(found: Answer, subject: OpenedSource, as_known: Instant | None = None) -> Answer:
    """Add the meters of the point that was explained. Their workers know only the present."""
    if not isinstance(found, Explanation) or not found.place.point or (day := day_of(found.place)) is None:
        return found
    if as_known and found.place.meter:
        raise RefusedError("Single meters are shown only as they are known now. Leave out the earlier time.")
    transfers = StoredFacts(subject.views.ledger).book.rows(PointsReceived)
    is_divided = any(found.place.point.upper() in each.parts and day_at(each.valid_from) <= day for each in transfers)
    questions = None if is_divided else MeterQuestions(subject.redis, subject.namespace)
    meters = (
        None
        if as_known
        else meters_of(found.place.point, day, found.place.meter, subject.views.meter_counts, questions)
    )
    return found.model_copy(update={"meters": meters})


@contextmanager
def _replayed_to(files: Files, time: Instant | None) -> Iterator[Views]:
    with opened(replace(files, as_at=time)) as subject:
        yield subject.views


@contextmanager
def states_at(redis: Redis, settings: Settings, time: Instant, assessment: str | None = None) -> Iterator[Views]:
    """Give the estimator's and the ledger's state at the last tick on or before the time, without writing to Redis.

    The first tick ends the ledger's first interval, so it stands for the opening too.
    """
    tick = Views(redis, settings.namespace).tick
    if tick and time >= tick.opened:
        time = max(time, next_interval_end(tick.opened))
    with ExitStack() as stack:
        if RecordMark.read(redis, settings.namespace):
            folder = RecordFolder.behind(redis, settings)
            # A snapshot may hold inputs that came after its last tick, so begin at least one tick earlier.
            image = Image(folder.path, factories(settings), by=time - HOUR)
            run_to(image, journal_after(image), time, assessment)
        else:  # a system with no record keeps its whole journal on the topic
            image = Image(Path(stack.enter_context(tempfile.TemporaryDirectory())), factories(settings))
            records = read_topic(stack.enter_context(open_topics(redis, settings)), JOURNAL)
            run_to(image, {record.stamp: record.payload or b"" for record in records}.values(), time, assessment)
        if (views := Views.over({name: image.state(name) for name in RECOMPUTED})).tick is None:
            raise RefusedError(f"The ledger had not opened by {show_time(time)}. Give a later time.")
        yield views


# Someone who looks at a past time opens one figure after another. The past does not change, but the snapshots that
# it is read from are pruned in time.
_RECENT: TTLCache[tuple[str | None, str, Instant, str | None], Views] = TTLCache(maxsize=2, ttl=600)


@contextmanager
def _known_at(redis: Redis, settings: Settings, time: Instant, assessment: str | None) -> Iterator[Views]:
    key = settings.redis_url, settings.namespace, time, assessment
    if (views := _RECENT.get(key)) is None:
        with states_at(redis, settings, time, assessment) as views:
            _RECENT[key] = views
    yield views
