"""What a service is: a function from its state and some messages to changes of state and messages out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from prudentials.events.control import Trim
from prudentials.events.message import Message
from prudentials.events.topics import PASSED_ON
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.state import State


@dataclass(frozen=True)
class TopicLag:
    """Says how the topics around a service stand at the end of a batch."""

    drained: bool = True  # nothing more is waiting on its input topics
    backlog: int = 0  # messages sent down the chain from here that have not yet been handled
    behind: frozenset[str] = frozenset()  # the services that they have yet to reach, or to be handled by


class WaitingInputError(Exception):
    """A service has failed on an input that was waiting in its state. `Service.withdraw` knows it by `key`."""

    def __init__(self, key: str, defect: Exception) -> None:
        super().__init__(f"{type(defect).__name__}: {defect}")
        self.key = key


@contextmanager
def blaming(key: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if if_defect(error):
            raise WaitingInputError(key, error) from error
        raise


class Service(ABC):
    """A service may cache what it reads from its state, since after any failure the runtime builds a new one."""

    @abstractmethod
    def handle(self, message: Message) -> Iterable[Message]:
        """Apply one message. To make it a dead letter, raise `RefusedError` before changing anything."""

    def take(self, message: Message) -> Iterable[Message]:
        """Handle a message for the runtime, unless it is one that every service passes on."""
        if not isinstance(message, PASSED_ON):
            return self.handle(message)
        if isinstance(message, Trim):
            self.trim(message)
        return [message]

    def trim(self, trim: Trim) -> None:  # noqa: B027
        """Let go of what is old. Whatever a person may one day ask to see is retired, and not deleted."""

    def suspects(self) -> Sequence[Message]:
        """List, oldest first, the earlier messages that the service could set aside if they now made it fail."""
        return ()

    def set_aside(self, suspect: Message) -> Iterable[Message]:
        """Undo the taking of a suspect, or of some of its rows. Taking the suspect again must bring it back."""
        return ()

    def withdraw(self, key: str) -> Sequence[Message]:
        """Give up the waiting inputs that `blaming` named, as if they had never come, and return them."""
        return ()

    def end_batch(self, flow: TopicLag) -> Iterable[Message]:
        """Send whatever is due. This is called after each batch, before the commit, and often when idle."""
        return ()

    def committed(self) -> None:  # noqa: B027
        """Hear that everything handled so far is stored, so that anyone who is told of it can read it."""

    @property
    def busy(self) -> bool:
        """Say whether work is left, so that `end_batch` is called again without waiting for input."""
        return False

    @property
    def has_chores(self) -> bool:
        """Say whether the service could use idle moments, so that `end_batch` is called more often."""
        return False


ServiceFactory = Callable[[State], Service]
