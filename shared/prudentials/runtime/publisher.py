"""Publishing to the public topics."""

from collections.abc import Iterable

from prudentials.events.codec import encode
from prudentials.events.message import Message
from prudentials.events.topics import public_topic_for
from prudentials.runtime.transport import Outgoing, Topics


class Publisher:
    """Any thread may use it. Each call keeps its messages' order within a topic, and returns once they are stored."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics

    def publish(self, *messages: Message) -> None:
        self.send((public_topic_for(message), payload) for message in messages for payload in encode(message))

    def send(self, payloads: Iterable[tuple[str, bytes]]) -> None:
        """Messages that are already encoded, each with its topic."""
        self._topics.send(Outgoing(topic, payload) for topic, payload in payloads)
