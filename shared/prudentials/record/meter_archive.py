"""On Kafka, copies the blocks of single meters into the record, and back again if the topics are lost."""

from collections.abc import Callable
from threading import Event

import orjson
import structlog
from cachetools import LRUCache

from prudentials.events.meters.blocks import Block, unpack
from prudentials.events.meters.messages import METER_PARTITIONS, STANDING
from prudentials.market_time import Day
from prudentials.record.files import written_whole
from prudentials.record.meter_blocks import BlockFolder
from prudentials.runtime.process.disks import explained
from prudentials.runtime.process.health import ARCHIVE
from prudentials.runtime.process.logs import if_defect
from prudentials.runtime.transport.kafka_topics import KafkaTopics
from prudentials.runtime.transport.meter_topics import READINGS, TABLE, Arrival, MeterTopics, TopicPlace
from prudentials.state.trims import last_trim
from prudentials.state.views import Views

_PLACES = [TopicPlace(topic, partition) for topic in (TABLE, READINGS) for partition in range(METER_PARTITIONS)]
_IDLE_SECONDS = 0.5

log = structlog.get_logger(service=ARCHIVE)


class MeterArchive:
    def __init__(self, folder: BlockFolder, kafka: KafkaTopics, views: Views, is_active: Callable[[], bool]) -> None:
        self._folder, self._kafka, self._views, self._is_active = folder, kafka, views, is_active
        self._offsets_file = folder.path / "offsets.json"  # which a backup leaves out, since its topics will be others
        self._topics: MeterTopics | None = None
        self._keys: LRUCache[Day, set[tuple[str, int]]] = LRUCache(100)
        self.error: str | None = None

    def run(self, stop: Event) -> None:
        while not stop.is_set():
            try:
                has_more = self._is_active() and self._views.meter_rounds.exist and self._copy()
                self.error = None
            except Exception as error:
                if (cause := explained(error, self._folder.path)) != self.error:
                    log.error(
                        "Failed to archive single meters, and will try again", cause=cause, exc_info=if_defect(error)
                    )
                self.error, self._topics, has_more = cause, None, False
                self._keys.clear()
            stop.wait(0 if has_more else _IDLE_SECONDS)

    def _copy(self) -> bool:
        topics = self._topics = self._topics or MeterTopics(self._kafka)
        offsets, ends = self._offsets(), topics.ends(_PLACES)
        if offsets is None or any(offsets[place] > ends[place] for place in _PLACES):
            self._fill(topics)
            offsets = topics.starts(_PLACES)
        elif offsets == ends:
            return False
        arrivals = topics.fetch(offsets)
        self._folder.put([block for arrival in arrivals for block in self._new_blocks(arrival)])
        offsets |= {arrival.place: arrival.offset + 1 for arrival in arrivals}
        with written_whole(self._offsets_file) as file:
            file.write(orjson.dumps([offsets[place] for place in _PLACES]))
        return bool(arrivals)

    def _offsets(self) -> dict[TopicPlace, int] | None:
        stored = self._offsets_file.read_bytes() if self._offsets_file.exists() else None
        return dict(zip(_PLACES, orjson.loads(stored), strict=True)) if stored else None

    def _fill(self, topics: MeterTopics) -> None:
        """Put on new topics what the record holds of the days that are still kept."""
        self._offsets_file.unlink(missing_ok=True)  # so that this starts again if it is cut short
        first = last_trim(self._views.sequencer).first_day_of_readings
        for day in (day for day in self._folder.days() if day == STANDING or day >= first):
            for path in self._folder.files(day):
                topics.store([block.whole() for block in self._folder.listed_in(path)])

    def _new_blocks(self, arrival: Arrival) -> list[Block]:
        try:
            blocks = list(unpack(arrival.payload))
        except (ValueError, TypeError):  # no service wrote it, and the workers pass over it too
            return []
        new = []
        for block in blocks:
            if block.day not in self._keys:
                self._keys[block.day] = {(each.key, each.partition) for each in self._folder.listed(block.day)}
            if (block.key, block.partition) not in (held := self._keys[block.day]):
                held.add((block.key, block.partition))
                new.append(block)
        return new
