"""A worker of the aggregator on Kafka. Its topic holds only the rounds that have not been totalled."""

import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from redis import Redis

from prudentials.events.meters.messages import Round
from prudentials.runtime.partition_worker import PartitionWorker
from prudentials.runtime.process.partitions import AGGREGATOR
from prudentials.runtime.transport.meter_topics import SUBTOTALS, Arrival, MeterTopics, TopicPlace
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.views import Views
from prudentials_services.aggregator.totalling import Totalling, folder_of, keep, round_number

_READ_AGAIN_SECONDS = 300  # of waiting in a round, in case the disk has lost what came


class AggregatorWorker(PartitionWorker):
    SERVICE, READS = AGGREGATOR, (SUBTOTALS,)

    def __init__(self, redis: Redis, namespace: str, topics: MeterTopics, folder: Path) -> None:
        super().__init__(redis, namespace, topics, lambda: self._views.meter_rounds.progress().open)
        self._views, self._path = Views(redis, namespace), folder
        self._first_offsets: dict[int, dict[int, int]] = defaultdict(dict)  # by partition and round
        self._looked_at: dict[int, tuple[str, int, float]] = {}  # the round and position when it was last not ready

    def stored_to(self, place: TopicPlace) -> int:
        return 0

    def take(self, arrivals: Sequence[Arrival]) -> None:
        blocks = [(arrival.offset, block) for arrival in arrivals for block in self.blocks_in(arrival)]
        keep(self._path, [block for _, block in blocks])
        for offset, block in blocks:
            self._first_offsets[block.partition].setdefault(round_number(block.key), offset)

    def do_round(self, partition: int, opened: Round) -> bool:
        place = TopicPlace(SUBTOTALS, partition)
        position, looked = self._inbox.position(place), self._looked_at.get(partition)
        if looked and looked[:2] == (opened.id, position):
            if time.monotonic() > looked[2] + _READ_AGAIN_SECONDS:
                del self._looked_at[partition]
                self._inbox.go_back([place])
            return False
        totalling = Totalling(partition, folder_of(self._path, partition), opened)
        if not totalling.is_ready:
            self._looked_at[partition] = opened.id, position, time.monotonic()
            return False
        totalling.run(self._views.meter_rounds.facts_for(opened), Publisher(self._topics.kafka).publish)
        later = {number: at for number, at in self._first_offsets[partition].items() if number > opened.number}
        self._topics.trim(place, min([position, *later.values()]))
        self._first_offsets[partition] = later
        return True
