"""How many meters were expected and received, by day, point and provider."""

from collections import Counter
from collections.abc import Collection, Iterable

import orjson
from pydantic import TypeAdapter

from prudentials.compression import compress, decompress
from prudentials.events.meters.messages import MeterCounts, PointCount, ProviderCount
from prudentials.market_time import Day
from prudentials.runtime.state import State, StateTable
from prudentials.state.meters.rounds import StoredRounds

_PROVIDERS = TypeAdapter(list[ProviderCount], config={"defer_build": True})


def added_up(counts: Iterable[ProviderCount]) -> list[ProviderCount]:
    """Give one count for each provider, in the order of their names."""
    expected: Counter[str] = Counter()
    received: Counter[str] = Counter()
    for each in counts:
        expected[each.provider] += each.expected
        received[each.provider] += each.received
    return [ProviderCount(provider=name, expected=expected[name], received=received[name]) for name in sorted(expected)]


class StoredMeterCounts:
    def __init__(self, sequencer: State) -> None:
        self._state, self._days = sequencer, sequencer.table("meter_days")

    def _points(self, day: Day) -> StateTable:
        return self._state.table(f"meter_points:{day}")

    def _providers(self, day: Day) -> StateTable:
        return self._state.table(f"meter_providers:{day}")

    def days(self) -> list[Day]:
        """List, oldest first, the days for which any meter's readings have come."""
        return sorted(set(map(int, self._days.fields())) - StoredRounds(self._state).silent_days())

    def points(self, day: Day, point_ids: Collection[str] | None = None) -> list[PointCount]:
        """List the points that had meters on a day: all of them, or those with these ids."""
        wanted = None if point_ids is None else {name.upper() for name in point_ids}
        rows = (row for stored in self._points(day).everything().values() for row in orjson.loads(decompress(stored)))
        found = (PointCount.model_validate(row) for row in rows if wanted is None or row["point_id"] in wanted)
        return sorted(found, key=lambda each: each.point_id)

    def latest_sizes(self) -> dict[str, int]:
        """Count each point's meters, on the latest day that has been added up."""
        days = sorted(map(int, self._days.fields()), reverse=True)
        return {point.point_id: point.expected for point in next(filter(None, map(self.points, days)), [])}

    def by_provider(self, day: Day, point_ids: Collection[str] | None = None) -> list[ProviderCount]:
        """Count a day's meters by provider: those of the whole market, or of some points."""
        if point_ids is not None:
            return added_up(count for point in self.points(day, point_ids) for count in point.providers)
        stored = self._providers(day).everything().values()
        return added_up(count for each in stored for count in _PROVIDERS.validate_json(each))

    def put(self, counts: MeterCounts) -> None:
        points, providers = self._points(counts.day), self._providers(counts.day)
        for field in providers.fields() if counts.part == 0 else ():
            partition, part = map(int, field.split("/"))
            if partition == counts.partition and (part >= counts.parts or not counts.points):
                points.delete(field)
                providers.delete(field)
        if counts.points:
            field = f"{counts.partition}/{counts.part}"
            points.put(field, compress(orjson.dumps([point.model_dump() for point in counts.points])))
            providers.put(field, _PROVIDERS.dump_json(added_up(n for point in counts.points for n in point.providers)))

    def drop(self, day: Day) -> None:
        self._state.drop(f"meter_points:{day}")
        self._state.drop(f"meter_providers:{day}")
