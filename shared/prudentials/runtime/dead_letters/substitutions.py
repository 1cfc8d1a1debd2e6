"""What a service took in place of a message that it read, because of a quarantine or a decision on one.

A rebuild runs the estimator and the ledger over the journal again. Their substitutions are therefore recorded with
their commits, so that a rebuild leaves out what they left out, even under a release that would no longer fail on it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from prudentials.events import codec
from prudentials.events.message import Message
from prudentials.runtime.transport.topics import Outgoing

# A commit lists each substitution among its messages, under these names. They are not topics, and nothing is sent.
_REPLACED, _SET_ASIDE, _TAKEN = LABELS = "replaced", "set-aside", "taken"


@dataclass(frozen=True)
class ReplacedMessage:
    replaced: Message
    taken: list[Message] = field(default_factory=list)
    set_aside: list[Message] = field(default_factory=list)  # taken earlier, and withdrawn before `taken`

    def for_the_record(self) -> Iterator[Outgoing]:
        for label, messages in ((_REPLACED, [self.replaced]), (_SET_ASIDE, self.set_aside), (_TAKEN, self.taken)):
            yield from (Outgoing(label, message.to_json()) for message in messages)


def substitutions_in(messages: Iterable[tuple[str, bytes]], topic: str) -> Sequence[ReplacedMessage]:
    """Read the substitutions in one commit of a service that reads this topic."""
    found: list[ReplacedMessage] = []
    for label, payload in messages:
        if label == _REPLACED:
            found.append(ReplacedMessage(codec.load(topic, payload)))
        elif label in LABELS:
            (found[-1].taken if label == _TAKEN else found[-1].set_aside).append(codec.load(topic, payload))
    return found
