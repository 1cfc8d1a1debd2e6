"""Messages set aside in the sequencer's state, to enter the journal later."""

import heapq
from collections.abc import Callable

from prudentials.events import codec
from prudentials.events.message import Message
from prudentials.events.topics import JOURNAL
from prudentials.runtime.state import StateTable


def _places(table: StateTable) -> list[tuple[int, int]]:
    return sorted((int(rank), int(number)) for rank, number in (key.split(":") for key in table.fields()))


class SetAside:
    """A stored queue of messages, which gives them back by rank, and in the order of arrival within a rank."""

    def __init__(self, table: StateTable, topic: str = JOURNAL) -> None:
        self._table, self._topic = table, topic
        self._heap = _places(table)
        self._last_number = max((number for _, number in self._heap), default=0)

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def first_rank(self) -> int | None:
        return self._heap[0][0] if self._heap else None

    def put(self, message: Message, rank: int = 0) -> None:
        self._last_number += 1
        heapq.heappush(self._heap, (rank, self._last_number))
        self._table.put_model(f"{rank}:{self._last_number}", message)

    @property
    def first(self) -> Message:
        return codec.load(self._topic, self._table.get("{}:{}".format(*self._heap[0])) or b"")

    def keep_only(self, wanted: Callable[[Message], bool]) -> None:
        for key, stored in self._table.everything().items():
            if not wanted(codec.load(self._topic, stored)):
                self._table.delete(key)
        self._heap = _places(self._table)

    def take(self) -> Message:
        message = self.first
        self._table.delete("{}:{}".format(*heapq.heappop(self._heap)))
        return message
