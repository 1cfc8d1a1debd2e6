"""Answers a question about a running system, whose past is worked out again from its record."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from cachetools import TTLCache
from redis import Redis

from prudentials.errors import RefusedError
from prudentials.events.topics import JOURNAL
from prudentials.explain.questions import Answer, Question, States, answer
from prudentials.market_time import HOUR, Instant, next_interval_end, show_time
from prudentials.record.folder import RecordFolder
from prudentials.record.image import Image
from prudentials.record.past import journal_after, run_to
from prudentials.runtime.commits import RECOMPUTED
from prudentials.runtime.recording import RecordMark
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.transport.connections import open_redis, open_topics
from prudentials.runtime.transport.topics import read_topic
from prudentials.state.ledger.positions import StoredPositions
from prudentials_services.app.archive import factories


@contextmanager
def states_at(
    redis: Redis, settings: Settings, time: Instant, assessment: str | None = None
) -> Iterator[dict[str, State]]:
    """The estimator's and the ledger's state at the last tick on or before the time. Nothing is written to Redis.

    The first tick ends the ledger's first interval, so it stands for the opening too.
    """
    tick = StoredPositions(State(redis, settings.namespace, "ledger")).tick()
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
        if StoredPositions(image.state("ledger")).tick() is None:
            raise RefusedError(f"The ledger had not opened by {show_time(time)}. Give a later time.")
        yield {name: image.state(name) for name in RECOMPUTED}


# Someone who looks at a past time opens one figure after another. The past does not change, but the snapshots that
# it is read from are pruned in time.
_RECENT: TTLCache[tuple[str | None, str, Instant, str | None], States] = TTLCache(maxsize=2, ttl=600)


@contextmanager
def _known_at(redis: Redis, settings: Settings, question: Question, time: Instant) -> Iterator[States]:
    assessment = question.assessment if time == question.as_known else None
    key = settings.redis_url, settings.namespace, time, assessment
    if (states := _RECENT.get(key)) is None:
        with states_at(redis, settings, time, assessment) as states:
            _RECENT[key] = states
    yield states


def answer_from(settings: Settings, question: Question) -> Answer:
    with open_redis(settings.redis_url or "") as redis:
        present = {name: State(redis, settings.namespace, name) for name in ("ledger", "estimator")}
        return answer(question, present, partial(_known_at, redis, settings, question))
