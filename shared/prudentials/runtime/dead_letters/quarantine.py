"""Finding the least that a failing service must leave out in order to go on.

The search tries the failed step again with parts left out, on state that is never committed. It blames rows of the
message at hand if it can. A tick cannot be left out, so for one it blames rows that the service took earlier.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from prudentials.events.control import Tick
from prudentials.events.dead_letters import LetterDecision
from prudentials.events.message import Message
from prudentials.events.positions.published import Positions

# One bad row among a million takes about forty. Once they are spent, what is still in doubt is left out.
_MOST_TRIALS = 100


@dataclass(frozen=True)
class Quarantine:
    reason: str
    kept: list[Message] = field(default_factory=list)  # of the message at hand
    left_out: list[Message] = field(default_factory=list)  # the rest of it
    set_aside: list[Message] = field(default_factory=list)  # of what was taken earlier


Trial = Callable[[Quarantine], bool]


def find_quarantine(
    reason: str, message: Message | None, suspects: Callable[[], Sequence[Message]], works: Trial
) -> Quarantine | None:
    """Return None if the step works as it is, or if nothing that may be left out would let it."""
    whole = [message] if message else []
    if works(Quarantine(reason, whole)):
        return None
    if message and not isinstance(message, Tick) and works(Quarantine(reason, left_out=whole)):
        kept, left_out = _narrow(whole, lambda kept, left_out: works(Quarantine(reason, kept, left_out)))
        if kept or not isinstance(message, Positions):  # or nobody would be assessed
            return Quarantine(reason, kept, left_out)
    if isinstance(message, LetterDecision):
        return None
    for latest in _ever_more_of(suspects()):
        if works(Quarantine(reason, whole, set_aside=latest)):
            _, guilty = _narrow(latest, lambda _, aside: works(Quarantine(reason, whole, set_aside=aside)))
            return Quarantine(reason, whole, set_aside=guilty)
    return None


def _ever_more_of(suspects: Sequence[Message]) -> Iterator[list[Message]]:
    """Yield the last suspect, then the last two, four and so on, since what came last is the likeliest cause.

    >>> list(_ever_more_of("abc")), list(_ever_more_of(""))
    ([['c'], ['b', 'c'], ['a', 'b', 'c']], [])
    """
    for power in range((len(suspects) - 1).bit_length() + 1 if suspects else 0):
        yield list(suspects[-(2**power) :])


def _narrow(
    doubtful: list[Message], works: Callable[[list[Message], list[Message]], bool]
) -> tuple[list[Message], list[Message]]:
    """Sort into what can be kept and what must be left out. The step is known to work with all of it left out."""
    kept: list[Message] = []
    left_out: list[Message] = []
    groups = [doubtful]
    for _ in range(_MOST_TRIALS):
        if not groups:
            break
        group, *groups = groups
        if works(kept + group, left_out + [message for later in groups for message in later]):
            kept += group
        elif halves := _halves(group):
            groups = halves + groups
        else:
            left_out += group
    return kept, left_out + [message for group in groups for message in group]


def _halves(group: list[Message]) -> list[list[Message]]:
    middle = len(group) // 2
    return [group[:middle], group[middle:]] if middle else [[half] for half in group[0].halves()]
