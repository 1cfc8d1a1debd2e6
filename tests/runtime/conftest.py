from contextlib import ExitStack

import pytest

from prudentials.runtime.process.threads import in_threads
from prudentials.runtime.runner import Runner
from prudentials.runtime.scheduler import InProcessScheduler
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_inbox, open_redis, open_topics
from prudentials.runtime.transport.streams import Streams
from prudentials.runtime.transport.topics import Publisher
from tests.runtime.toys import eventually, seen_by


class Rig:
    """A namespace on real servers, in which a test starts the services that it wants."""

    def __init__(self, settings, stack):
        self.settings, self.namespace, self.stack = settings, settings.namespace, stack
        self.redis = stack.enter_context(open_redis(settings.redis_url))
        self.topics = stack.enter_context(open_topics(self.redis, settings))
        self.publish = Publisher(self.topics).publish

    def runner(self, name, factory, topics=None, stack=None, **how):
        inbox = (stack or self.stack).enter_context(open_inbox(self.redis, self.settings, self.topics, name))
        return Runner(name, factory, self.redis, self.namespace, topics or self.topics, inbox, **how)

    def start(self, name, factory, topics=None, stack=None, **how):
        runner = self.runner(name, factory, topics, stack, **how)
        (stack or self.stack).enter_context(
            in_threads({name: InProcessScheduler([runner], self.redis, self.namespace).run})
        )
        return runner

    def seen(self, service, at_least=0):
        eventually(lambda: len(seen_by(self.redis, self.namespace, service)) >= at_least)
        return seen_by(self.redis, self.namespace, service)

    def on_topic(self, topic, count):
        """Its first records, read without a service."""
        eventually(lambda: self.topics.end_offsets([topic])[topic] >= count)
        if isinstance(self.topics, Streams):
            return self.topics.read({topic: 0}, 0)
        return self.topics.fetch(topic, 0)


def _rig(redis_url, namespace, kafka=None):
    with ExitStack() as stack:
        yield Rig(Settings(redis_url=redis_url, namespace=namespace, kafka=kafka), stack)


@pytest.fixture(params=["streams", "kafka"])
def rig(request, redis_url, namespace):
    yield from _rig(redis_url, namespace, request.getfixturevalue("kafka") if request.param == "kafka" else None)


@pytest.fixture
def streams_rig(redis_url, namespace):
    yield from _rig(redis_url, namespace)


@pytest.fixture
def kafka_rig(redis_url, namespace, kafka):
    yield from _rig(redis_url, namespace, kafka)
