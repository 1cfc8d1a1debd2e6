"""Notes which inputs change for times already assessed, so that the notices that rested on them can be flagged."""

from collections.abc import Callable, Collection, Iterator, Mapping

from prudentials.events.control import Tick
from prudentials.events.positions.energy import Energy
from prudentials.events.positions.news import Restated, Restatement
from prudentials.market_time import Day, Instant, day_at, midnight
from prudentials.rules.billing.period import Period
from prudentials.rules.notices.revisions import first_differences
from prudentials.rules.register.companies import Company
from prudentials.runtime.state import State


class Restatements:
    def __init__(self, state: State) -> None:
        self._table = state.table("restatements")
        stored = self._table.get_json("untold", {"earliest": [], "found": []})
        self._earliest: dict[Day, Instant] = dict(stored["earliest"])
        self._found = [Restatement.model_validate(each) for each in stored["found"]]

    def energy_changed(self, change: Energy) -> None:
        if change.nano_mwh.any():
            self.changed_from(change.start + int(change.nano_mwh.any(axis=0).argmax()) * change.span.step)

    def changed_from(self, start: Instant) -> None:
        """Note that inputs changed from a time.

        A day valued again for any other cause counts as changed from its start.
        """
        if start < self._earliest.get(day := day_at(start), midnight(day + 1)):
            self._earliest[day] = start
            self._save()

    def revalued(self, day: Day, names: Collection[str], companies: Mapping[str, Company]) -> None:
        start = self._earliest.get(day, midnight(day))
        if changed := [company.id for company in companies.values() if not company.ids.isdisjoint(names)]:
            self._found.append(Restatement(input="trading", start=start, end=midnight(day + 1), companies=changed))
            self._save()

    def facts_changed(
        self,
        before: Mapping[str, Company],
        after: Mapping[str, Company],
        assessed_to: Instant,
        periods: Callable[[Company], list[Period]],
    ) -> None:
        found = [
            Restatement(input=what, start=start or None, companies=[name])
            for name, company in after.items()
            if name in before and before[name] != company
            for what, start in first_differences(before[name], company, periods)
            if start < assessed_to
        ]
        if found:
            self._found += found
            self._save()

    def tell(self, tick: Tick) -> Iterator[Restated]:
        if self._found:
            yield Restated(tick=tick, restatements=self._found)
        if self._found or self._earliest:
            self._found, self._earliest = [], {}
            self._table.delete("untold")

    def _save(self) -> None:
        found = [each.model_dump() for each in self._found]
        self._table.put_json("untold", {"earliest": list(self._earliest.items()), "found": found})
