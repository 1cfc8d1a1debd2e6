"""Decides what the services and the topics may let go of, now that the record holds it."""

import time
from typing import cast

from redis import Redis

from prudentials.events.control import Trim
from prudentials.events.fields import Model
from prudentials.events.topics import CARRIES, COMMITS, DEAD_LETTERS, readers_of
from prudentials.market_time import DAY, day_at, day_number, midnight, period_of
from prudentials.rules.energy.like_days import like_days
from prudentials.runtime.progress import Chain
from prudentials.runtime.recording import RecordMark
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.topics import Topics
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.trims import last_trim
from prudentials.state.views import Views

# A new system's history is often loaded in several goes, and in no order.
DAYS_BEFORE_FIRST_TRIM = 14
_LIKE_DAY_WEEKS = 8
_DEAD_LETTERS_HELD = 1000


def trim_due(views: Views, settings: Settings) -> Trim | None:
    """Return a trim if one is due. It keeps `restate_days`, and any unpaid period that rests on an estimate."""
    clock, published = views.loads.clock(), views.positions.snapshot()
    if not (published.tick and clock.go_live and published.tick.end >= clock.go_live + DAYS_BEFORE_FIRST_TRIM * DAY):
        return None
    today = day_at(published.tick.end)
    balances = (period for position in published.positions for period in position.periods)
    unsettled = min((day_number(each.period_start) for each in balances if each.basis == "estimate"), default=today)
    first = period_of(min(today - settings.restate_days, max(unsettled, today - settings.unsettled_days)))
    last = last_trim(views.sequencer)
    first, closed = max(first, last.first_day), period_of(today - settings.closed_days)
    if midnight(first) <= last.restate_from and midnight(closed) <= last.closed_before:
        return None
    facts = StoredFacts(views.ledger)
    wanted = (like for day in range(first, today + 1) for like in like_days(day, facts.calendar, facts.parameters))
    return Trim(
        at=published.tick.end,
        restate_from=midnight(first),
        readings_from=max(last.readings_from, midnight(min(first - 7 * _LIKE_DAY_WEEKS, *wanted))),
        closed_before=max(last.closed_before, midnight(closed)),
    )


class Consumed(Model):
    """Says how far the topics had been read at one moment, and the last commit made by then."""

    at: float
    generation: int
    commits: int
    offsets: dict[str, int]


def trim_topics(redis: Redis, settings: Settings, topics: Topics) -> None:
    """Each call either waits, or trims to the moment last noted and notes another."""
    key, mark = f"{settings.namespace}:runtime:consumed", RecordMark.read(redis, settings.namespace)
    stored = cast("bytes | None", redis.get(key))
    noted = Consumed.model_validate_json(stored) if stored else None
    if mark and noted and noted.generation == mark.generation:
        if time.time() < noted.at + settings.topic_hours * 3600 or mark.archived < noted.commits:
            return
        topics.trim(noted.offsets)
    offsets = dict(topics.end_offsets([DEAD_LETTERS] if topics.in_redis else [DEAD_LETTERS, COMMITS]))
    offsets[DEAD_LETTERS] = max(0, offsets[DEAD_LETTERS] - _DEAD_LETTERS_HELD)
    chain = Chain.read(redis, settings.namespace)
    offsets |= {topic: chain.passed_by_all(topic) for topic in CARRIES if readers_of(topic)}
    if (mark := RecordMark.read(redis, settings.namespace)) and mark.generation:
        noted = Consumed(at=time.time(), generation=mark.generation, commits=mark.commits, offsets=offsets)
        redis.set(key, noted.model_dump_json())
