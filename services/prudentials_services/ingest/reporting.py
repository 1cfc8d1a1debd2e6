"""Reports ingest's heartbeat, and whether ingest still has files for a clock that is catching up."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from math import inf
from threading import Event

from redis import Redis, RedisError

from prudentials.errors import UnavailableError
from prudentials.events.control import Intake
from prudentials.market_time import Instant
from prudentials.runtime.process.health import INGEST, Health, attend, clear_health, write_health
from prudentials.runtime.recording import is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.loads.loads import CatchingUp
from prudentials.state.views import Views

_LOOK_SECONDS = 0.25
_REPEAT_SECONDS = 20


class Backlog:
    """Holds the time at which a source of files last found that it had published all that it could."""

    def __init__(self) -> None:
        self.clear_at = -inf  # on the monotonic clock, at the start of that look


class IntakeReplies:
    def __init__(self, backlogs: Collection[Backlog], clock: Callable[[], float] = time.monotonic) -> None:
        self._backlogs, self._clock = backlogs, clock
        self._asked: tuple[Instant | None, float] = None, -inf
        self._said: tuple[Intake | None, float] = None, -inf

    def to(self, progress: CatchingUp) -> Intake | None:
        """Return the reply that the sequencer has yet to hear, if any. A reply is repeated until it is heard."""
        now, since = self._clock(), None if progress.files_are_in else progress.since
        if since is None and progress.has_ingest:
            return None
        if since != self._asked[0]:
            self._asked = since, now
        waiting = since is not None and any(backlog.clear_at < self._asked[1] for backlog in self._backlogs)
        answer = Intake(since=since, waiting=waiting)
        if answer == self._said[0] and now < self._said[1] + _REPEAT_SECONDS:
            return None
        self._said = answer, now
        return answer


def answer(redis: Redis, settings: Settings, publisher: Publisher, backlogs: Collection[Backlog], stop: Event) -> None:
    """Reply to the sequencer until `stop` is set. This needs its own thread, since one load can take minutes."""
    answers = IntakeReplies(backlogs)
    while not stop.wait(_LOOK_SECONDS):
        with suppress(RedisError, UnavailableError):
            said = answers.to(Views(redis, settings.namespace).catch_up.get())
            if said and not is_rebuilding(redis, settings):
                publisher.publish(said)


_BEAT_SECONDS = 1


def beat(redis: Redis, settings: Settings, health: Callable[[], Health], stop: Event) -> None:
    while not stop.is_set():
        with suppress(RedisError):
            write_health(redis, settings.namespace, health())
            attend(redis, settings, INGEST)
        stop.wait(_BEAT_SECONDS)
    with suppress(RedisError):
        clear_health(redis, settings.namespace, INGEST)
