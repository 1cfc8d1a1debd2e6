"""A worker of the meters service on Kafka. It reads chunks of NEM12, keeps its partitions' blocks, and sums them."""

import time
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from pydantic import Field, ValidationError
from redis import Redis

from prudentials.events.fields import Model
from prudentials.events.meters.blocks import Block
from prudentials.events.meters.messages import Round
from prudentials.formats.meters.chunks import Chunk, ChunkSummary, read_chunk
from prudentials.market_time import Day
from prudentials.record.files import written_whole
from prudentials.record.meter_blocks import BlockFolder, MissingBlocksError
from prudentials.runtime.partition_worker import PartitionWorker
from prudentials.runtime.process.partitions import METERS
from prudentials.runtime.recording import generation_of
from prudentials.runtime.transport.meter_topics import (
    FILES,
    READINGS,
    SUBTOTALS,
    TABLE,
    Arrival,
    MeterTopics,
    TopicPlace,
)
from prudentials.state.meters.questions import MeterQuestions, tell
from prudentials.state.views import Views
from prudentials_services.meters.answers import answer
from prudentials_services.meters.partition import Partition
from prudentials_services.meters.summing import Summing

_LOOK_AGAIN_SECONDS = 0.5


class _Kept(Model):
    """Says how much of its topics one partition's folder holds."""

    offsets: dict[str, int] = Field({}, description="By topic.")
    first_offsets: dict[Day, int] = Field({}, description="Of each day's readings.")
    generation: str = Field("", description="Of Redis, whose rebuild may have come with new topics.")


class MetersWorker(PartitionWorker):
    SERVICE, READS = METERS, (FILES, READINGS, TABLE)

    def __init__(self, redis: Redis, namespace: str, topics: MeterTopics, folder: Path) -> None:
        super().__init__(redis, namespace, topics, lambda: self._views.meter_rounds.progress().open)
        self._views, self._path = Views(redis, namespace), folder
        self._read_again_for: dict[int, str] = {}  # a round, by partition
        self._look_again_at: dict[int, float] = defaultdict(float)

    def _folder(self, partition: int) -> BlockFolder:
        return BlockFolder(self._path / f"meters-{partition:02}", is_a_copy=True)

    def _stored(self, partition: int) -> _Kept:
        try:
            return _Kept.model_validate_json((self._folder(partition).path / "offsets.json").read_bytes())
        except (FileNotFoundError, ValidationError):
            return _Kept()

    def _kept(self, partition: int) -> _Kept:
        kept = self._stored(partition)
        if kept.generation == (generation := generation_of(self._redis, self._namespace).decode()):
            return kept
        # Offsets in the old topics must not decide how far the new ones are trimmed.
        return _Kept(offsets=kept.offsets, first_offsets=dict.fromkeys(kept.first_offsets, 0), generation=generation)

    def _note_kept(self, partition: int, kept: _Kept) -> None:
        with written_whole(self._folder(partition).path / "offsets.json", synced=False) as file:
            file.write(kept.to_json())

    def stored_to(self, place: TopicPlace) -> int:
        """A chunk is trimmed from its topic once it has been read, so that topic is always read from its start."""
        return self._stored(place.partition).offsets.get(place.topic, 0)

    def take(self, arrivals: Sequence[Arrival]) -> None:
        by_place: dict[TopicPlace, list[Arrival]] = defaultdict(list)
        for arrival in arrivals:
            by_place[arrival.place].append(arrival)
        for place, own in by_place.items():
            if place.topic == FILES:
                for block in (block for arrival in own for block in self.blocks_in(arrival)):
                    tell(self._redis, self._namespace, block.key, self._read(block))
                self._topics.trim(place, own[-1].offset + 1)
            else:
                self._keep(place, own)

    def _read(self, block: Block) -> ChunkSummary:
        try:
            summary, blocks = read_chunk(Chunk.in_block(block))
        except Exception as error:  # it must not stop the chunks behind it
            self._log.error("Could not read a chunk of NEM12", exc_info=error)
            return ChunkSummary(
                refusal=f"A file could not be read ({type(error).__name__}: {error}). Report this defect."
            )
        self._topics.store(blocks)
        return summary

    def _keep(self, place: TopicPlace, arrivals: list[Arrival]) -> None:
        blocks = [(arrival.offset, block) for arrival in arrivals for block in self.blocks_in(arrival)]
        self._folder(place.partition).put([block for _, block in blocks])
        kept = self._kept(place.partition)
        firsts = dict(kept.first_offsets)
        for offset, block in blocks if place.topic == READINGS else ():
            firsts[block.day] = min(offset, firsts.get(block.day, offset))
        offsets = kept.offsets | {place.topic: arrivals[-1].offset + 1}
        self._note_kept(place.partition, kept.model_copy(update={"offsets": offsets, "first_offsets": firsts}))

    def do_chores(self) -> None:
        facts = cache(self._views.meter_rounds.facts_as_summed)
        MeterQuestions(self._redis, self._namespace).answer(
            self._inbox.partitions,
            lambda number, question: answer(Partition(number, self._folder(number), facts(), self._views), question),
        )

    def do_round(self, partition: int, opened: Round) -> bool:
        if time.monotonic() < self._look_again_at[partition]:
            return False
        own = Partition(partition, self._folder(partition), self._views.meter_rounds.facts_for(opened), self._views)
        try:
            own.check_holds(opened.days)
            Summing(own, opened, partial(self._topics.send, SUBTOTALS)).run()
        except MissingBlocksError:
            if not self._await_blocks(partition, opened):
                raise
            return False
        self._trim(partition, opened)
        return True

    def _await_blocks(self, partition: int, opened: Round) -> bool:
        """Wait for missing blocks to be read, or else read the topics once more. Return False if that did not help."""
        self._look_again_at[partition] = time.monotonic() + _LOOK_AGAIN_SECONDS
        places = [TopicPlace(topic, partition) for topic in (READINGS, TABLE)]
        if any(self._inbox.position(place) < end for place, end in self._topics.ends(places).items()):
            return True
        is_first_try = self._read_again_for.get(partition) != opened.id
        if is_first_try:
            self._inbox.go_back(places)
        self._read_again_for[partition] = opened.id
        return is_first_try

    def _trim(self, partition: int, opened: Round) -> None:
        """Let go of the days that are no longer kept, here and on the topic."""
        kept = self._kept(partition)
        if min(kept.first_offsets, default=opened.first_day) >= opened.first_day:
            return
        firsts = {day: offset for day, offset in kept.first_offsets.items() if day >= opened.first_day}
        self._topics.trim(TopicPlace(READINGS, partition), min(firsts.values(), default=kept.offsets[READINGS]))
        self._folder(partition).drop_before(opened.first_day)
        self._note_kept(partition, kept.model_copy(update={"first_offsets": firsts}))
