"""Keeps the opening balances that AEMO's positions supply in step with our own figures."""

from collections.abc import Iterator

from prudentials.events.codec import digest, dump
from prudentials.events.control import Tick
from prudentials.events.inputs.entries import OpeningBalance
from prudentials.market_time import Day, day_at, period_of
from prudentials.rules.aemo.opening import opening_balances
from prudentials.rules.billing.periods import Moment
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.ledger.totals import DayTotals, Totals
from prudentials_services.ledger.accounts import Accounts


class Openings:
    """The balances are booked among the facts, so that every reader of the ledger, and a notice's export, has them."""

    def __init__(self, facts: StoredFacts, totals: Totals, accounts: Accounts) -> None:
        self._facts, self._totals, self._accounts = facts, totals, accounts
        self._companies: object = None
        self._times: tuple[int, ...] = ()

    def update(self, tick: Tick, first_day: Day, *, restated: bool) -> None:
        """Work the balances out again if they may have changed. Those before `first_day` have no daily totals left."""
        times = tick.opened, day_at(tick.end)
        if not restated and self._companies is self._accounts.companies and self._times == times:
            return
        wanted = {digest(dump(row)): row for row in self._balances(tick, first_day)}
        booked = {digest(dump(row)): row for row in self._facts.book.all_of(OpeningBalance)}
        ids = {company.id for company in self._accounts.companies.values() if company.aemo.positions}
        old = {
            name for name, row in booked.items() if day_at(row.prudential_date) <= first_day and row.company_id in ids
        }
        if wanted.keys() != booked.keys() - old:
            self._facts.remove({name: booked[name] for name in booked.keys() - wanted.keys() - old})
            self._facts.add(wanted[name] for name in sorted(wanted.keys() - booked.keys()))
            self._accounts.facts_changed(rules=False)
        self._companies, self._times = self._accounts.companies, times

    def _balances(self, tick: Tick, first_day: Day) -> Iterator[OpeningBalance]:
        now = Moment.of(tick, self._facts.calendar, self._facts.parameters)
        for company in self._accounts.companies.values():
            reached = (row for row in company.aemo.positions if first_day < row.day <= day_at(tick.end))
            yield from opening_balances(company, reached, now, self._traded_before)

    def _traded_before(self, day: Day) -> dict[Day, DayTotals]:
        return self._totals.periods_before(period_of(day)) | {period_of(day): self._totals.period_before(day)}
