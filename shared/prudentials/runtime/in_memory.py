"""The loop that runs services in memory and commits nothing: for previews, rebuilds and questions about the past."""

from collections.abc import Callable, Iterable, Mapping

from prudentials.errors import RefusedError
from prudentials.events.message import Message
from prudentials.events.topics import CHAIN, readers_of
from prudentials.runtime.service import Service, TopicLag

_NO_LAG = TopicLag()


class InMemoryChain:
    """Hands each message that a service sends straight to those of its services that read the topic."""

    def __init__(
        self,
        services: Mapping[str, Service],
        on_sent: Callable[[Message], None] = lambda message: None,
        on_refused: Callable[[Message, RefusedError], None] | None = None,
    ) -> None:
        """`services` are by name, upstream first. Without `on_refused`, a service's refusal is raised."""
        self.services, self._on_sent, self._on_refused = services, on_sent, on_refused

    def publish(self, topic: str, message: Message) -> None:
        for name in readers_of(topic):
            if name in self.services:
                self.give(name, message)

    def give(self, name: str, message: Message) -> None:
        try:
            sent = list(self.services[name].take(message))
        except RefusedError as refusal:
            if not self._on_refused:
                raise
            self._on_refused(message, refusal)
        else:
            self.pass_on(name, sent)

    def pass_on(self, sender: str, messages: Iterable[Message]) -> None:
        if topic := CHAIN[sender].writes:
            for message in messages:
                self._on_sent(message)
                self.publish(topic, message)

    def run_until_idle(self, flow: TopicLag = _NO_LAG) -> None:
        for name, service in self.services.items():
            while (sent := list(service.end_batch(flow))) or service.busy:
                self.pass_on(name, sent)
