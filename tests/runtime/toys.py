"""Services that only count and pass on, so that a test sees the runtime and no rule.

`python -m tests.runtime.toys NAME` runs one as a process, with settings from the environment.
"""

import sys
import time
from contextlib import ExitStack
from threading import Event

from prudentials.errors import RefusedError
from prudentials.events.control import Void
from prudentials.runtime.runner import Runner
from prudentials.runtime.scheduler import InProcessScheduler
from prudentials.runtime.service import Service
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.transport.connections import open_inbox, open_redis, open_topics


def note(text):
    return Void(id=str(text), load="load", reason="why", by="test")


class Tally(Service):
    """Lists what it handles. Applying a message twice, or out of turn, shows in the list."""

    def __init__(self, state):
        self.seen = state.table("seen")
        self.count = len(self.seen.fields())

    def handle(self, message):
        name = message.id if isinstance(message, Void) else message.type
        if name == "refuse me":
            raise RefusedError("It asked to be refused.")
        self.seen.put(f"{self.count:08}", name.encode())
        self.count += 1
        return self.forward(name)

    def forward(self, name):
        return []


class Relay(Tally):
    def forward(self, name):
        return [note(name)]


class SlowRelay(Relay):
    def forward(self, name):
        time.sleep(0.004)
        return super().forward(name)


def seen_by(redis, namespace, service):
    return [name.decode() for name in State(redis, namespace, service).table("seen").everything().values()]


def eventually(look, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.01)
    return found


def _serve(name):
    settings = Settings()
    with ExitStack() as stack:
        redis = stack.enter_context(open_redis(settings.redis_url))
        topics = stack.enter_context(open_topics(redis, settings))
        inbox = stack.enter_context(open_inbox(redis, settings, topics, name))
        runner = Runner(name, SlowRelay, redis, settings.namespace, topics, inbox)
        InProcessScheduler([runner], redis, settings.namespace).run(Event())


if __name__ == "__main__":
    _serve(sys.argv[1])
