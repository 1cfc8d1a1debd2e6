"""What goes to the calls service along with a tick's positions: restatements, departures and responses."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from prudentials.events.control import Tick
from prudentials.events.message import Message
from prudentials.events.positions.energy import Energy
from prudentials.events.positions.news import Departed, Restated, Restatement
from prudentials.events.positions.published import Positions
from prudentials.market_time import Day, Instant, day_at, midnight
from prudentials.rules.billing.period import Period
from prudentials.rules.notices.revisions import first_differences
from prudentials.rules.register.companies import Company
from prudentials.runtime.state import State
from prudentials.state.ledger.trading import Trading
from prudentials_services.ledger.accounts import Accounts
from prudentials_services.ledger.limit_checks import limit_checks
from prudentials_services.ledger.responses import Watches


class Restatements:
    """The inputs that changed for times already assessed, so that notices that rested on them can be flagged."""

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


class News:
    def __init__(self, state: State, trading: Trading, accounts: Accounts) -> None:
        self.watches, self.restatements = Watches(state, trading), Restatements(state)
        self._trading = trading
        self._accounts, self._table = accounts, state.table("roll")
        self._present: list[str] = self._table.get_json("companies", [])
        self._owners: Sequence[str] = self._table.get_json("owners", [])

    def _companies(self) -> Mapping[str, Company]:
        return self._accounts.companies

    @contextmanager
    def changing_facts(self, last: Tick | None) -> Iterator[None]:
        before = self._companies() if last else {}
        yield
        self.watches.inputs_changed()
        if last:
            self.restatements.facts_changed(
                before, self._companies(), last.at, partial(self._accounts.periods, tick=last)
            )

    def revalued(self, changed: Mapping[Day, set[str]]) -> None:
        for day, names in changed.items():
            if names:
                self.watches.inputs_changed()
                self.restatements.revalued(day, names, self._companies())

    def around(self, runs: list[Positions]) -> Iterator[Message]:
        """Yield the runs of positions, with each piece of news before the first assessment that it bears on."""
        companies, first = self._companies(), runs[0]
        yield from self.restatements.tell(first.tick)
        if list(companies) != self._present:
            if gone := sorted(set(self._present) - companies.keys()):
                yield Departed(tick=first.tick, companies=gone, void=first.void)
            self._present = list(companies)
            self._table.put_json("companies", self._present)
        if self._accounts.owners != self._owners:
            self._owners = self._accounts.owners
            self._table.put_json("owners", sorted(self._owners))
        for run in runs:
            yield from self.watches.changes(run.tick, companies, run.void)
            yield from limit_checks(run, companies, self._trading)
            yield run
