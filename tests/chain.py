"""The real services in one process, with no Redis and no broker. Every message crosses the codec, as on a topic.

chain = Chain().replay(messages, until="2022-06-14 18:00")      # or Chain().replay_paths([folder])
chain.position("ACME").outstandings, chain.call_notices, chain.reviews, chain.problems

chain = Chain(now="2025-03-03 12:00")                           # live, on a wall clock that the test moves
chain.load(history); chain.wait_until("2025-03-03 12:05"); chain.send(prices)
"""

import time
from collections import defaultdict
from importlib import import_module

from prudentials.events import codec
from prudentials.events.control import Barrier, Problem, Tick
from prudentials.events.inputs.readings import Readings
from prudentials.events.topics import (
    CHAIN,
    JOURNAL,
    MARKET_TOPICS,
    NOTICES,
    PUBLIC_TOPICS,
    public_topic_for,
)
from prudentials.market_time import instant
from prudentials.rules.plausibility.survey import Surveyor
from prudentials.runtime.batch import assembled
from prudentials.runtime.in_memory import InMemoryChain
from prudentials.runtime.service import TopicLag
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.loads.loads import StoredLoads
from prudentials.state.loads.problems import problem_table
from prudentials.state.views import Views

SERVICES = ("sequencer", "estimator", "ledger", "calls", "reviews")


def _time(value):
    return instant(value) if isinstance(value, str) else value


class Chain(InMemoryChain):
    def __init__(self, services=SERVICES, *, now=None, **settings):
        """With `now` it runs live. `services` may stop short, such as ("sequencer", "estimator")."""
        self.now = _time(now)
        self.settings = Settings(replay=now is None, **settings)
        self.states = {name: State() for name in CHAIN if name in services}
        for state in self.states.values():
            state.beside = self.states
        self.topics = defaultdict(list)  # every message written, by topic
        self.refused = []  # (message, reason) for each that would have been a dead letter
        self._batches, self._parts = 0, State()
        super().__init__({}, on_refused=lambda message, refusal: self.refused.append((message, str(refusal))))
        self.restart()

    def restart(self):
        """Build every service again from its state, so that nothing cached survives."""
        self.services = {name: self._build(name) for name in self.states}
        return self

    def _build(self, name):
        kind = getattr(import_module(f"prudentials_services.{name}.service"), name.title())
        if name == "sequencer":
            return kind(self.states[name], self.settings, lambda: self.now or time.time())
        return kind(self.states[name])

    def send(self, *messages, flow=TopicLag()):  # noqa: B008
        """Publish messages on their public topics, with no barriers, and run until nothing is left to do."""
        for message in messages:
            self.publish(public_topic_for(message), message)
        self.run_until_idle(flow)
        return self

    def load(self, messages, until=None, sender=None):
        """Publish messages as one batch, between barriers."""
        self._batches += 1
        begin, end = (
            [
                Barrier(batch=str(self._batches), topic=topic, edge=edge, until=_time(until), sender=sender)
                for topic in MARKET_TOPICS
            ]
            for edge in ("begin", "end")
        )
        messages, surveyor = list(messages), Surveyor()
        for block in (message for message in messages if isinstance(message, Readings)):
            surveyor.add(block)
        return self.send(*begin, *surveyor.messages(str(self._batches), _time(until)), *messages, *end)

    replay = load  # a later call carries on from where the last one stopped

    def replay_paths(self, paths, until=None):
        from prudentials.formats.loading import read_paths

        with read_paths(list(paths)) as batch:
            return self.load([codec.decode(topic, payload) for topic, payload in batch.payloads()], until)

    def act(self, action):
        """Send an officer's action, and give its outcome."""
        return self.send(action).audit.outcome(action.id)

    @property
    def audit(self):
        return Views.over(self.states).audit

    def wait_until(self, now):
        self.now = _time(now)
        return self.send()

    def publish(self, topic, message):
        for payload in codec.encode(message, between_services=topic not in PUBLIC_TOPICS):
            if not (decoded := assembled(self._parts, topic, codec.decode(topic, payload))):
                continue
            self.topics[topic].append(decoded)
            super().publish(topic, decoded)

    @property
    def journal(self):
        return self.topics[JOURNAL]

    @property
    def ticks(self):
        return [message for message in self.journal if isinstance(message, Tick)]

    @property
    def loads(self):
        return StoredLoads(self.states["sequencer"]).every()

    @property
    def positions(self):
        """By company id."""
        return {row.company_id: row for row in StoredPositions(self.states["ledger"]).snapshot().positions}

    def position(self, company_id):
        return self.positions[company_id]

    def _subjects(self, kind):
        latest = {notice.subject.id: notice.subject for notice in self.topics[NOTICES] if notice.type == "notice"}
        return [subject for subject in latest.values() if subject.kind == kind]

    @property
    def call_notices(self):
        """Each as it stands now, oldest first."""
        return self._subjects("call_notice")

    @property
    def reviews(self):
        return self._subjects("review")

    @property
    def alarms(self):
        return self._subjects("alarm")

    @property
    def problems(self):
        return [problem for state in self.states.values() for problem in problem_table(state).models(Problem)]
