"""What one partition holds of the meters table and of each day's readings, with what counts marked."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from prudentials.arrays import Flags, Ints
from prudentials.events.inputs.readings import Readings
from prudentials.events.meters.blocks import Ids, Records, columns_of, decode, id_array, partition_of, records
from prudentials.events.meters.messages import METER_PARTITIONS, STANDING, WEEKS_BACK, MeterDelivery
from prudentials.market_time import Day, Span, date_of
from prudentials.record.meter_blocks import BlockFolder, MissingBlocksError, StoredBlock
from prudentials.rules.meters import membership
from prudentials.rules.meters.membership import is_among
from prudentials.rules.meters.readings import DayReadings, adopted, describe, winners
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.meters.facts import MeterFacts
from prudentials.state.views import Views

_TABLES_AT_ONCE = 2
_NO_IDS, _NONE = id_array([]), np.zeros(0, np.int64)
_NO_ROWS = records(meter=_NO_IDS, point=b"", dlf=1.0, provider=b"", start=0, end=0, known=0, line=0)
_NO_READINGS = describe(_NO_IDS, b"", _NONE, _NONE, _NONE.reshape(0, 1), _NONE.reshape(0, 1))


@dataclass
class Versions:
    """Holds every version of a day's readings. A row's `delivery` is a place in `origins`, and `block` in `units`."""

    rows: Records
    origins: list[MeterDelivery | Readings]
    units: list[Callable[[Ints], Ints]]

    def standing(self) -> tuple[DayReadings, Ids]:
        """Give the versions that count, and the meters whose versions are tied."""
        counts = self.rows["counts"]
        rows, tied = winners(self.rows if counts.all() else self.rows[counts])
        senders = id_array(each.provider if isinstance(each, MeterDelivery) else "" for each in self.origins)
        return DayReadings(rows, lambda block, chosen: self.units[block](chosen), senders), tied


class Partition:
    def __init__(self, number: int, folder: BlockFolder, facts: MeterFacts, views: Views) -> None:
        self.number, self.facts = number, facts
        self._folder, self._estimator = folder, StoredReadings(views.estimator)

    def own(self, ids: Ids) -> Ids:
        return np.compress(partition_of(ids, METER_PARTITIONS) == self.number, ids)

    def earlier_weekdays(self, day: Day) -> list[Day]:
        return [each for each in range(day - 7, day - 7 * WEEKS_BACK - 1, -7) if each >= self.facts.first_day]

    def deliveries_on(self, day: Day) -> list[int]:
        return [place for place in self.facts.on(day) if self.facts.deliveries[place].blocks[day][self.number]]

    def check_holds(self, days: Iterable[Day]) -> None:
        """Raise `MissingBlocksError` unless every block that the sums of these days need is here."""
        needed = {STANDING, *(each for day in days for each in (day, *self.earlier_weekdays(day)))}
        for day in needed:
            list(self._stored(day, self.deliveries_on(day)))

    def _stored(self, day: Day, places: list[int]) -> Iterator[tuple[int, list[StoredBlock]]]:
        by_file: dict[str, list[StoredBlock]] = defaultdict(list)
        for block in self._folder.listed(day, self.number) if places else ():
            by_file[block.file].append(block)
        for place in places:
            delivery = self.facts.deliveries[place]
            blocks = by_file[delivery.prefix]
            if len(blocks) < delivery.blocks[day][self.number] and not self.facts.is_voided(place):
                what = "meters" if day == STANDING else f"readings for {date_of(day)}"
                raise MissingBlocksError(
                    f"Some {what} of {delivery.source} are missing from {self._folder.path}. "
                    "Load the file again, or void it."
                )
            if blocks:
                yield place, blocks

    def _marks(self, place: int, lines: Ints) -> dict[str, Flags]:
        counted, counts = (self.facts.counting(place, lines, upto) for upto in (self.facts.after, self.facts.upto))
        return {"counted": counted, "counts": counts}

    # The meters table

    @cached_property
    def table(self) -> Records:
        """Give the rows that have been delivered. `counted` marks those that did so before this round.

        Repeats are dropped as they are read, so that a table that is sent whole each day takes no more memory.
        """
        parts = [records(**columns_of(_NO_ROWS), delivery=0, counted=False, counts=False)]
        for place, blocks in self._stored(STANDING, self.deliveries_on(STANDING)):
            delivery = self.facts.deliveries[place]
            rows = np.concatenate([decode(block.head())["rows"] for block in blocks])
            rows = rows[rows["known"] == (delivery.known_at or 0)]
            rows["known"] = delivery.known_at or delivery.received_at or 0
            parts.append(records(**columns_of(rows), delivery=place, **self._marks(place, rows["line"])))
            if len(parts) > _TABLES_AT_ONCE and sum(map(len, parts)) > 2 * len(parts[0]):
                parts = [membership.without_repeats(np.concatenate(parts))]
        return np.concatenate(parts)

    @cached_property
    def standing(self) -> tuple[Records, Ids]:
        """Give the rows that stand, and the meters whose rows are tied."""
        return self.standing_among(self.table["counts"])

    def standing_among(self, chosen: Flags) -> tuple[Records, Ids]:
        rows, tied = membership.standing(self.table[chosen])
        return membership.with_own_rows(rows, self.point_ids), tied

    @cached_property
    def point_ids(self) -> Ids:
        """Give the registered points that would be in this partition if they were meters."""
        return self.own(self.facts.point_ids)

    def members(self, day: Day, today: DayReadings) -> Records:
        own_points = self.point_ids[today.find(self.point_ids) >= 0]
        return membership.with_own_points(membership.members_on(day, self.standing[0]), own_points)

    # Readings

    def versions(self, day: Day, only: Ids | None = None) -> Versions:
        """Gather the versions of a day, of every meter or `only` of some."""
        found = Versions(_marked(_NO_READINGS, 0, 0, _NONE, _NONE, counted=False, counts=False), [], [])
        parts = [found.rows]
        for place, blocks in self._stored(day, self.deliveries_on(day)):
            delivery, heads = self.facts.deliveries[place], [decode(block.head())["rows"] for block in blocks]
            rows, known = np.concatenate(heads), delivery.received_at or 0
            if known:  # an update time in the future would beat every correction until then
                rows["updated"] = np.minimum(rows["updated"], known)
            numbers = np.repeat(np.arange(len(heads)) + len(found.units), [len(head) for head in heads])
            within = np.concatenate([np.arange(len(head)) for head in heads])
            rows = _marked(rows, known, len(found.origins), numbers, within, **self._marks(place, rows["line"]))
            parts.append(rows if only is None else rows[is_among(rows["meter"], only)])
            found.origins.append(delivery)
            found.units += [partial(_units_of, block) for block in blocks]
        for block, head, units in self._adopted(day, parts, only):
            known, number = block.known_at or block.received_at or 0, np.full(len(head), len(found.units))
            parts.append(_marked(head, known, len(found.origins), number, np.arange(len(head)), True, True))
            found.origins.append(block)
            found.units.append(units.__getitem__)
        found.rows = np.concatenate(parts)
        return found

    def channel_ids(self, day: Day) -> Ids:
        """Name the partition's series that have NEM12 readings in the estimator."""
        entries = (entry for entry in self._estimator.entries(day).values() if entry.stream.startswith("channel/"))
        return self.own(id_array(sorted({name for entry in entries for name in entry.ids})))

    def _adopted(self, day: Day, own: list[Records], only: Ids | None) -> Iterator[tuple[Readings, Records, Ints]]:
        """Take from the estimator the readings of the series that are now known as meters."""
        if len(ids := self.channel_ids(day)):
            meters = np.concatenate([rows["meter"] for rows in (self.table, *own)]) if only is None else only
            ids = ids[is_among(ids, meters)]
        names = [name.decode() for name in ids]
        for channel in self._estimator.streams("channel/", names, Span.of_day(day)).values() if names else ():
            yield from adopted(channel, ids)

    def earlier_readings(self, day: Day, meters: Ids) -> Iterator[DayReadings]:
        for earlier in self.earlier_weekdays(day):
            if self.deliveries_on(earlier) or len(self.channel_ids(earlier)):
                yield self.versions(earlier, meters).standing()[0]


def _marked(
    rows: Records, known: int, delivery: int, block: Ints, row: Ints, counted: Flags | bool, counts: Flags | bool
) -> Records:
    return records(
        **columns_of(rows), known=known, delivery=delivery, block=block, row=row, counted=counted, counts=counts
    )


def _units_of(block: StoredBlock, rows: Ints) -> Ints:
    return decode(block.body(), rows)["units"]
