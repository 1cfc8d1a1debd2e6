"""A read-only view of the ledger: companies and their billing periods, from what is known now."""

from dataclasses import replace

from prudentials.errors import RefusedError
from prudentials.events.positions import Position
from prudentials.market_time import Day, Instant, midnight, period_of
from prudentials.records.facts import FactRecord
from prudentials.records.positions import PositionRecord
from prudentials.records.totals import Totals
from prudentials.records.trims import last_trim
from prudentials.rules.companies import Company, gather_companies
from prudentials.rules.periods import Moment, Period, Traded, periods_of
from prudentials.rules.position import Account
from prudentials.runtime.state import State


class Books:
    def __init__(self, ledger: State) -> None:
        tick = PositionRecord(ledger).tick()
        if tick is None:
            raise RefusedError("The ledger has not opened, because no price has been loaded. Load prices first.")
        self.facts, self.totals = FactRecord(ledger), Totals(ledger)
        self.trim = last_trim(ledger)
        self.companies = gather_companies(self.facts.book, self.totals.owners())
        self.now = Moment.of(tick, self.facts.calendar, self.facts.parameters)

    def periods(self, company: Company) -> list[Period]:
        return periods_of(company, self.totals.periods_before(self.now.current + 7), self.now)

    def position_after(self, company: Company, day: Day, at: Instant) -> Position:
        """With trading to the end of a day that has ended, and security and payments as at a later time."""
        moment = replace(self.now, end=midnight(day + 1), at=at)
        account, to_date = (
            Account(company, self.totals.periods_before(period_of(day)), moment),
            self.totals.period_to(day),
        )
        return account.position(Traded.total(to_date[name] for name in account.trading_ids), moment)
