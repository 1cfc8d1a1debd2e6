"""One partition's part in a round: for each day, the subtotals of the points that the round's changes touch.

What is sent follows from the changes alone, and not from what was sent before. So any worker can take over at any
moment, and two that both send do no harm.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from prudentials.arrays import Ints
from prudentials.events.meters.blocks import Block, Ids, Records, encode, partition_of, records
from prudentials.events.meters.messages import POINT_PARTITIONS, STANDING, Remark, Round, SubtotalsSent, remark
from prudentials.market_time import Day
from prudentials.rules.meters.membership import differing, first_times, is_among, members_on
from prudentials.rules.meters.readings import DayReadings
from prudentials.rules.meters.slots import has_any
from prudentials.rules.meters.subtotals import Measure, Subtotals, counted, grouped, subtotals
from prudentials_services.meters.partition import Partition, Versions

_GROUPS_AT_ONCE = 8000  # their sums take 150 MB at most
_GROUPS_IN_A_BLOCK = 400

Send = Callable[[Sequence[Block]], object]


def in_parts(
    partition: Partition, day: Day, members: Records, today: DayReadings
) -> Iterator[tuple[Records, Ints, Subtotals]]:
    """Add up the members, some groups at a time. Give those groups, the places of their members, and their sums."""
    groups, places = grouped(members, "point", "dlf")
    for top in range(0, len(groups), _GROUPS_AT_ONCE):
        (own,) = ((places >= top) & (places < top + _GROUPS_AT_ONCE)).nonzero()
        part = members if len(own) == len(members) else members[own]
        earlier = partition.earlier_readings(day, _absent(part, today))
        yield groups[top : top + _GROUPS_AT_ONCE], own, subtotals(part, places[own] - top, today, earlier)


def _absent(members: Records, today: DayReadings) -> Ids:
    return np.asarray(members["meter"][has_any(members["slots"] & today.unreported(today.find(members["meter"])))])


class Summing:
    def __init__(self, partition: Partition, of: Round, send: Send) -> None:
        self._partition, self._round, self._send = partition, of, send
        self._prefix = f"{of.number}/{of.id}/{partition.number}"
        self._sent: Counter[tuple[int, Day]] = Counter()
        self._remarks: dict[Day, list[Remark]] = {}

    def run(self) -> None:
        for day, last_summed in sorted(self._round.days.items()):
            if not last_summed or self._has_news(day):
                self._sum(day, afresh=not last_summed)
        self._remarks[STANDING] = remark("meter_conflict", self._partition.standing[1])
        self._send([self._last_word(to) for to in range(POINT_PARTITIONS)])

    def _last_word(self, to: int) -> Block:
        sent = SubtotalsSent(
            blocks={day: count for (each, day), count in self._sent.items() if each == to},
            remarks=self._remarks if self._partition.number % POINT_PARTITIONS == to else {},
        )
        return Block(f"{self._prefix}/sent", STANDING, to, sent.to_json())

    def _sum(self, day: Day, *, afresh: bool) -> None:
        partition = self._partition
        versions = partition.versions(day)
        today, tied = versions.standing()
        members = partition.members(day, today)
        with_readings = np.concatenate([today.meters, partition.channel_ids(day)])
        unclaimed = with_readings[~is_among(with_readings, members["meter"])]
        unclaimed = unclaimed[~is_among(unclaimed, partition.point_ids)]
        self._remarks[day] = [*remark("unclaimed_meters", unclaimed), *remark("meter_conflict", tied)]
        points = self._points(versions, None if afresh else self._changed(day, versions, members, today))
        if len(points):
            self._send_subtotals(day, points, members if afresh else members[is_among(members["point"], points)], today)

    # What has changed

    def _has_news(self, day: Day) -> bool:
        partition, days = self._partition, [day, *self._partition.earlier_weekdays(day)]
        return any(partition.facts.is_news(place) for each in days for place in partition.deliveries_on(each)) or any(
            map(len, (self._moved_on(day), self._named(days), self._with_another_start))
        )

    @cached_property
    def _before(self) -> Records:
        return self._partition.standing_among(self._partition.table["counted"])[0]

    @cached_property
    def _changed_rows(self) -> tuple[Records, Records]:
        """Give the rows that stood before and that stand now, of the meters for which they differ."""
        table, now = self._partition.table, self._partition.standing[0]
        if (table["counted"] == table["counts"]).all():
            return now[:0], now[:0]
        before = self._before
        meters = differing(before, now, "point", "dlf", "provider", "start", "end")
        return before[is_among(before["meter"], meters)], now[is_among(now["meter"], meters)]

    @cached_property
    def _with_another_start(self) -> Ids:
        """Name the points whose first meter now comes at another time, which bears on every day."""
        if not len(points := np.union1d(*(rows["point"] for rows in self._changed_rows))):
            return points
        return np.compress(
            first_times(points, self._before) != first_times(points, self._partition.standing[0]), points
        )

    def _moved_on(self, day: Day) -> Ids:
        before, now = (members_on(day, rows) for rows in self._changed_rows)
        return differing(before, now, "point", "dlf", "provider", "slots")

    def _named(self, days: list[Day]) -> Ids:
        facts = self._partition.facts
        return self._partition.own(np.concatenate([facts.changed_point_ids, facts.changed_channels(days)]))

    def _changed(self, day: Day, versions: Versions, members: Records, today: DayReadings) -> Ids:
        """Name the meters whose part in the day may differ. An earlier weekday matters only to an absent meter."""
        partition, earlier = self._partition, self._partition.earlier_weekdays(day)
        changed = [versions.rows]
        if len(absent := _absent(members, today)):
            with_news = (each for each in earlier if any(map(partition.facts.is_news, partition.deliveries_on(each))))
            changed += [partition.versions(each, absent).rows for each in with_news]
        revised = [rows["meter"][rows["counted"] != rows["counts"]] for rows in changed]
        return np.concatenate([*revised, self._moved_on(day), self._named([day, *earlier])])

    def _points(self, versions: Versions, changed: Ids | None) -> Ids:
        """Name the points that the changed meters, or else any meters, are in or have ever been in."""
        table, own = self._partition.table, self._partition.own(self._partition.facts.point_ids_ever)
        own = own[is_among(own, table["meter"]) | is_among(own, versions.rows["meter"])]
        if changed is None:
            return np.union1d(table["point"], own)
        touched = table["point"][is_among(table["meter"], changed)]
        return np.unique(np.concatenate([touched, own[is_among(own, changed)], self._with_another_start]))

    # Sending

    def _send_subtotals(self, day: Day, points: Ids, members: Records, today: DayReadings) -> None:
        """Send the sums, and then which points they cover. A covered point with no sums has nothing here."""
        received, providers = np.zeros(len(members), np.bool_), members["provider"].copy()
        for groups, own, found in in_parts(self._partition, day, members, today):
            providers = providers.astype(np.promote_types(providers.dtype, found.providers.dtype))
            received[own], providers[own] = found.received, found.providers
            self._send(list(self._blocks_of_sums(day, groups, found.sums)))
        counts = counted(members, received, providers)
        covered = records(point=points, start=first_times(points, self._partition.standing[0]))
        covered_to, counts_to = (partition_of(each["point"], POINT_PARTITIONS) for each in (covered, counts))
        heads = {
            to: encode(covered=covered[covered_to == to], counts=counts[counts_to == to]) for to in set(covered_to)
        }
        self._send([self._block(day, int(to), head) for to, head in heads.items()])

    def _blocks_of_sums(self, day: Day, groups: Records, sums: Ints) -> Iterator[Block]:
        partitions, is_filled = partition_of(groups["point"], POINT_PARTITIONS), np.asarray(sums.any(axis=2))
        for to in np.unique(partitions).tolist():
            (every,) = (partitions == to).nonzero()
            for some in np.split(every, range(_GROUPS_IN_A_BLOCK, len(every), _GROUPS_IN_A_BLOCK)):
                measures, places = is_filled[:, some].nonzero()
                own = groups[some[places]]
                head = encode(sums=records(point=own["point"], dlf=own["dlf"], measure=measures))
                filled = {each.name: sums[each, rows] for each in Measure if len(rows := some[is_filled[each, some]])}
                yield self._block(day, to, head, encode(**filled))

    def _block(self, day: Day, to: int, head: bytes, body: bytes = b"") -> Block:
        self._sent[to, day] += 1
        return Block(f"{self._prefix}/{self._sent[to, day]}", day, to, head, body)
