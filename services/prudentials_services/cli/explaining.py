"""Answers a question about a running system, whose past is recomputed from its record."""

from functools import partial

from prudentials.explain.questions import Answer, Question, answer
from prudentials.runtime.connections import open_redis
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials_services.cli.past import states_at


def answer_from(settings: Settings, question: Question) -> Answer:
    with open_redis(settings.redis_url or "") as redis:
        present = {name: State(redis, settings.namespace, name) for name in ("ledger", "estimator")}
        return answer(question, present, partial(states_at, redis, settings))
