"""What waits in the sequencer's state to enter the journal later: messages set aside, and actions yet to be decided."""

import heapq
from collections.abc import Callable

from cachetools import LRUCache

from prudentials.events import codec
from prudentials.events.actions.action import Action
from prudentials.events.inputs.readings import Readings
from prudentials.events.message import Message
from prudentials.events.topics import ACTIONS, JOURNAL
from prudentials.market_time import Instant
from prudentials.runtime.state import State, StateTable

_CACHED_CELLS = 8_000_000  # a day of the whole market's metering
_CELLS_OF_OVERHEAD = 1000


def _size(message: Message) -> int:
    return message.most_cells + _CELLS_OF_OVERHEAD


def _key(place: tuple[int, int]) -> str:
    return "{}:{}".format(*place)


def _places(table: StateTable) -> list[tuple[int, int]]:
    return sorted((int(rank), int(number)) for rank, number in (key.split(":") for key in table.fields()))


class SetAside:
    """A stored queue of messages, which gives them back by rank, and in the order of arrival within a rank."""

    def __init__(self, table: StateTable, topic: str = JOURNAL) -> None:
        self._table, self._topic = table, topic
        self._heap = _places(table)
        self._last_number = max((number for _, number in self._heap), default=0)
        self._unpacked: LRUCache[tuple[int, int], Message] = LRUCache(_CACHED_CELLS, _size)

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def first_rank(self) -> int | None:
        return self._heap[0][0] if self._heap else None

    def put(self, message: Message, rank: int = 0) -> None:
        self._last_number += 1
        heapq.heappush(self._heap, place := (rank, self._last_number))
        self._table.put_model(_key(place), message)
        if isinstance(message, Readings):
            self._unpacked[place] = message

    @property
    def first(self) -> Message:
        place = self._heap[0]
        return self._unpacked.get(place) or codec.load(self._topic, self._table.get(_key(place)) or b"")

    def keep_only(self, wanted: Callable[[Message], bool]) -> None:
        for key, stored in self._table.everything().items():
            if not wanted(codec.load(self._topic, stored)):
                self._table.delete(key)
        self._heap = _places(self._table)
        self._unpacked.clear()

    def take(self) -> Message:
        message = self.first
        self._table.delete(_key(place := heapq.heappop(self._heap)))
        self._unpacked.pop(place, None)
        return message


class Actions:
    def __init__(self, state: State) -> None:
        self._waiting, self._seen = SetAside(state.table("actions"), ACTIONS), state.table("action_ids")

    def __len__(self) -> int:
        return len(self._waiting)

    def receive(self, action: Action, now: Instant) -> None:
        if self.claim(action.id):
            self._waiting.put(action.model_copy(update={"received_at": now or None}))

    def claim(self, action_id: str) -> bool:
        """Reserve an action id, and return False if an action has had it before."""
        if self._seen.get(action_id):
            return False
        self._seen.put(action_id, b"1")
        return True

    @property
    def first(self) -> Action:
        """Return the oldest waiting action, whose `received_at` is when it arrived."""
        action = self._waiting.first
        assert isinstance(action, Action)
        return action

    def withdraw(self, action_id: str) -> list[Action]:
        """Give up the first action, if it has this id, so that it can be received again."""
        if not self or self.first.id != action_id:
            return []
        self._seen.delete(action_id)
        return [self.take()]

    def take(self) -> Action:
        action = self.first
        self._waiting.take()
        return action
