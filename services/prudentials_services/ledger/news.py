"""What goes to the calls service along with a tick's positions: restatements, departures and responses."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from prudentials.events.control import Tick
from prudentials.events.message import Message
from prudentials.events.positions.news import Departed
from prudentials.events.positions.published import Positions
from prudentials.market_time import Day
from prudentials.rules.register.companies import Company
from prudentials.runtime.state import State
from prudentials.state.ledger.trading import Trading
from prudentials_services.ledger.accounts import Accounts
from prudentials_services.ledger.limit_checks import limit_checks
from prudentials_services.ledger.responses import Watches
from prudentials_services.ledger.restatements import Restatements


class News:
    def __init__(self, state: State, trading: Trading, accounts: Accounts) -> None:
        self.watches, self.restatements = Watches(state, trading), Restatements(state)
        self._trading = trading
        self._accounts, self._table = accounts, state.table("roll")
        self._present: list[str] = self._table.get_json("companies", [])
        self._owners: list[str] = self._table.get_json("owners", [])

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
        if (owners := sorted(self._accounts.owners)) != self._owners:
            self._owners = owners
            self._table.put_json("owners", owners)
        for run in runs:
            yield from self.watches.changes(run.tick, companies, run.void)
            yield from limit_checks(run, companies, self._trading)
            yield run
