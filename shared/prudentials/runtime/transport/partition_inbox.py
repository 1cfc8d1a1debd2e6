"""A Faust worker that shares partitioned topics with the other workers of its service.

Faust and Kafka decide who has which partition. As for the chain, offsets are checked here and never taken on trust:
whatever Faust drops in a rebalance is fetched from the broker.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import faust
from faust.types import TP

from prudentials.runtime.transport.faust_inbox import FaustConsumer
from prudentials.runtime.transport.meter_topics import Arrival, MeterTopics, TopicPlace

_HELD_BYTES, _READ_BYTES = 32 * 2**20, 4 * 2**20
_QUIET_SECONDS = 3


class PartitionInbox(FaustConsumer):
    POLL_RECORDS = 16

    def __init__(
        self, service: str, topics: MeterTopics, reads: Sequence[str], stored: Callable[[TopicPlace], int]
    ) -> None:
        """`stored` gives the offset up to which this worker already holds a partition's messages."""
        super().__init__(service, topics.kafka, {topic: topics.names[topic] for topic in reads})
        self._meter_topics, self._stored = topics, stored
        self._positions: dict[TopicPlace, int] = {}
        self._ends: dict[TopicPlace, int] = {}
        self._waiting: deque[Arrival] = deque()
        self._missed: set[TopicPlace] = set()
        self._heard_at = time.monotonic()

    # In the service's threads.

    @property
    def partitions(self) -> list[int]:
        return sorted({place.partition for place in self._positions.copy()})

    def position(self, place: TopicPlace) -> int:
        return self._positions.get(place, 0)

    def lags(self) -> dict[int, int]:
        """Ask the broker how many messages are waiting in each of this worker's partitions."""
        self._ends = self._meter_topics.ends(positions := self._positions.copy())
        lags = dict.fromkeys(sorted(place.partition for place in positions), 0)
        for place, position in positions.items():
            lags[place.partition] += max(0, self._ends[place] - position)
        return lags

    def read(self, wait_seconds: float) -> list[Arrival]:
        """Return some messages. Those of one partition come in order, and none is left out."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._missed, wait_seconds)
            arrivals = self._in_sequence()
            if not arrivals and time.monotonic() - self._heard_at > _QUIET_SECONDS:
                self._missed |= {place for place, at in self._positions.items() if at < self._ends.get(place, 0)}
            offsets = {place: self._positions[place] for place in self._missed}
        self._loop.call_soon_threadsafe(self._room.set)
        arrivals += self._fetch(offsets) if offsets else ()
        if arrivals or offsets:
            self._heard_at = time.monotonic()
        return arrivals

    def _in_sequence(self) -> list[Arrival]:
        arrivals, size = list[Arrival](), 0
        while self._waiting and size < _READ_BYTES:
            arrival = self._waiting.popleft()
            if arrival.offset == (position := self._positions.get(arrival.place)):
                self._positions[arrival.place] = position + 1
                self._missed.discard(arrival.place)
                arrivals.append(arrival)
                size += len(arrival.payload)
            elif position is not None and arrival.offset > position:
                self._missed.add(arrival.place)
        return arrivals

    def _fetch(self, offsets: dict[TopicPlace, int]) -> list[Arrival]:
        found = self._meter_topics.fetch(offsets)
        starts, ends = self._meter_topics.starts(offsets), self._meter_topics.ends(offsets)
        reached = {**offsets, **{each.place: each.offset + 1 for each in found}}
        with self._changed:
            unmoved = [place for place, offset in offsets.items() if self._positions.get(place) == offset]
            self._positions |= {place: max(reached[place], starts[place]) for place in unmoved}
            self._missed -= {place for place in unmoved if self._positions[place] >= ends[place]}
        return [each for each in found if each.place in unmoved]

    def go_back(self, places: Iterable[TopicPlace] | None = None) -> None:
        """Read these partitions again from their start, or else every partition from what is stored."""
        offsets = (
            self._resumed(list(self._positions.copy())) if places is None else self._meter_topics.starts([*places])
        )
        with self._changed:
            self._missed |= (kept := offsets.keys() & self._positions.keys())
            self._positions |= {place: offsets[place] for place in kept}

    def _resumed(self, places: list[TopicPlace]) -> dict[TopicPlace, int]:
        """An offset beyond the end is from topics that have since been made again."""
        starts, ends = self._meter_topics.starts(places), self._meter_topics.ends(places)
        stored = {place: self._stored(place) for place in places}
        return {place: at if starts[place] <= at <= ends[place] else starts[place] for place, at in stored.items()}

    # In Faust's thread.

    async def _hold(self, topic: str, stream: faust.Stream[bytes]) -> None:
        async for event in stream.events():
            message: Any = event.message
            with self._changed:
                self._waiting.append(
                    Arrival(TopicPlace(topic, message.partition), message.offset, message.value or b"")
                )
                self._changed.notify()

    def _is_full(self) -> bool:
        with self._changed:
            return sum(len(arrival.payload) for arrival in self._waiting) >= _HELD_BYTES

    async def _resume_at(self, assigned: set[TP]) -> dict[TP, int]:
        topic_of = {name: topic for topic, name in self._names.items()}
        places = {TopicPlace(topic_of[each.topic], each.partition): each for each in assigned}
        offsets = await asyncio.to_thread(self._resumed, list(places))
        with self._changed:
            self._positions, self._missed, self._heard_at = offsets, set(), time.monotonic()
            self._waiting.clear()
        self._room.set()
        return {partition: offsets[place] for place, partition in places.items()}

    def _revoked(self) -> None:
        with self._changed:
            self._positions, self._missed = {}, set()
            self._waiting.clear()
        self._room.set()
