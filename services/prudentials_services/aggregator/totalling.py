"""One partition's part in a round: once every partition of the meters has spoken, the totals of its points.

Its disk holds the latest subtotals of each point, day and partition. If it finds that it has missed a round, it says
that it lacks the day, and the next round sums that day afresh. So the disk is only a shortcut.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from prudentials.arrays import Flags, Ints
from prudentials.events.fields import Model
from prudentials.events.inputs.readings import MAX_BLOCK_CELLS, MeterTotals
from prudentials.events.message import Message
from prudentials.events.meters import messages
from prudentials.events.meters.blocks import Block, Ids, Records, decode, id_array, records
from prudentials.events.meters.messages import METER_PARTITIONS, STANDING, Remark, Round, SubtotalsSent, remark
from prudentials.market_time import MINUTE, SLOT, Day, date_of, midnight
from prudentials.record.meter_blocks import BlockFolder, MissingBlocksError, StoredBlock
from prudentials.rules.meters.membership import first_times, is_among
from prudentials.rules.meters.slots import SLOTS
from prudentials.rules.meters.subtotals import Measure, grouped
from prudentials.rules.meters.totals import SummedMeters, totals
from prudentials.state.meters.facts import MeterFacts
from prudentials.wording import count_of

_BASE = "base"
_POINTS_IN_A_BLOCK = MAX_BLOCK_CELLS // SLOTS
_POINTS_IN_A_COUNT, _MOST_PROVIDERS = 100, 20


def folder_of(path: Path, partition: int) -> BlockFolder:
    return BlockFolder(path / f"aggregator-{partition}", is_a_copy=True)


def keep(path: Path, blocks: Sequence[Block]) -> None:
    """Put subtotals in their partitions' folders."""
    for partition in {block.partition for block in blocks}:
        folder_of(path, partition).put([block for block in blocks if block.partition == partition])


def round_number(key: str) -> int:
    return int(key.partition("/")[0])


class _Base(Model):
    """Names the round that last summed a day, and the blocks that its totals rest on."""

    round: str
    keys: frozenset[str]


class _Key(NamedTuple):
    number: int
    round: str
    sender: int

    @classmethod
    def of(cls, block: StoredBlock) -> "_Key":
        number, round_id, sender, _ = block.key.split("/")
        return cls(int(number), round_id, int(sender))


class _Latest:
    """This holds, of one day's blocks, the rows that no later round has replaced."""

    def __init__(self, blocks: list[StoredBlock]) -> None:
        self.keys: set[str] = set()
        self.sums: list[tuple[StoredBlock, Records, Flags]] = []
        self._covered = [records(point=id_array([]), start=0)]
        self._counts = [records(point=id_array([]), provider=b"", expected=0, received=0)]
        self.touched: dict[str, list[Ids]] = defaultdict(list)  # by round
        by_key: dict[_Key, list[StoredBlock]] = defaultdict(list)
        for block in blocks:
            by_key[_Key.of(block)].append(block)
        later: dict[int, Ids] = defaultdict(lambda: id_array([]))
        for key in sorted(by_key, reverse=True):
            covered = [self._take(block, key, later[key.sender]) for block in by_key[key]]
            later[key.sender] = np.concatenate([later[key.sender], *covered])

    def _take(self, block: StoredBlock, key: _Key, replaced: Ids) -> Ids:
        head = decode(block.head())
        stands = {name: ~is_among(rows["point"], replaced) for name, rows in head.items()}
        if any(flags.any() for flags in stands.values()):
            self.keys.add(block.key)
        if "sums" in head:
            self.sums += [(block, head["sums"], stands["sums"])] if block.key in self.keys else []
            return id_array([])
        self._covered.append(head["covered"][stands["covered"]])
        self._counts.append(head["counts"][stands["counts"]])
        self.touched[key.round].append(head["covered"]["point"])
        return np.asarray(head["covered"]["point"])

    def totals(self, day: Day) -> tuple[Ids, SummedMeters]:
        covered = np.concatenate(self._covered)
        points = np.unique(covered["point"])
        rows = [records(point=points[:0], dlf=1.0, measure=0), *(rows[stands] for _, rows, stands in self.sums)]
        groups, places = grouped(np.concatenate(rows), "point", "dlf")
        sums = np.zeros((len(Measure), len(groups), SLOTS), np.int64)
        edges = np.cumsum([len(each) for each in rows])
        for (block, own, stands), within in zip(self.sums, np.split(places, edges)[1:], strict=False):
            sums[own["measure"][stands], within] += np.vstack(list(decode(block.body()).values()))[stands]
        since = first_times(points, covered)
        return points, totals(sums, np.searchsorted(points, groups["point"]), groups["dlf"], since, day)

    def providers(self) -> dict[bytes, list[messages.ProviderCount]]:
        counts = np.concatenate(self._counts)
        pairs, places = grouped(counts, "point", "provider")
        expected, received = (np.bincount(places, counts[name]).astype(np.int64) for name in ("expected", "received"))
        by_point: dict[bytes, list[messages.ProviderCount]] = defaultdict(list)
        for (point, name), *numbers in zip(pairs.tolist(), expected.tolist(), received.tolist(), strict=True):
            own = by_point[point]
            if len(own) == _MOST_PROVIDERS:
                last, name = own.pop(), b"Others"
                numbers = [numbers[0] + last.expected, numbers[1] + last.received]
            own.append(messages.ProviderCount(provider=name.decode(), expected=numbers[0], received=numbers[1]))
        return by_point


class Totalling:
    def __init__(self, partition: int, folder: BlockFolder, of: Round) -> None:
        self._partition, self._folder, self._round = partition, folder, of

    def _last_words(self) -> dict[int, StoredBlock]:
        blocks = self._folder.listed(STANDING)
        return {key.sender: block for block in blocks if (key := _Key.of(block)).round == self._round.id}

    @property
    def is_ready(self) -> bool:
        return len(self._last_words()) == METER_PARTITIONS

    def run(self, facts: MeterFacts, publish: Callable[..., object]) -> None:
        """Publish the round's totals. Running it again publishes the same."""
        words = self._last_words()
        sent = {sender: SubtotalsSent.model_validate_json(block.head()) for sender, block in words.items()}
        lacking = []
        for day in (STANDING, *sorted(self._round.days)):
            remarks = {f"meters/{sender}": each.remarks[day] for sender, each in sent.items() if day in each.remarks}
            try:
                if day != STANDING:
                    publish(*self._total(day, sent, facts, remarks))
            except MissingBlocksError:
                lacking.append(day)
            if remarks:
                publish(messages.MeterRemarks(round=self._round.id, day=day, remarks=remarks))
        publish(messages.RoundEnded(round=self._round.id, partition=self._partition, lacking=lacking))
        self._folder.keep_only(STANDING, lambda key: round_number(key) >= self._round.number)
        self._folder.drop_before(self._round.first_day)

    def _blocks(self, day: Day, sent: dict[int, SubtotalsSent]) -> tuple[list[StoredBlock], bool]:
        """Give the blocks that the day's totals rest on, and whether any is new."""
        stored = {block.key: block for block in self._folder.listed(day)}
        base = _Base.model_validate_json(block.head()) if (block := stored.pop(_BASE, None)) else None
        new = {key for key, block in stored.items() if _Key.of(block).round == self._round.id}
        counts = Counter(_Key.of(stored[key]).sender for key in new)
        is_whole = all(counts[sender] >= each.blocks.get(day, 0) for sender, each in sent.items())
        earlier: frozenset[str] = frozenset()
        if last_summed := self._round.days[day]:
            earlier = base.keys if base else earlier
            is_whole &= base is not None and base.round in (last_summed, self._round.id) and earlier <= stored.keys()
        if not is_whole:
            raise MissingBlocksError
        return [stored[key] for key in sorted(new | earlier)], bool(new)

    def _total(
        self, day: Day, sent: dict[int, SubtotalsSent], facts: MeterFacts, remarks: dict[str, list[Remark]]
    ) -> Iterator[Message]:
        blocks, has_new = self._blocks(day, sent)
        keys = {block.key for block in blocks}
        if has_new or not self._round.days[day] or len(facts.changed_point_ids):
            latest = _Latest(blocks)
            points, found = latest.totals(day)
            counts = _counts(points, found, latest.providers())
            touched = is_among(points, np.concatenate([points[:0], *latest.touched[self._round.id]]))
            yield from self._metering(day, points, found, touched)
            yield from self._counted(day, counts)
            remarks[f"aggregator/{self._partition}"] = _remarks(points, found, counts, facts)
            keys = latest.keys
        self._folder.put(
            [Block(_BASE, day, self._partition, _Base(round=self._round.id, keys=frozenset(keys)).to_json())]
        )
        self._folder.keep_only(day, lambda key: key == _BASE or key in keys or round_number(key) > self._round.number)

    def _metering(self, day: Day, points: Ids, found: SummedMeters, touched: Flags) -> Iterator[MeterTotals]:
        """A block keeps its points from round to round, so that the estimator can drop the block that it replaces."""
        for top in range(0, len(points), _POINTS_IN_A_BLOCK):
            if touched[some := slice(top, top + _POINTS_IN_A_BLOCK)].any():
                versions: Ints = np.full(found.qualities[some].shape, self._round.number)
                yield MeterTotals(
                    load=f"{messages.TOTALS_LOAD}{date_of(day)}",
                    source=f"the meters' totals for {date_of(day)}",
                    round=self._round.id,
                    ids=[name.decode() for name in points[some]],
                    first_interval=midnight(day) + SLOT,
                    minutes=SLOT // MINUTE,
                    versions=versions,
                    consumed_mwh=found.consumed_mwh[some],
                    sent_out_mwh=found.sent_out_mwh[some],
                    qualities=found.qualities[some],
                )

    def _counted(self, day: Day, counts: list[messages.PointCount]) -> Iterator[messages.MeterCounts]:
        tops = range(0, max(1, len(counts)), _POINTS_IN_A_COUNT)
        for part, top in enumerate(tops):
            some = counts[top : top + _POINTS_IN_A_COUNT]
            yield messages.MeterCounts(
                round=self._round.id, day=day, partition=self._partition, part=part, parts=len(tops), points=some
            )


def _counts(
    points: Ids, found: SummedMeters, providers: dict[bytes, list[messages.ProviderCount]]
) -> list[messages.PointCount]:
    mwh = (found.consumed_mwh + found.sent_out_mwh).sum(axis=1)
    return [
        messages.PointCount(point_id=point.decode(), providers=providers[point], mwh=every, estimated_mwh=estimated)
        for point, every, estimated in zip(points.tolist(), mwh.tolist(), found.estimated_mwh.tolist(), strict=True)
        if point in providers
    ]


def _remarks(points: Ids, found: SummedMeters, counts: list[messages.PointCount], facts: MeterFacts) -> list[Remark]:
    short = sorted((each for each in counts if each.received < each.expected), key=lambda each: -each.estimated_share)
    examples = [
        f"{each.point_id} ({each.expected - each.received:,} of {count_of(each.expected, 'meter')}, "
        f"{each.estimated_share:.1%} of its energy)"
        for each in short[: messages.MOST_EXAMPLES]
    ]
    with_meters = id_array(each.point_id for each in counts)
    return [
        *([Remark(kind="absent_meters", count=len(short), examples=examples)] if short else []),
        *remark("unknown_point", with_meters[~is_among(with_meters, facts.point_ids)]),
        *remark("meter_totals", points[found.is_beyond_belief]),
    ]
