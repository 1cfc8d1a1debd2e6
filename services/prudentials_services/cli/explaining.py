"""Answers a question about a running system, whose past is recomputed from its record."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from cachetools import TTLCache
from redis import Redis

from prudentials.explain.questions import Answer, Question, States, answer
from prudentials.market_time import Instant
from prudentials.runtime.connections import open_redis
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials_services.cli.past import states_at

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
